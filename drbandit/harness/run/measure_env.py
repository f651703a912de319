"""What is found once about an env, before its runs: reference values, and what its rounds cost."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.harness.plugins.build_objects import AgentMaker, EnvMaker
from drbandit.harness.plugins.global_seeds import seed_globals
from drbandit.harness.request.messages import FINISHED, Record
from drbandit.harness.run.play_rounds import checkpoints
from drbandit.learning.pool import task_of_copy
from drbandit.learning.protocol import ALL_FEEDBACKS, SETS, Task, Unsupported
from drbandit.optimum.find import Optimum
from drbandit.optimum.frank_wolfe_limit import Limit
from drbandit.problems.problem import Problem
from drbandit.sets.choices import choices_of, most_items

_VERTICES = 50


def measure_env(maker: EnvMaker) -> Record:
    problem = maker.problem
    with maker.active():
        seed_globals(0)
        values = _reference_values(maker, problem.optimum, problem.limit)
        values |= {"idle_share": float(problem.idle_share), "changing": problem.changing}
        values["seems_monotone"] = _seems_monotone(problem)
    described = {
        "case": problem.case,
        "alpha": float(problem.alpha),
        "dim": int(problem.action_set.dim),
        "assume_monotone": problem.assume_monotone,
        "delay": problem.delay_range[1],
        "allowance": problem.allowance,
        "actions": problem.actions,
    }
    return {
        "status": FINISHED,
        "values": described | values,
        "work": _work(problem),
        "value_work": _value_work(problem),
        "stepped": maker.is_stepped,
        "has_own_step": maker.has_own_step,
        "has_instances": maker.has_instances,
        "reads": maker.reads,
    }


def measure_horizon(maker: EnvMaker, horizon: int) -> Record:
    """`offsets` turn a run's stored sums into each regret, at the rounds at which it stores them."""
    with maker.active():
        seed_globals(0)
        reference = maker.problem.reference(horizon)
        values = _reference_values(maker, reference.optimum, reference.limit)
        offsets = reference.offsets(checkpoints(horizon))
    values["offsets"] = {name: offset.tolist() for name, offset in offsets.items()}
    return {"status": FINISHED, "values": values, "reads": maker.reads}


def price_agent(envs: EnvMaker, agents: AgentMaker, horizons: Sequence[int], most: float) -> Record:
    """For each feedback, [horizon, queries a round, the agent's own work a round] as far as it can go."""
    prices: dict[str, list[list[float]]] = {}
    for feedback in ALL_FEEDBACKS:
        prices[feedback] = []
        for horizon in horizons:
            # Whatever goes wrong here goes wrong in the run too, which reports it.
            with contextlib.suppress(Exception), envs.active(), agents.active():
                try:
                    agent = _sample_agent(agents, envs.problem.task(horizon, feedback))
                except Unsupported:
                    if not prices[feedback]:
                        continue
                    # It declines from this horizon on, so the default horizons end before it.
                    prices[feedback].append([horizon, 0.0, most])
                    break
                queries, work = (
                    float(getattr(agent, name, 0)) for name in ("queries_per_round", "round_work")
                )
                prices[feedback].append([horizon, queries, work])
                if horizon * (queries * _work(envs.problem) + work) > most:
                    break
    return {"status": FINISHED, "prices": prices, "reads": envs.reads | agents.reads}


def signature_of(problem: Problem) -> list[float]:
    """A few numbers that two different problems would hardly share.

    Asking for the set's geometry here also caches it, so that each run's copy of the set starts with it.
    """
    action_set = problem.action_set
    direction = np.random.default_rng(0).random(action_set.dim)
    if problem.actions == SETS:
        points = list(problem._comparators.spot_checks())
    else:
        far = action_set.fresh().maximize_linear(direction)
        points = [action_set.center, (action_set.center + far) / 2]
    numbers = [*map(problem.objective.value, points), action_set.diameter, 1 + action_set.lowest.sum()]
    if problem.delay:
        numbers += problem.delay_range
    if problem.prices is not None:
        numbers += [problem.prices @ direction, problem.allowance, problem.price_spread]
    return [float(number) for number in numbers]


def _sample_agent(agents: AgentMaker, task: Task) -> Any:
    """One whose rounds cost what the run's will. Under a delay, one copy stands for a whole pool."""
    if task.delay and not getattr(agents.kind, "handles_delay", False):
        task = task_of_copy(task)
    return agents.build(task, np.random.default_rng(0))


def _seems_monotone(problem: Problem) -> bool:
    """Whether agents are told less than seems true: no gradient is negative at some high vertices."""
    if problem.monotone or problem.actions == SETS or not problem.objective.has_gradient:
        return False
    action_set = problem.action_set.fresh()
    rng = np.random.default_rng(0)
    vertices = (action_set.maximize_linear(rng.exponential(size=action_set.dim)) for _ in range(_VERTICES))
    try:
        return all(problem.objective.gradient(vertex).min() >= 0 for vertex in vertices)
    except (ArithmeticError, ValueError):
        # A user's gradient need not exist at a vertex.
        return False


def _work(problem: Problem) -> float:
    return float(problem.objective.work + problem.action_set.work)


def _value_work(problem: Problem) -> float:
    """What a round costs under bandit feedback."""
    ones = (
        sum(most_items(choices_of(problem.action_set))) if problem.actions == SETS else problem.objective.dim
    )
    return float(problem.objective.vertex_work(ones) + problem.action_set.work)


def _reference_values(maker: EnvMaker, optimum: Optimum, limit: Limit) -> Record:
    if not math.isfinite(optimum.value + limit.value):
        raise ValueError(f"the objective is not finite on the action set: {optimum.value}")
    # A step of the user's own may pay by another function, of which these values say nothing.
    is_bounded = math.isfinite(optimum.upper_bound) and not maker.has_own_step
    return {
        "optimum": float(optimum.value),
        "upper_bound": float(optimum.upper_bound) if is_bounded else None,
        "proven": bool(optimum.proven) and is_bounded,
        "stated": bool(optimum.stated),
        "limit": float(limit.value),
        "greedy": float(limit.value) if maker.problem.actions == SETS else None,
        "limit_error": float(limit.error) if math.isfinite(limit.error) else None,
    }
