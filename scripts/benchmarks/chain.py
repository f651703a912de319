"""gmfw on the problem of Pedramfar et al. 2024. Both sides draw the same noise, and must earn the same."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium
import numpy as np

import drbandit as dr
from benchmarks import plain
from benchmarks.runs import SEED, time_match
from benchmarks.table import Timing, best_of, require_same, speedup, timed

# With beta = 1/2 a block is one round, and there are sqrt(T) learners.
_HORIZON = 500
_LEARNERS = 22


def gmfw() -> Iterator[str]:
    """A round of gmfw[beta=0.5,preset=authors] on a 25 x 15 polytope, against NumPy with DAQP."""
    problem = gymnasium.make("drbandit/Pedramfar2024-v0").unwrapped.problem
    for name, loop, models, least in (
        ("NumPy loop, daqp.solve", _by_learner, 0, 10),
        ("NumPy loop, a daqp.Model each", _by_learner, _LEARNERS, 10),
        ("NumPy loop, one daqp.Model", _by_learner, 1, 10),
        ("batched NumPy, one daqp.Model", _batched, 1, None),
    ):
        ours, theirs = best_of(5, partial(_compiled, problem), partial(_plain, problem, loop, models))
        require_same(f"gmfw, against {name}", ours.answer, theirs.answer)
        work = f"gmfw, Polytope 25 x 15, {_LEARNERS} learners"
        yield speedup(work, ours.seconds / _HORIZON, name, theirs.seconds / _HORIZON, least)


def _compiled(problem: Any) -> Timing:
    env = dr.BanditEnv(problem, "full", _HORIZON)
    env.reset(seed=SEED)
    agent = dr.make_agent("gmfw[beta=0.5,preset=authors]", env.task, SEED)
    return time_match(env.match(agent.learner, 0.0), _HORIZON)


def _plain(problem: Any, loop: Callable[..., np.ndarray], models: int) -> Timing:
    """`models` warm solvers serve the learners in turn. With none, every solve starts cold."""
    matrix, _, limits, *_ = problem.action_set.constraints()
    solvers = [plain.daqp_projection(matrix.toarray(), limits, models > 0) for _ in range(models or 1)]
    projections = solvers * (_LEARNERS // len(solvers))
    rng = np.random.default_rng(np.random.default_rng(SEED).integers(2**63, size=2))

    def run() -> float:
        proposals = np.zeros((_LEARNERS, problem.objective.dim))
        total = 0.0
        for F in problem.objective.functions:
            # The noise of the play, then of each query: a gradient's and a value's.
            noise = rng.normal(0, problem.noise, (1 + _LEARNERS, F.dim + 1))[1:, :-1]
            x = loop(F, proposals, noise, projections)
            total += x @ (F.hessian @ x / 2 + F.linear) + F.constant
        return total

    return timed(run)


def _by_learner(F: Any, proposals: np.ndarray, noise: np.ndarray, projections: list) -> np.ndarray:
    """One round, as the paper writes it. Gives the point played."""
    x = np.zeros(F.dim)
    rate = 1 / math.sqrt(_HORIZON)
    for m, project in enumerate(projections):
        x = x + proposals[m] * (1 - x) / _LEARNERS
        gradient = F.hessian @ x + F.linear + noise[m]
        proposals[m] = project(proposals[m] + rate * gradient * (1 - x))
    return x


def _batched(F: Any, proposals: np.ndarray, noise: np.ndarray, projections: list) -> np.ndarray:
    """The same round, with only the projections left in a loop."""
    room = np.cumprod(1 - proposals / _LEARNERS, axis=0)
    targets = proposals + ((1 - room) @ F.hessian + F.linear + noise) * room / math.sqrt(_HORIZON)
    for m, project in enumerate(projections):
        proposals[m] = project(targets[m])
    return 1 - room[-1]
