"""One run: an agent against an env, from its seed to its regret along the way."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from drbandit.compiled import Matrix, Vector
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.plugins.global_seeds import seed_globals
from drbandit.harness.run.players import Player, choose_player
from drbandit.harness.run.random_streams import streams_of

# Regret is stored at rounds that lie evenly on a logarithmic axis, and at others that do on a linear one.
_POINTS_PER_DECADE, _EVEN_POINTS = 8, 50
_SECONDS_PER_CALL = 0.1


class Outcome(NamedTuple):
    """`regrets[i]` is the sum of reference - F(action) over the first `rounds[i]` rounds."""

    rounds: list[int]
    regrets: list[float]
    # The rounds played before the committed action, and their regret; None if the agent never committed.
    commit_round: int | None
    commit_regret: float | None
    path: str
    rounds_played: int
    queries: int


class RoundError(Exception):
    """Something failed in round `round`, counted from 1. The cause is `__cause__`."""

    def __init__(self, round: int, cause: BaseException) -> None:
        super().__init__(f"round {round}: {type(cause).__name__}: {cause}")
        self.round = round


def start_run(env: gymnasium.Env, maker: AgentMaker, seed: int) -> Any:
    """Seed everything for this run, reset the env, and return a new agent."""
    core: Any = env.unwrapped
    streams = streams_of(seed, core.feedback, core.horizon)
    seed_globals(streams.shared, in_kernels=maker.plugin is not None)
    env.reset(seed=streams.noise)
    return maker.build(core.task, streams.agent)


def play_run(
    env: gymnasium.Env,
    agent: Any,
    reference: float,
    on_progress: Callable[[int], None] = lambda rounds: None,
    stepped: bool = False,
) -> Outcome:
    """Play a freshly reset env to its horizon. `on_progress` hears the round every fraction of a second.

    `stepped` forces every round through `env.step`, committed ones too.
    """
    player = choose_player(env, agent, reference, stepped)
    tally, rounds = player.tally, checkpoints(player.core.horizon)
    regrets: list[float] = []
    played, stride, committed = 0, 1, False
    for checkpoint in rounds:
        while played < checkpoint and not committed:
            began, before = time.perf_counter(), played
            _advance(player, min(checkpoint, before + stride))
            played, committed = tally.rounds, tally.committed
            pace = (played - before) / max(time.perf_counter() - began, 1e-9)
            stride = int(min(max(pace * _SECONDS_PER_CALL, 1), 8 * stride))
            on_progress(played)
        if played < checkpoint:
            break
        regrets.append(tally.regret)
    regrets += (tally.regret + _committed_gaps(player, reference, rounds[len(regrets) :])).tolist()
    commit_round, commit_regret = player.commit or (None, None)
    return Outcome(rounds, regrets, commit_round, commit_regret, player.path, played, player.queries)


def trace_run(
    env: gymnasium.Env, agent: Any, reference: float, on_progress: Callable[[int], None]
) -> tuple[Matrix, Vector, Vector]:
    """The same run, round by round: the actions, their noise-free rewards, and what `play_run` sums."""
    player = choose_player(env, agent, reference)
    tally, horizon = player.tally, player.core.horizon
    actions, (gaps, regrets) = np.empty((horizon, player.core.task.action_set.dim)), np.empty((2, horizon))
    played = 0
    while played < horizon and not tally.committed:
        _advance(player, played + 1)
        actions[played], gaps[played], regrets[played] = tally.action, tally.last_gap, tally.regret
        on_progress(played := played + 1)
    later = _committed_gaps(player, reference, range(played + 1, horizon + 1))
    actions[played:], regrets[played:] = tally.action, tally.regret + later
    gaps[played:] = np.diff(later, prepend=0) if player.core.problem.changing else tally.last_gap
    return actions, reference - gaps, regrets


def checkpoints(horizon: int) -> list[int]:
    exponents = np.arange(0, np.log10(horizon), 1 / _POINTS_PER_DECADE)
    even = {-(-horizon * point // _EVEN_POINTS) for point in range(1, _EVEN_POINTS + 1)}
    return sorted({min(round(10**exponent), horizon) for exponent in exponents.tolist()} | even)


def _advance(player: Player, until: int) -> None:
    try:
        player.advance(until)
    except Exception as error:
        raise RoundError(player.failing_round(), error) from error


def _committed_gaps(player: Player, reference: float, stops: Sequence[int]) -> Vector:
    """What the committed action adds to the regret, from the last round played to each of `stops`."""
    tally, core = player.tally, player.core
    gap = tally.last_gap
    if core.problem.changing and len(stops):
        gap = reference - core.problem.mean_values(tally.action, core.horizon, tally.rounds, stops)
    return (np.array(stops, dtype=np.int64) - tally.rounds) * gap
