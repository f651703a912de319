"""A class from a cell of a real Jupyter kernel is tuned, labelled and swept."""

import json
from pathlib import Path

import pytest
from jupyter_client.manager import run_kernel

CELLS = [
    """
import numpy as np
import drbandit as dr

class Mine:
    def __init__(self, task, rng, x=0.5, shape=abs):
        self.action = [shape(x), 0]
    def act(self):
        return self.action
    def observe(self, feedback):
        pass

def halve(x):
    return x / 2

class Pooled(Mine):
    def __init__(self, task, rng):
        import multiprocessing
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            self.action = [pool.apply(halve, [0.5]), 0]

problem = dr.Problem(dr.Quadratic([[0, -1], [-1, 0]], [1, 2]), dr.Budget(2, 1))
""",
    """
results = dr.run_study(
    env={"name": problem, "label": "noise {noise}", "grid": {"noise": [0, 0.1]}},
    agent=[
        {"name": Mine, "label": "Ours", "tune": {"x": np.array([0.25, 1]), "shape": [halve, abs]}},
        {"name": Mine, "grid": {"x": (0, 0.5)}},
        "__main__:Mine[x=0.75,label=Named]",
        Pooled,
    ],
    tuning={"seeds": 1, "instances": 1},
    feedback="bandit", horizons=10, seeds=1, jobs=1, report=False, quiet=True,
)
results.runs[["env", "agent", "env.noise", "agent.x", "regret"]].to_json("runs.json", orient="values")
results.tuning[["candidate", "score"]].to_json("tuning.json", orient="values")
""",
]


def test_a_class_from_a_cell_does_all_that_a_file_can(project):
    with run_kernel(cwd=str(project)) as kernel:
        for cell in CELLS:
            reply = kernel.execute_interactive(cell, timeout=300)["content"]
            assert reply["status"] == "ok", reply
    # Playing (x, 0) loses 2 - x a round.
    agents = {"Ours": 1, "Mine[x=0]": 0, "Mine[x=0.5]": 0.5, "Named": 0.75, "Pooled": 0.25}
    assert json.loads(Path("runs.json").read_text()) == [
        [f"noise {noise}", agent, noise, None if agent == "Pooled" else x, pytest.approx(10 * (2 - x))]
        for noise in (0, 0.1)
        for agent, x in agents.items()
    ]
    assert dict(json.loads(Path("tuning.json").read_text())) == pytest.approx(
        {
            "Mine[x=0.25,shape=halve]": 18.75,
            "Mine[x=0.25,shape=abs]": 17.5,
            "Mine[x=1.0,shape=halve]": 15,
            "Mine[x=1.0,shape=abs]": 10,
        }
    )
