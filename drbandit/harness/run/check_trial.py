"""One trial of `drbandit check`, inside a worker."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.envs.env import BanditEnv
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.plugins.global_seeds import seed_globals
from drbandit.harness.request.messages import FAILED, FINISHED, SKIPPED, Record
from drbandit.harness.run.play_rounds import play_run
from drbandit.harness.run.random_streams import streams_of
from drbandit.harness.run.record import RunRecord
from drbandit.learning.cases import CASES
from drbandit.learning.pool import pooled
from drbandit.learning.protocol import BANDIT, FULL, Task, Unsupported
from drbandit.learning.task import SETS
from drbandit.problems.catalogue.quadratics import quadratic
from drbandit.problems.problem import Problem
from drbandit.sets import Budget

_DIM = 5
_HORIZON = 200
_SHORT_HORIZONS = (1, 7)


def _on_a_slice() -> Problem:
    return quadratic("C", _DIM).replace(action_set=Budget(_DIM, upper=2, lower=2), case=None)


def _with_prices() -> Problem:
    return quadratic("A", _DIM).replace(prices=np.linspace(1, 2, _DIM), allowance=1)


def _with_delay() -> Problem:
    return quadratic("A", _DIM).replace(delay=(0, 3))


def _with_sets() -> Problem:
    return quadratic("A", _DIM).replace(action_set=Budget(_DIM, 2), actions=SETS)


PROBLEMS: dict[str, Callable[[], Problem]] = {
    **{f"case {case}": partial(quadratic, case, _DIM) for case in CASES},
    "a lower-dimensional set": _on_a_slice,
    "a delay": _with_delay,
    "prices": _with_prices,
    SETS: _with_sets,
}

_NOT_REPEATABLE = (
    "it is not repeatable from its seed: two runs with one seed gave different results. Draw every random "
    "number from the rng given to __init__, and keep no state in the class or the module"
)
_BROKEN_COMMIT = (
    "it sets `commit_forever` and then plays other actions. A study counts the committed action for all the "
    "remaining rounds, so its regret would be wrong"
)
_GLOBAL_STREAM = (
    "it draws from the global np.random or random. A study seeds those, but anywhere else it is not "
    "repeatable from its seed; use the rng given to __init__"
)


def gives(problem_name: str, feedback: str) -> bool:
    """Whether a trial's problem has this feedback at all."""
    return problem_name != SETS or feedback == BANDIT


def try_agent(maker: AgentMaker, problem_name: str, feedback: str) -> Record:
    """Errors in the agent's rounds pass through, with their round."""
    problem = PROBLEMS[problem_name]()

    def play(horizon: int = _HORIZON, shared: int = 0, stepped: bool = False) -> RunRecord:
        env = BanditEnv(problem, feedback, horizon, "raise")
        streams = streams_of(0, feedback, horizon)
        env.reset(seed=streams.noise)
        seed_globals(shared, in_kernels=True)
        with maker.active():
            agent = pooled(partial(_build, maker), env.task, streams.agent, maker.kind)
            return play_run(env, agent, 0.0, stepped=stepped)

    try:
        outcome = play()
    except Unsupported as declined:
        return {"status": SKIPPED, "reason": str(declined)}
    if play() != outcome:
        return {"status": FAILED, "reason": _NOT_REPEATABLE}
    if outcome.commit_round is not None and outcome.path != "batched":
        in_full = play(stepped=True).regrets[-1]
        if not math.isclose(in_full, outcome.regrets[-1], rel_tol=1e-9, abs_tol=1e-9):
            return {"status": FAILED, "reason": _BROKEN_COMMIT}
    for horizon in _SHORT_HORIZONS:
        try:
            play(horizon)
        except Unsupported:
            continue
        except Exception as error:
            error.add_note(f"with a horizon of {horizon}")
            raise
    return {"status": FINISHED, "path": outcome.path, "warning": _GLOBAL_STREAM * (play(shared=1) != outcome)}


def _build(maker: AgentMaker, task: Task, rng: Generator) -> Any:
    try:
        return maker.build(task, rng)
    except (KeyError, AssertionError, ValueError) as error:
        if task.feedback != FULL or isinstance(error, Unsupported):
            raise
        # An agent that knows only the other two feedbacks is not at fault: `--feedback both` never asks more.
        raise Unsupported(f"its constructor raises {error!r}") from None
