"""The public class."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from drbandit.agents.bayes import MAX_DIM
from drbandit.allocation.dates import as_date
from drbandit.allocation.estimate import Estimate
from drbandit.allocation.history import History, read_history
from drbandit.allocation.linear_limits import channel_range, money, parse_limit
from drbandit.allocation.splits import Splits
from drbandit.compiled import Vector
from drbandit.labels import in_label_order
from drbandit.limits import flag, positive_number, real_number, whole_number
from drbandit.options import unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 41
# Past spending this many times off the budget is more likely in thousands or cents.
_OTHER_UNITS = 50


class Best(NamedTuple):
    """The best guess at a split, its mean reward on an average day, and a 95% interval for that mean."""

    spend: dict[str, float]
    reward: float
    low: float
    high: float


class Allocator:
    """Splits a budget between channels, and learns from one noisy reward a day.

    - `channels` gives each name its lowest and highest spend. `budget` is the total for one day.
    - `horizon` is how many days the history will hold in the end, past ones included. Exploration fades
      towards it.
    - `history` is a frame or a file, with a column for each channel and one named by `reward`. A blank reward
      is a day still open. A column of dates is used, and `date_format` spells it out if it is ambiguous.
    - `limits` are further linear limits, such as `["tv + radio <= 20000", "search >= 0.2 * budget"]`.
    - `monotone` says that more spending never hurts, so the budget is spent in full. Set it to False if the
      reward is a profit.

    >>> plan = Allocator({"tv": (2000, 20000), "search": (1000, 15000)}, budget=27_000)
    >>> plan.ask()
    {'tv': 15500.0, 'search': 11500.0}
    >>> plan.tell({"tv": 15000, "search": 11500}, 81_200.0)
    >>> plan.history
            tv   search   reward
    0  15000.0  11500.0  81200.0
    """

    def __init__(
        self,
        channels: Mapping[str, Sequence[float]],
        budget: float,
        horizon: int = 365,
        history: Any = None,
        seed: int = 0,
        *,
        limits: Sequence[str] = (),
        monotone: bool = True,
        reward: str = "reward",
        date_format: str | None = None,
    ) -> None:
        if not isinstance(channels, Mapping) or not channels:
            raise ValueError(
                f"channels must give each name its lowest and highest spend, got {channels!r:.80}"
            )
        whole_number("the number of channels", len(channels), high=MAX_DIM)
        self._ranges = {name: channel_range(name, given) for name, given in channels.items()}
        if not isinstance(reward, str) or reward in channels:
            raise ValueError(f"reward must name a column that is not a channel's, got {reward!r}")
        if not isinstance(limits, str | list | tuple):
            raise ValueError(f'limits must be a list such as ["tv + radio <= 20000"], got {limits!r:.80}')
        texts = [limits] if isinstance(limits, str) else limits
        self._limits = [parse_limit(text, list(channels)) for text in texts]
        self.budget, self.horizon = positive_number("budget", budget), whole_number("horizon", horizon)
        self.seed, self._monotone = whole_number("seed", seed, low=0), flag("monotone", monotone)
        self._last_splits = Splits(self._ranges, self._limits, self.budget, self._monotone)
        self._history = read_history(history, list(channels), reward, date_format)
        totals = self._history.spends.sum(axis=1)
        usual = np.median(totals[totals > 0]) if totals.any() else self.budget
        if not 1 / _OTHER_UNITS < usual / self.budget < _OTHER_UNITS:
            warnings.warn(
                f"the history's rows spend about {usual:.3g} each, but the budget is {money(self.budget)}; "
                "they must be in the same units",
                stacklevel=2,
            )

    @property
    def history(self) -> pd.DataFrame:
        """The whole state, a row a day. An `Allocator` with the same arguments goes on from it exactly."""
        return self._history.frame()

    def ask(self, budget: float | None = None, date: Any = None) -> dict[str, float]:
        """The split to try next, which joins the history as an open day.

        `budget` holds for this day only. `date` is by default the one after the history's last. Asking again
        for a date that is open replaces that day's split.
        """
        history, day = copy.copy(self._history), None if date is None else as_date(date)
        if day is not None:
            if (history.on(day) & ~np.isnan(history.rewards)).any():
                raise ValueError(f"{day:%Y-%m-%d} already has its reward, so there is nothing to plan")
            history.drop(history.on(day))
        rng = np.random.default_rng([self.seed, len(history)])
        spend = self._estimate(budget, history).suggestion(self.horizon, rng)
        history.append(spend, np.nan, day)
        self._history = history
        return self._named(spend)

    def tell(self, spend: Mapping[str, float], reward: float, date: Any = None) -> None:
        """Record what was really spent and what it earned. The spend need not be within the limits.

        It takes the place of the row of `date`, which corrects an earlier report. Without a date it closes
        the open day whose split is nearest. If there is no such row, it is a new day.
        """
        if not isinstance(spend, Mapping | pd.Series):
            raise ValueError(f"spend must give an amount for each channel by name, got {spend!r:.80}")
        given = zip(self._ranges, in_label_order("spend", dict(spend), list(self._ranges)), strict=True)
        amounts = np.array([real_number(f"the spend on {name!r}", amount, low=0) for name, amount in given])
        self._history.record(amounts, real_number("reward", reward), None if date is None else as_date(date))

    def best(self, budget: float | None = None) -> Best:
        """The split with the highest fitted reward. Unlike `ask`, it does not explore and records nothing."""
        estimate = self._informed_estimate(budget)
        spend = estimate.best_spend()
        return Best(self._named(spend), *estimate.reward(spend))

    def outliers(self) -> pd.DataFrame:
        """The rows of `history` whose reward is so far from the others that the fit leaves them out."""
        return self.history.iloc[self._estimate(None, self._history).outliers]

    def curves(self, budget: float | None = None) -> pd.DataFrame:
        """Each channel's fitted curve, with the other channels held at `best`.

        The columns are `channel`, `spend`, `gain` (the reward beyond that of the channel's lowest spend),
        `low` and `high` (its 95% interval), and `best` (whether this is the best spend).
        """
        estimate = self._informed_estimate(budget)
        best, splits, parts = estimate.best_spend(), estimate.splits, []
        for place, name in enumerate(self._ranges):
            grid = np.union1d(
                np.linspace(splits.lows[place], splits.highs[place], _CURVE_POINTS), best[place]
            )
            spends = np.tile(best, (grid.size, 1))
            spends[:, place] = grid
            gain, low, high = estimate.gains(spends).T
            columns = {"spend": grid, "gain": gain, "low": low, "high": high, "best": grid == best[place]}
            parts.append(pd.DataFrame({"channel": name} | columns))
        return pd.concat(parts, ignore_index=True)

    def plot(self, channels: str | Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the `curves` of these channels (by default all), with bands and a dot at the best spend."""
        from drbandit.allocation.curve_plot import draw_curves

        chosen = (
            list(self._ranges) if channels is None else [channels] if isinstance(channels, str) else channels
        )
        for name in chosen:
            if name not in self._ranges:
                raise unknown("channel", name, self._ranges)
        curves = self.curves()
        return draw_curves(curves[curves["channel"].isin(chosen)], self._history.reward, ax)

    def _estimate(self, budget: float | None, history: History) -> Estimate:
        amount = positive_number("budget", self.budget if budget is None else budget)
        if amount != self._last_splits.budget:
            self._last_splits = Splits(self._ranges, self._limits, amount, self._monotone)
        return Estimate(history, self._last_splits, self._monotone)

    def _informed_estimate(self, budget: float | None) -> Estimate:
        estimate = self._estimate(budget, self._history)
        if not estimate.has_scale:
            raise TooFewRewards("an estimate needs at least two days with different rewards")
        return estimate

    def _named(self, spend: Vector) -> dict[str, float]:
        return dict(zip(self._ranges, (spend + 0.0).tolist(), strict=True))

    def __repr__(self) -> str:
        return f"Allocator({', '.join(self._ranges)}; budget={self.budget:g}, {len(self._history)} days)"


class TooFewRewards(ValueError):
    """The history does not yet show the scale of the rewards."""
