"""Made-up results with known answers."""

import itertools
import math

import numpy as np
import pandas as pd

from drbandit.report import Results

RECORD = {"command": "drbandit regret --seeds 4", "versions": {"drbandit": "0.1.0"}, "notes": ["A note."]}
PROBLEM = {"case": "A", "alpha": 0.5, "dim": 3, "optimum": 1.0, "upper_bound": 1.0, "proven": True}
PROBLEM |= {"limit": 1.0, "limit_error": 0.0, "idle_share": 0.1}


def run(regret, env="e", agent="a", feedback="bandit", horizon=1000, seed=0, **more):
    return {
        **{"env": env, "agent": agent, "feedback": feedback, "horizon": horizon, "seed": seed},
        **{"regret": regret, "alpha_regret": regret - horizon / 2, "offline_regret": regret},
        **{"theory": 0.75, "agent_alpha": 0.5, "commit_round": math.nan, "explore_regret": math.nan},
        **{"path": "compiled", "seconds": 1e-6 * horizon, **more},
    }


def runs_of(regrets, **more):
    """`regrets` maps each horizon to its seeds' regrets."""
    return [
        run(float(regret), horizon=horizon, seed=seed, **more)
        for horizon, values in regrets.items()
        for seed, regret in enumerate(values)
    ]


def lost(status="failed", reason="it broke", env="e", agent="a", feedback="bandit", horizon=1000, seed=0):
    key = {"env": env, "agent": agent, "feedback": feedback, "horizon": horizon, "seed": seed}
    return {**key, "status": status, "reason": reason}


def results_of(runs, unfinished=(), **problem):
    """Each run's curve is straight, or bends once at its commit."""
    curves = []
    for row in runs:
        horizon, key = row["horizon"], [row[name] for name in ("env", "agent", "feedback", "horizon", "seed")]
        knots = [(0, 0.0), (row["commit_round"], row["explore_regret"]), (horizon, row["regret"])]
        rounds = np.unique(np.geomspace(1, horizon, 1 + 8 * round(math.log10(horizon))).round().astype(int))
        regrets = np.interp(rounds, *zip(*(knot for knot in knots if not math.isnan(knot[0])), strict=True))
        curves += [(*key, *point) for point in zip(rounds, regrets, strict=True)]
    envs = dict.fromkeys(row["env"] for row in runs)
    return Results(
        runs=pd.DataFrame(runs),
        curves=pd.DataFrame(
            curves, columns=["env", "agent", "feedback", "horizon", "seed", "round", "regret"]
        ),
        problems=pd.DataFrame([{"env": env, **PROBLEM, **problem} for env in envs]),
        unfinished=pd.DataFrame(list(unfinished)),
        record=RECORD,
    )


def study(envs, agents, feedbacks=("bandit",), horizons=(100, 1000, 10000), seeds=3):
    """Noisy power laws. The first agent commits."""
    rng, runs = np.random.default_rng(0), []
    for env, (place, agent), feedback in itertools.product(envs, enumerate(agents), feedbacks):
        scale, power = rng.lognormal(-1.5, 0.5), 0.5 + 0.5 * place / len(agents)
        for horizon, seed in itertools.product(horizons, range(seeds)):
            regret = scale * horizon**power * rng.lognormal(0, 0.1)
            commit = {"commit_round": round(horizon**0.75), "explore_regret": 0.7 * regret}
            runs.append(run(regret, env, agent, feedback, horizon, seed, **({} if place else commit)))
    return runs
