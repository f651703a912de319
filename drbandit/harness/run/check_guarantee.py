"""A declared guarantee on a problem that may prove it false, inside a worker.

No finite run refutes a bound whose constant is unknown. A claim is called false only if the agent stays short
of alpha x OPT, comes no nearer while the horizon grows a hundredfold, and does the same with other seeds.
"""

import statistics
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from drbandit.envs.env import BanditEnv
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.request.messages import FAILED, FINISHED, SKIPPED, Record
from drbandit.harness.run.play_rounds import play_run, start_run
from drbandit.learning.assumptions import Guarantee, claim_for
from drbandit.learning.cases import CASES
from drbandit.learning.task import Unsupported
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.problem import Problem

# Not learning fails on Hard. The others catch an agent that learns, but promises too large an alpha.
TRIALS: dict[str, Callable[[], Problem]] = {
    **{
        f"{name}[case={case}]": partial(CATALOGUE[name], case=case)
        for name in ("Hard", "Rugged")
        for case in CASES
    },
    **{name: build for name, build in CATALOGUE.items() if name.endswith("Trap")},
    # For agents that play sets. A random set fails here.
    **{f"Needles[case={case}]": partial(CATALOGUE["Needles"], case=case) for case in "AB"},
}

# The longest power of ten for each path. A run with queries stops sooner, by the clock.
_LONGEST_POWER = {"stepped": 5, "batched": 6, "compiled": 7}
_FIRST_POWER = 3
# What a hundredfold horizon must take off the shortfall.
_LEAST_PROGRESS = 0.03
_ROUNDING = 1e-9
_OTHER_SEEDS = range(1, 6)
# The next horizon takes ten times as long or more, so it starts only within this share of the time limit.
_TIME_SHARE = 1 / 40


class _Run(NamedTuple):
    # The share of alpha x OPT that the run did not earn.
    shortfall: float
    path: str
    seconds: float


class _NoClaim(Exception):
    """The agent claims nothing on this problem, at any horizon."""


def try_guarantee(maker: AgentMaker, name: str, feedback: str, time_limit: float) -> Record:
    """`tested` says whether the trial could tell, and `reason` what it saw."""
    play = partial(_play, maker, TRIALS[name](), feedback)
    shortfalls = {}
    is_cut_short = False
    for power in range(_FIRST_POWER, max(_LONGEST_POWER.values()) + 1):
        try:
            run = play(power, 0)
        except _NoClaim:
            break
        if run is None:
            continue
        if run.shortfall <= _ROUNDING:
            return {"status": FINISHED, "tested": True}
        shortfalls[power] = run.shortfall
        if power >= _LONGEST_POWER[run.path]:
            break
        if run.seconds > _TIME_SHARE * time_limit:
            is_cut_short = True
            break
    if not shortfalls:
        return {"status": SKIPPED, "reason": "no guarantee covers it"}
    record = _judge(name, shortfalls, play)
    if is_cut_short and record["status"] == FINISHED:
        record["reason"] += "; the trial was cut short, and a larger --time-limit would go on"
    return record


def _judge(name: str, shortfalls: dict[int, float], play: Callable[[int, int], _Run | None]) -> Record:
    last = max(shortfalls)
    shortfall = shortfalls[last]
    earlier = shortfalls.get(last - 2)
    seen = f"on {name} it earns {1 - shortfall:.1%} of alpha x OPT at T = 1e{last}"
    if earlier is None or shortfall < (1 - _LEAST_PROGRESS) * earlier:
        return {"status": FINISHED, "tested": False, "reason": f"{seen}, and may yet reach it"}
    # A bound is on the mean, and this seed may have been unlucky. Shorter runs suffice to see that.
    others = [run.shortfall for seed in _OTHER_SEEDS if (run := play(last - 1, seed))]
    if statistics.fmean([shortfall, *others]) < shortfall / 2:
        return {"status": FINISHED, "tested": False, "reason": f"{seen}, but more with other seeds"}
    flat = f"{seen} and {1 - earlier:.1%} at 1e{last - 2}"
    return {"status": FAILED, "reason": f"its guarantee is plainly false: {flat}, so alpha-regret is linear"}


def _play(maker: AgentMaker, problem: Problem, feedback: str, power: int, seed: int) -> _Run | None:
    """None if the agent declines this horizon, or has no claim at it."""
    horizon = 10**power
    with maker.active():
        try:
            env = BanditEnv(problem, feedback, horizon)
            agent = start_run(env, maker, seed)
        except Unsupported:
            return None
        if _claim(agent, env) is None:
            # A claim that is void at a short horizon may hold at a longer one.
            if _claim(type(agent), env):
                return None
            raise _NoClaim
        optimum = problem.optimum.value
        began = time.process_time()
        outcome = play_run(env, agent, optimum)
    # An agent may drop its claim as it plays.
    guarantee = _claim(agent, env)
    if guarantee is None or not guarantee.alpha:
        return None
    earned = 1 - outcome.regrets[-1] / (horizon * optimum)
    return _Run(1 - earned / guarantee.alpha, outcome.path, time.process_time() - began)


def _claim(agent: object, env: BanditEnv) -> Guarantee | None:
    """A semi-bandit guarantee covers full feedback too, but is tried once. Linear regret is no claim."""
    if not isinstance(getattr(agent, "guarantees", ()), Iterable):
        return None
    guarantee = claim_for(agent, env.task, env.problem.departures).guarantee
    return guarantee if guarantee and guarantee.feedback == env.feedback and guarantee.exponent < 1 else None
