"""Where a round of etc goes: its parts are switched off one after another."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.runs import new_match, new_run, quadratic, time_match
from benchmarks.table import Timing, elapsed
from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.learning.protocol import Learner

_ROUNDS = 30_000
_PARTS = (
    "the feasibility check",
    "etc around its explorer",
    "the linear oracle",
    "the momentum weight",
    "probes and vector updates",
    "objective, noise and driver",
)


class _Nothing(Struct):
    pass


@kernel
def _accept(_: _Nothing, action: Vector) -> bool:
    return True


@kernel
def _keep_vertex(_: _Nothing, direction: Vector, cap: Vector, out: Vector) -> None:
    """Leaves `out` as it was."""


@kernel
def _keep_action(_: _Nothing, action: Vector) -> bool:
    return False


@kernel
def _ignore(_: _Nothing, reward: float, gradient: Vector) -> None:
    """Learns nothing."""


def round_by_parts() -> Iterator[str]:
    """What each part adds to a learning round of etc, at d = 10 on a Budget."""
    problem = quadratic(10)
    for feedback in "semi-bandit", "bandit":
        counts = range(len(_PARTS))
        turns = np.array(
            [[_without(problem, feedback, count).seconds for count in counts] for _ in range(200)]
        )
        # Ratios within a turn hold still when the machine's speed does not.
        left = np.median(turns / turns[:, :1], axis=0) * turns[:, 0].min() / _ROUNDS
        for part, before, after in zip(_PARTS, left, [*left[1:], 0], strict=True):
            yield elapsed(f"{feedback}: {part}", before - after)


def _without(problem: Any, feedback: str, count: int) -> Timing:
    """The time of a run without the first `count` parts."""
    env, agent = new_run(problem, "etc", feedback, 10**6)
    match = new_match(env, agent)
    explorer = agent.explorer
    nothing = _Nothing()
    switches = (
        (match.game.oracles, "contains", bind(_accept, nothing)),
        (match, "learner", explorer.learner),
        (explorer.state.region, "maximize_linear", bind(_keep_vertex, nothing)),
        (explorer.state, "momentum", False),
        (match, "learner", Learner(propose=bind(_keep_action, nothing), learn=bind(_ignore, nothing))),
    )
    for owner, name, stand_in in switches[:count]:
        if not hasattr(owner, name):
            raise SystemExit(f"{type(owner).__name__} has no part called {name} to switch off")
        setattr(owner, name, stand_in)
    return time_match(match, _ROUNDS)
