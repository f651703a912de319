"""The `linear-thompson` agent."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.agents.linear_thompson.fit import Fit, guess_scales, new_fit, refit
from drbandit.agents.linear_thompson.rows import record, row_of
from drbandit.agents.linear_thompson.whole_items import LinearOracle, linear_oracle
from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import copy, scale
from drbandit.learning.protocol import CompiledAgent, Task

# Enough random vertices to guess a variance, of rewards or in space.
_RANDOM_VERTICES = 12
# In round t a new action is held for 1 + t/4000 rounds and a familiar one for 1 + t/400, so that the time
# spent deciding and the memory grow only as log T.
_NEW_HOLD = 4000
_FAMILIAR_HOLD = 400
# A refit is due once each decision since the last has paid for this many entries, or t has grown by 3%.
_ENTRIES_A_DECISION = 100
_REFIT_GROWTH = 1.03
# Some draws are wider than the posterior, which is too sure of itself where the function is not linear.
_WIDE_CHANCE = 0.1
_WIDE_SPREAD = 2.5
_MONOTONE_SPREAD = 0.9
_OTHER_SPREAD = 1.3
# Without monotonicity a gain changes sign as other coordinates move, so round s counts for (s/t)^3 in round
# t. Both are counted from four rounds a coordinate before the start, to keep the first data.
_FADING_POWER = 3
_FADING_DELAY = 4


class _State(Struct):
    fit: Fit
    maximize_linear: LinearOracle
    rng: Generator
    monotone: bool
    spread: float
    horizon: int
    # The mean squared distance of a random vertex from the mean vertex.
    scatter: float
    rounds: int
    # The mean of the rewards, and the sum of their squared deviations.
    mean_reward: float
    squares: float
    refit_round: int
    decisions_since_refit: int
    action: Vector
    row: int
    hold: int
    scores: Vector
    direction: Vector


@kernel
def _peak(s: _State, spread: float, out: Vector) -> None:
    """The best action for a draw from the posterior, whose deviations are multiplied by `spread`."""
    fit = s.fit
    common = fit.gains[-1]
    if spread > 0 and not s.monotone:
        common += spread * math.sqrt(fit.variances[-1]) * s.rng.standard_normal()
    least = 1e-3 * math.sqrt(fit.priors[0])
    for i in range(out.size):
        score = common + fit.gains[i]
        if spread > 0:
            score += spread * math.sqrt(fit.variances[i]) * s.rng.standard_normal()
        s.scores[i] = score
        # On a monotone function no gain is negative. This map makes them positive and keeps their order.
        s.direction[i] = least**2 / (2 * least - score) if s.monotone and score < least else score
    s.maximize_linear(s.direction, s.direction[:0], out)


@kernel
def _refit_if_due(s: _State) -> None:
    rows = s.fit.rows
    s.decisions_since_refit += 1
    is_paid_for = s.decisions_since_refit * _ENTRIES_A_DECISION > rows.starts[rows.size] + s.action.size
    if not (is_paid_for or s.rounds > _REFIT_GROWTH * s.refit_round):
        return
    if not s.monotone:
        delay = _FADING_DELAY * s.action.size
        weights = rows.weights[: rows.size]
        scale(weights, ((s.refit_round + delay) / (s.rounds + delay)) ** _FADING_POWER, weights)
    refit(s.fit)
    s.decisions_since_refit = 0
    s.refit_round = s.rounds


@kernel
def _decide(s: _State) -> None:
    fit = s.fit
    # Equal rewards give no scale, so play stays random until two differ.
    if fit.noise == 0 and s.rounds >= _RANDOM_VERTICES and s.squares > 0:
        guess_scales(fit, s.squares / (s.rounds - 1), s.scatter)
    spread = 1.0
    if fit.noise > 0:
        _refit_if_due(s)
        # What is learnt late has few rounds left to pay for it.
        spread = s.spread * max(1 - s.rounds / s.horizon, 0.0) ** 2
        if s.rng.random() < _WIDE_CHANCE:
            spread *= _WIDE_SPREAD
    _peak(s, spread, s.action)
    s.row = row_of(fit.rows, s.action)
    s.hold = 1 + int(min(s.rounds / _FAMILIAR_HOLD, fit.rows.counts[s.row] + s.rounds / _NEW_HOLD))


@kernel
def _propose(s: _State, action: Vector) -> bool:
    if s.hold <= 0:
        _decide(s)
    copy(action, s.action)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    s.rounds += 1
    s.hold -= 1
    record(s.fit.rows, s.row, reward)
    deviation = reward - s.mean_reward
    s.mean_reward += deviation / s.rounds
    s.squares += deviation * (reward - s.mean_reward)


class LinearThompson(CompiledAgent):
    """Thompson sampling on a linear model, played at the action set's vertices, or on sets.

    It suits many coordinates, and an optimum at a vertex. It uses rewards only, has nothing to tune, and has
    no proven regret bound.

    Examples
    --------
    >>> import drbandit as dr
    >>> frame = dr.play("Hard[dim=60]", "linear-thompson", horizon=1000, feedback="bandit", seed=0)
    >>> bool(frame["reward"].tail(100).mean() > 0.95)
    True
    """

    source = "drbandit"
    state: _State

    def __init__(self, task: Task, rng: Generator) -> None:
        dim = task.action_set.dim
        state = _State(
            fit=new_fit(dim),
            maximize_linear=linear_oracle(task),
            rng=rng,
            monotone=task.monotone,
            spread=_MONOTONE_SPREAD if task.monotone else _OTHER_SPREAD,
            horizon=task.horizon,
            **{name: np.zeros(dim) for name in ("action", "scores", "direction")},
        )
        super().__init__(task, state, _propose, _learn)
        vertices = np.zeros((_RANDOM_VERTICES, dim))
        scores = np.zeros_like(vertices)
        for vertex, score in zip(vertices, scores, strict=True):
            _peak(state, 1.0, vertex)
            score[:] = state.scores
        state.fit.rows.usual_size = vertices.sum(axis=1).mean()
        state.scatter = max(vertices.var(axis=0, ddof=1).sum(), task.action_set.radius**2)
        # On a linear function with normal gains: by how many standard deviations the best vertex stands out.
        self.headroom = (vertices * scores).sum(axis=1).mean() / math.sqrt(state.scatter)
        decisions = _NEW_HOLD * math.log1p(task.horizon / _NEW_HOLD)
        decision_work = 2000 + 5 * dim + task.action_set.work / 2 + 500 * np.count_nonzero(vertices[0])
        self.round_work = decision_work * decisions / task.horizon

    def result(self) -> Vector:
        """The best action under the fitted model.

        Returns
        -------
        numpy.ndarray
            A vertex of the action set, or under ``actions="sets"`` a set.
        """
        best = np.empty(self.task.action_set.dim)
        _peak(self.state, 0.0, best)
        return best
