"""A declared guarantee on a problem where not learning fails it, inside a worker.

No finite run refutes a bound whose constant is unknown. A claim is called false only if the agent stays well
short of alpha x OPT, and comes no nearer while the horizon grows a hundredfold.
"""

import time
from collections.abc import Iterable

from drbandit.envs.env import BanditEnv
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.request.messages import FAILED, FINISHED, SKIPPED, Record
from drbandit.harness.run.play_rounds import play_run, start_run
from drbandit.learning.protocol import Guarantee, Task, Unsupported, guarantee_for
from drbandit.problems.catalogue import CATALOGUE

# The longest power of ten for each path. A run with queries stops sooner, by the clock.
_LONGEST_POWER = {"stepped": 5, "batched": 6, "compiled": 7}
_FIRST_POWER = 3
# The share of alpha x OPT that ends the trial, and what a hundredfold horizon must take off the shortfall.
_NEAR, _LEAST_PROGRESS = 0.9, 0.03
# The next horizon takes ten times as long or more, so it starts only within this share of the time limit.
_TIME_SHARE = 1 / 40


def try_guarantee(maker: AgentMaker, case: str, feedback: str, time_limit: float) -> Record:
    """`tested` says whether the trial could tell, and `reason` what it saw."""
    problem, name = CATALOGUE["Hard"](case=case), f"Hard[case={case}]"
    optimum, shares = problem.optimum.value, {}
    for power in range(_FIRST_POWER, max(_LONGEST_POWER.values()) + 1):
        env = BanditEnv(problem, feedback, horizon := 10**power)
        with maker.playing():
            try:
                agent = start_run(env, maker, 0)
            except Unsupported:
                continue
            if _claim(agent, env.task) is None:
                # A claim that is void at a short horizon may hold at a longer one.
                if _claim(type(agent), env.task):
                    continue
                break
            began = time.process_time()
            outcome = play_run(env, agent, optimum)
        # An agent may drop its claim as it plays.
        if (guarantee := _claim(agent, env.task)) is None or not guarantee.alpha:
            break
        shares[power] = (1 - outcome.regrets[-1] / (horizon * optimum)) / guarantee.alpha
        if shares[power] >= _NEAR:
            return {"status": FINISHED, "tested": True}
        if power >= _LONGEST_POWER[outcome.path] or time.process_time() - began > _TIME_SHARE * time_limit:
            break
    if not shares:
        return {"status": SKIPPED, "reason": "no guarantee covers it"}
    last = max(shares)
    seen = f"on {name} it earns {shares[last]:.0%} of alpha x OPT at T = 1e{last}"
    earlier = shares.get(last - 2)
    if earlier is None or 1 - shares[last] < (1 - _LEAST_PROGRESS) * (1 - earlier):
        return {"status": FINISHED, "tested": False, "reason": seen}
    reason = (
        f"its guarantee is plainly false: {seen} and {earlier:.0%} at 1e{last - 2}, so alpha-regret is linear"
    )
    return {"status": FAILED, "reason": reason}


def _claim(agent: object, task: Task) -> Guarantee | None:
    """A semi-bandit guarantee covers full feedback too, but is tried once. Linear regret is no claim."""
    if not isinstance(getattr(agent, "guarantees", ()), Iterable):
        return None
    guarantee = guarantee_for(agent, task)
    return guarantee if guarantee and guarantee.feedback == task.feedback and guarantee.exponent < 1 else None
