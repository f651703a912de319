"""How the reward responds to spending: for each channel, a curve that rises and bends, and carry-over.

A channel's stock is s = (1 - decay) spend + decay (the previous s), so a steady spend is its own stock.
The channel earns height s / (s + bend). In a profit it also loses cost x spend.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.special import expit

from drbandit.allocation.posterior import Block
from drbandit.compiled import Matrix, Vector

# The priors are normal: on the logarithms of returns, bends and costs, and on the logit of decays.
# Each is a part that all channels share plus a channel's own part, with these standard deviations.
_SHARED_RETURN = 1.3
_SHARED_BEND = 0.5
_OWN_BEND = 0.5
_SHARED_DECAY = 1.5
_OWN_DECAY = 1.0
_OWN_COST = 0.15
# The median of (marginal return x total spend), in standard deviations of the reward.
_TYPICAL_RETURN = 5.0
_TYPICAL_LOGIT_DECAY = -1.2
# Logarithms are cut here, so that a wild trial step cannot overflow.
_LARGEST_LOG = 30.0


class Belief(NamedTuple):
    """What a split says of the channels, before any reward is seen."""

    # The standard deviation of a channel's own log marginal return at that split.
    own_return: float
    # No channel is expected to bend before this multiple of the mean channel's spend.
    least_bend: float
    # In a profit, the log of what a unit costs over what it returns at that split, and how unsure that is.
    overspending: float = 0.0
    shared_cost: float = 0.7


# People's own split is taken to be roughly sensible. That keeps the advice near it unless the data object.
HABIT = Belief(own_return=0.45, least_bend=0.25)
# An even split says nothing, and a channel that has had little since need not be a small one.
EVEN_SPLIT = Belief(own_return=1.0, least_bend=1.5)
# Where spending may hurt, the budget is a ceiling, and the even split of all of it is likely too much.
EVEN_CEILING = Belief(own_return=0.7, least_bend=0.5, overspending=1.0, shared_cost=1.0)


class Curves(NamedTuple):
    """Each field has an entry a channel, or a row of them for each draw from the posterior."""

    height: np.ndarray
    bend: np.ndarray
    decay: np.ndarray
    cost: np.ndarray

    def earnings(self, spend: np.ndarray) -> np.ndarray:
        """What each channel earns at a steady spend."""
        return self.height * spend / (spend + self.bend) - self.cost * spend

    def slopes(self, spend: np.ndarray) -> np.ndarray:
        """Each channel's marginal return at a steady spend."""
        return self.gross_slopes(spend) - self.cost

    def gross_slopes(self, spend: np.ndarray) -> np.ndarray:
        return self.height * self.bend / (spend + self.bend) ** 2

    def tilted(self, logs: Vector) -> "Curves":
        """The curves with each channel's height multiplied by the exponential of its entry."""
        return self._replace(height=self.height * np.exp(logs))


class Response:
    """The curves as a function of parameters whose prior is `blocks`, and what they predict for `spends`.

    `spends` has a row a period, oldest first. `belief` is about the split `anchor`. Rewards are counted in
    their standard deviations.
    """

    def __init__(self, spends: Matrix, anchor: Vector, belief: Belief, monotone: bool) -> None:
        self._spends = spends
        self._anchor = anchor
        self.has_costs = not monotone
        self.mean_spend = spends.mean(axis=0)
        dim = anchor.size
        # The mean weighted by spend, so that a channel bought in bursts bends at the size of a burst.
        busy = (spends**2).sum(axis=0) / np.maximum(spends.sum(axis=0), np.finfo(float).tiny)
        total = max(self.mean_spend.sum(), anchor.sum())
        log_bends = np.log(np.maximum(busy, belief.least_bend * total / dim))
        log_returns = np.full(dim, np.log(_TYPICAL_RETURN / total))
        centres = [log_returns, log_bends, np.full(dim, _TYPICAL_LOGIT_DECAY)]
        self.blocks = [Block(1, _SHARED_RETURN), Block(dim, belief.own_return, is_amplified=True)]
        self.blocks += [Block(1, _SHARED_BEND), Block(dim, _OWN_BEND)]
        self.blocks += [Block(1, _SHARED_DECAY), Block(dim, _OWN_DECAY)]
        if self.has_costs:
            centres.append(log_returns + belief.overspending)
            self.blocks += [Block(1, belief.shared_cost), Block(dim, _OWN_COST)]
        self._centres = np.concatenate(centres)
        shared_and_own = np.column_stack([np.ones(dim), np.eye(dim)])
        self._loadings = block_diag(*[shared_and_own] * len(centres))
        # Costs follow the shared return: at a sensible spend the last unit about pays for itself.
        self._loadings[3 * dim :, 0] = 1
        self.size = self._loadings.shape[1]
        # Where the channels' own log returns are among the parameters, and their prior's standard deviation.
        self.own_returns = slice(1, dim + 1)
        self.own_return_scale = belief.own_return

    def curves(self, parameters: np.ndarray) -> Curves:
        """The curves of one vector of parameters, or of a row for each draw."""
        values = np.clip(parameters @ self._loadings.T, -_LARGEST_LOG, _LARGEST_LOG) + self._centres
        log_return, log_bend, logit_decay, log_cost = np.split(
            values, self._anchor.size * np.arange(1, 4), axis=-1
        )
        bend = np.exp(log_bend)
        height = np.exp(log_return) * (self._anchor + bend) ** 2 / bend
        cost = np.exp(log_cost) if self.has_costs else np.zeros_like(bend)
        return Curves(height, bend, expit(logit_decay), cost)

    def predict(self, parameters: Vector) -> tuple[Vector, Matrix]:
        """What each period earns beyond a steady `mean_spend`, and its derivatives by the parameters."""
        curves = self.curves(parameters)
        height, bend, decay, cost = curves
        # What came before the first row is unknown, and is taken to be the mean spend.
        extra_spends = self._spends - self.mean_spend
        extra_stocks = _accumulate((1 - decay) * extra_spends, decay)
        stocks = self.mean_spend + extra_stocks
        filled = stocks / (stocks + bend)
        usually_filled = self.mean_spend / (self.mean_spend + bend)

        gains = height * (filled - usually_filled)
        by_bend = gains * (bend - self._anchor) / (bend + self._anchor)
        by_bend -= height * (filled * (1 - filled) - usually_filled * (1 - usually_filled))
        # The stock's derivative follows its recursion, fed by decay (the previous stock - spend).
        stocks_by_logit = (1 - decay) * _accumulate(extra_stocks - extra_spends, decay)
        by_decay = stocks_by_logit * height * bend / (stocks + bend) ** 2
        losses = cost * extra_spends
        derivatives = [gains, by_bend, by_decay, -losses] if self.has_costs else [gains, by_bend, by_decay]
        return (gains - losses).sum(axis=1), np.hstack(derivatives) @ self._loadings


def _accumulate(inflows: Matrix, decay: Vector) -> Matrix:
    """Down each column, level = inflow + decay x the previous level: one bidiagonal solve for them all."""
    bands = np.ones((2, inflows.size))
    bands[1] = np.repeat(-decay, len(inflows))
    bands[1, len(inflows) - 1 :: len(inflows)] = 0
    levels, _ = lapack.dtbtrs(bands, inflows.ravel(order="F"), uplo="L")
    return levels.reshape(inflows.shape, order="F")
