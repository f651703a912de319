"""One run: an agent against an env, from its seed to its regret along the way."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from drbandit.compiled import Matrix, Vector
from drbandit.envs.observed import WrapperBypassed
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.plugins.global_seeds import seed_globals
from drbandit.harness.run.players import Player, choose_player
from drbandit.harness.run.random_streams import streams_of
from drbandit.harness.run.record import RunRecord
from drbandit.learning.assumptions import OWN_STEP, WRAPPED, claim_for
from drbandit.learning.driver import NO_COMMIT
from drbandit.learning.pool import pooled

# Regret is stored at rounds that lie evenly on a logarithmic axis, and at others that do on a linear one.
_POINTS_PER_DECADE = 8
_EVEN_POINTS = 50
_SECONDS_PER_CALL = 0.1


class Trace(NamedTuple):
    """A run with an entry for each round. `regrets` is the running sum of reference - reward."""

    actions: Matrix
    rewards: Vector
    regrets: Vector
    # The running sum of p.x - b, or None without prices.
    violations: Vector | None


class RoundError(Exception):
    """Something failed in round `round`, counted from 1. The cause is `__cause__`."""

    def __init__(self, round: int, cause: BaseException) -> None:
        super().__init__(f"round {round}: {type(cause).__name__}: {cause}")
        self.round = round


def start_run(env: gymnasium.Env, maker: AgentMaker, seed: int, is_own_env: bool = False) -> Any:
    """Seed everything for this run, reset the env, and return a new agent, or a pool of them."""
    core: Any = env.unwrapped
    streams = streams_of(seed, core.feedback, core.horizon)
    seed_globals(streams.shared, in_kernels=is_own_env or maker.plugin is not None)
    env.reset(seed=streams.noise)
    return pooled(maker.build, core.task, streams.agent, maker.kind)


def play_run(
    env: gymnasium.Env,
    agent: Any,
    reference: float,
    on_progress: Callable[[int], None] = lambda rounds: None,
    stepped: bool = False,
) -> RunRecord:
    """Play a freshly reset env to its horizon. `on_progress` hears the round every fraction of a second.

    `stepped` forces every round through `env.step`, committed ones too.
    """
    player = choose_player(env, agent, reference, stepped)
    tally = player.tally
    rounds = checkpoints(player.core.horizon)
    regrets: list[float] = []
    violations: list[float] = []
    played = 0
    stride = 1
    committed = False
    for checkpoint in rounds:
        while played < checkpoint and not committed:
            began = time.perf_counter()
            before = played
            _advance(player, min(checkpoint, before + stride))
            played = tally.rounds
            committed = tally.committed
            pace = (played - before) / max(time.perf_counter() - began, 1e-9)
            stride = int(min(max(pace * _SECONDS_PER_CALL, 1), 8 * stride))
            on_progress(played)
        if played < checkpoint:
            break
        regrets.append(tally.regret)
        violations.append(player.bill.violation)
    unplayed = rounds[len(regrets) :]
    regrets += (tally.regret + _committed_gaps(player, reference, unplayed)).tolist()
    violations += _committed_violations(player, unplayed).tolist()
    has_commit = tally.commit_round != NO_COMMIT
    return RunRecord(
        rounds,
        regrets,
        player.path,
        violations=violations if player.core.problem.prices is not None else None,
        commit_round=tally.commit_round if has_commit else None,
        explore_regret=tally.commit_regret if has_commit else None,
        rounds_played=played,
        queries=player.queries,
        queries_outside=player.core.queries_outside,
    )


def with_claim(record: RunRecord, agent: Any, env: gymnasium.Env, has_own_step: bool) -> RunRecord:
    """The record of a run that is over, with the guarantee that covers it, or why the agent's do not."""
    core: Any = env.unwrapped
    departures = set(core.departures)
    if has_own_step:
        departures = departures - {WRAPPED} | {OWN_STEP}
    guarantee, outside = claim_for(agent, core._task, departures)
    if guarantee is None:
        return record._replace(outside=outside)
    return record._replace(theory=float(guarantee.exponent), agent_alpha=float(guarantee.alpha or 0))


def trace_run(env: gymnasium.Env, agent: Any, reference: float, on_progress: Callable[[int], None]) -> Trace:
    """The same run, round by round."""
    player = choose_player(env, agent, reference)
    tally = player.tally
    problem = player.core.problem
    horizon = player.core.horizon
    actions = np.empty((horizon, problem.action_set.dim))
    gaps, regrets, violations = np.empty((3, horizon))
    priced = problem.prices is not None
    played = 0
    while played < horizon and not tally.committed:
        _advance(player, played + 1)
        actions[played] = player.action
        gaps[played] = tally.last_gap
        regrets[played] = tally.regret
        if priced:
            violations[played] = player.bill.violation
        played += 1
        on_progress(played)
    unplayed = range(played + 1, horizon + 1)
    later = _committed_gaps(player, reference, unplayed)
    actions[played:] = player.action
    gaps[played:] = np.diff(later, prepend=0) if problem.changing else tally.last_gap
    regrets[played:] = tally.regret + later
    violations[played:] = _committed_violations(player, unplayed)
    return Trace(actions, reference - gaps, regrets, violations if priced else None)


def checkpoints(horizon: int) -> list[int]:
    exponents = np.arange(0, np.log10(horizon), 1 / _POINTS_PER_DECADE)
    even = {-(-horizon * point // _EVEN_POINTS) for point in range(1, _EVEN_POINTS + 1)}
    return sorted({min(round(10**exponent), horizon) for exponent in exponents.tolist()} | even)


def _advance(player: Player, until: int) -> None:
    try:
        player.advance(until)
    except WrapperBypassed:
        raise
    except Exception as error:
        raise RoundError(player.failing_round(), error) from error


def _committed_gaps(player: Player, reference: float, stops: Sequence[int]) -> Vector:
    """What the committed action adds to the regret, from the last round played to each of `stops`."""
    tally = player.tally
    core = player.core
    gap = tally.last_gap
    if core.problem.changing and len(stops):
        gap = reference - core.problem.mean_values(player.action, core.horizon, tally.rounds, stops)
    return (np.array(stops, dtype=np.int64) - tally.rounds) * gap


def _committed_violations(player: Player, stops: Sequence[int]) -> Vector:
    """The violation at each of `stops`, if the last action is played until then."""
    bill = player.bill
    return bill.violation + (np.array(stops, dtype=np.int64) - player.tally.rounds) * bill.overspend
