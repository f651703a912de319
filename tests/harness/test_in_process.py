"""make_agent and play. tests/harness/test_study_columns.py compares play with a study."""

import pickle
import random
import sys
import traceback

import numpy as np
import pytest
from harness_support import REPOSITORY, write, write_agent

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.problems.catalogue import CATALOGUE

PROBLEM = CATALOGUE["Quadratic"](dim=3)


def test_a_text_builds_the_agent_that_it_names():
    task = PROBLEM.task(1000, "bandit")
    made = dr.make_agent("fkm[step=0.5,label=F]", task, seed=3)
    direct = AGENTS["fkm"](task, np.random.default_rng(3), step=0.5)
    for reward in np.linspace(0, 1, 20):
        np.testing.assert_array_equal(made.act(), direct.act())
        for agent in made, direct:
            agent.observe(dr.Feedback(reward))
    with pytest.raises(ValueError, match="did you mean 'step'"):
        dr.make_agent("fkm[stpe=1]", task)
    with pytest.raises(dr.Unsupported):
        dr.make_agent("gradient-ascent", task)


def test_a_plug_in_is_read_afresh_and_its_agent_outlives_the_call(project, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    hooks = sys.path_hooks.copy()
    write("mine/late_helper.py", "Y = 0.125")
    write_agent(
        "mine/my.py", "import late_helper; return [early_helper.X, late_helper.Y, 0]", "import early_helper"
    )
    for height in 0.25, 0.5:
        write("mine/early_helper.py", f"X = {height}")
        agent = dr.make_agent("mine/my.py", PROBLEM.task(10, "bandit"))
        assert pickle.loads(pickle.dumps(agent)).act() == [height, 0.125, 0]
    assert sys.path_hooks == hooks


@pytest.mark.parametrize(
    "agent", ["etc", "fkm", *(str(REPOSITORY / f"agents/{n}_ascent.py") for n in ("batched", "simple"))]
)
def test_each_row_has_the_action_that_earned_it(agent):
    frame = dr.play(PROBLEM, agent, horizon=300, feedback="semi-bandit")
    values = np.array([PROBLEM.objective.value(x) for x in frame[["x0", "x1", "x2"]].to_numpy()])
    assert list(frame["round"]) == list(range(1, 301))
    assert np.ptp(values) > 0.01
    np.testing.assert_allclose(frame["reward"], values, atol=1e-12)
    np.testing.assert_allclose(frame["regret"], np.cumsum(PROBLEM.optimum.value - values), atol=1e-9)


def test_the_class_itself_plays_and_its_error_comes_through_with_the_global_streams_untouched():
    seen = []

    class Fails:
        def __init__(self, task, rng):
            pass

        def act(self):
            return np.random.rand(3) * random.random() / 4

        def observe(self, feedback):
            seen.append(feedback.reward / (3 - len(seen)))

    before = np.random.get_state()[1].copy(), random.getstate()
    with pytest.raises(ZeroDivisionError) as caught:
        dr.play(PROBLEM, Fails)
    assert len(seen) == 3
    assert caught.value.__notes__ == ["In round 4."]
    assert traceback.extract_tb(caught.tb)[-1].name == "observe"
    assert (np.random.get_state()[1] == before[0]).all() and random.getstate() == before[1]


def test_a_run_too_long_for_a_frame_is_refused():
    with pytest.raises(ValueError, match="above the limit"):
        dr.play(PROBLEM, "etc", horizon=1e10)
