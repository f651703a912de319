"""The public class."""

import contextlib
import copy
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from drbandit.allocation import cautions
from drbandit.allocation.advice import Advice
from drbandit.allocation.controls import check_control
from drbandit.allocation.dates import as_date
from drbandit.allocation.exploration import began_cold, first_splits
from drbandit.allocation.history_reader import read_history
from drbandit.allocation.linear_limits import channel_range, parse_limit
from drbandit.allocation.results import Best, Lift, TooFewRewards
from drbandit.allocation.splits import Splits
from drbandit.compiled import Vector
from drbandit.labels import in_label_order
from drbandit.limits import flag, positive_number, real_number, whole_number
from drbandit.options import unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CHANNELS = 200
_CURVE_POINTS = 41


class Allocator:
    """Splits a budget between channels, and learns from one noisy reward a period.

    A period is one row of the history, such as a day or a week. Advice comes with a `UserWarning` if it
    leaves the range of spend ever observed, or if an unused column tracks both spend and reward.

    Parameters
    ----------
    channels : mapping of str to (float, float)
        Each channel's lowest and highest spend. The highest may be `inf`.
    budget : float
        The total for one period.
    horizon : int
        How many rows the history will hold in the end, past ones included. Exploration fades towards it.
    history : DataFrame, path or mapping, optional
        Past periods, with a column for each channel and one for the reward. A blank reward is a period still
        open. A mapping holds `path` and the reader's options, such as `decimal`.
    seed : int
        The same arguments and history give the same suggestion.
    limits : sequence of str
        Further linear limits, such as `["tv + radio <= 20000", "search >= 0.2 * budget"]`.
    monotone : bool
        Whether more spending never hurts, so that the budget is spent in full. False suits a profit.
    reward : str
        The name of the history's column to maximize.
    date_format : str, optional
        Such as `"%d/%m/%Y"`, for dates that could be read in two ways.
    controls : sequence of str
        Columns for what else moves the reward, such as a promotion or a price: numbers, flags or text.
    max_change : float or None
        The share by which advice may move each channel from the recent split, which is the mean of the last
        13 rows, scaled to the budget. None or `inf` lifts this cap. The opening of a cold start has none,
        and a channel that was mostly closed gets room to be tried.

    Examples
    --------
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
        controls: Sequence[str] = (),
        max_change: float | None = 0.3,
    ) -> None:
        if not isinstance(channels, Mapping) or not channels:
            raise ValueError(
                f"channels must give each name its lowest and highest spend, got {channels!r:.80}"
            )
        whole_number("the number of channels", len(channels), high=MAX_CHANNELS)
        self._ranges = {name: channel_range(name, given) for name, given in channels.items()}
        if not isinstance(reward, str) or reward in channels:
            raise ValueError(f"reward must name a column that is not a channel's, got {reward!r}")
        texts = _as_list("limits", limits, '["tv + radio <= 20000"]')
        self._limits = [parse_limit(text, list(channels)) for text in texts]
        controls = _as_list("controls", controls, '["promo", "price"]')
        for name in controls:
            if not isinstance(name, str) or [*channels, reward, *controls].count(name) > 1:
                raise ValueError(f"a control must name a column that has no other use, got {name!r}")
        self.budget = positive_number("budget", budget)
        self.horizon = whole_number("horizon", horizon)
        self.seed = whole_number("seed", seed, low=0)
        is_uncapped = max_change is None or max_change is False or max_change == math.inf
        self.max_change = None if is_uncapped else real_number("max_change", max_change, low=0)
        self._monotone = flag("monotone", monotone)
        self._splits = Splits(self._ranges, self._limits, self.budget, self._monotone)
        self._history, doubts = read_history(history, list(channels), reward, controls, date_format)
        self._first_splits = self._opening_splits()
        # The last advice, under the settings that it was made for. A change to the history clears it.
        self._kept: dict[tuple[Any, ...], Advice] = {}
        _warn(doubts)
        _warn(cautions.of_budget(self._history, self.budget, self._monotone))
        _warn(cautions.of_cap(self.max_change))
        _warn(cautions.of_stray_spends(self._history))
        _warn(cautions.of_summed_channels(self._history))

    @property
    def history(self) -> pd.DataFrame:
        """The whole state, a row a period. An `Allocator` with the same arguments goes on from it exactly."""
        return self._history.frame()

    def ask(self, budget: float | None = None, date: Any = None) -> dict[str, float]:
        """Suggest the split to try next, which joins the history as an open period.

        It differs from `best` on purpose, because a split that never varies teaches nothing.

        Parameters
        ----------
        budget : float, optional
            The total for this period alone.
        date : date or str, optional
            By default the one after the history's last. Asking again for an open date replaces its split.

        Returns
        -------
        dict of str to float
            The amount for each channel.
        """
        day = None if date is None else as_date(date)
        advice = self._advice(budget, replacing=day)
        spend = advice.suggestion(self.seed)
        if not advice.is_opening:
            _warn(advice.cautions_about(spend))
        self._history = advice.history
        self._history.append(spend, day)
        self._kept = {}
        return self._named(spend)

    def tell(
        self,
        spend: Mapping[str, float],
        reward: float,
        date: Any = None,
        *,
        controls: Mapping[str, Any] | None = None,
    ) -> None:
        """Record what was really spent and what it earned.

        Parameters
        ----------
        spend : mapping of str to float
            The amount for each channel. It need not be within the limits.
        reward : float
            The period's result.
        date : date or str, optional
            The row to fill or correct. Without it, the open row whose split is nearest is closed. If there is
            no such row, this is a new one.
        controls : mapping of str to number, bool or str, optional
            The period's value of each control. One that is left out stays as it was, or blank.
        """
        amounts = self._amounts(spend)
        reward = real_number("reward", reward)
        if not isinstance(controls, Mapping | pd.Series | None):
            raise ValueError(f"controls must give each control's value by name, got {controls!r:.80}")
        values = {} if controls is None else dict(controls)
        for name, value in values.items():
            if name not in self._history.controls:
                raise unknown("control", name, self._history.controls)
            places = ["this report"] * (len(self._history) + 1)
            check_control(name, [*self._history.cells(name), value], places)
        self._history.record(amounts, reward, None if date is None else as_date(date), values)
        self._kept = {}

    def best(self, budget: float | None = None) -> Best:
        """Find the split with the highest expected reward, within the limits and `max_change`.

        Unlike `ask`, it does not explore and records nothing. It needs two rows with different rewards.

        Parameters
        ----------
        budget : float, optional
            Another total than the plan's.

        Returns
        -------
        Best
            The split, its mean reward and a 95% interval for that mean.
        """
        advice = self._informed_advice(budget)
        _warn(advice.cautions_about(advice.best))
        return Best(self._named(advice.best), *map(float, advice.estimate.reward(advice.best)))

    def lift(self, spend: Mapping[str, float] | None = None, budget: float | None = None) -> Lift:
        """Estimate what a split adds to the recent split in one period, once carry-over has settled.

        Parameters
        ----------
        spend : mapping of str to float, optional
            The amount for each channel. By default it is `best`'s.
        budget : float, optional
            The total to which the recent split is scaled, if not the plan's.

        Returns
        -------
        Lift
            The expected lift and its 95% interval.
        """
        advice = self._informed_advice(budget)
        amounts = advice.best if spend is None else self._amounts(spend)
        _warn(advice.cautions_about(amounts))
        return Lift(*map(float, advice.estimate.lift(advice.recent, amounts)))

    def compare(self, budget: float | None = None) -> pd.DataFrame:
        """Set the recent split beside `best`.

        Parameters
        ----------
        budget : float, optional
            Another total than the plan's.

        Returns
        -------
        pandas.DataFrame
            A row for each channel, indexed by name. `recent` and `best` are spends. `marginal_return` is the
            reward that one more unit adds to the recent split, carry-over included, and `marginal_low` and
            `marginal_high` are its 95% interval. `capped` says whether `max_change` holds `best` back.
        """
        advice = self._informed_advice(budget)
        _warn(advice.cautions_about(advice.best))
        returns = advice.estimate.marginal_returns(advice.recent)
        columns = {
            "recent": advice.recent,
            "best": advice.best,
            "marginal_return": returns.value,
            "marginal_low": returns.low,
            "marginal_high": returns.high,
            "capped": False if advice.cap is None else advice.cap.holds_back(advice.best),
        }
        return pd.DataFrame(columns, index=pd.Index(list(self._ranges), name="channel"))

    def outliers(self) -> pd.DataFrame:
        """Find the rewards that are so far from the others that the fit leaves them out.

        Returns
        -------
        pandas.DataFrame
            Those rows of `history`.
        """
        return self.history.iloc[self._advice().absurd_rows]

    def curves(self, budget: float | None = None) -> pd.DataFrame:
        """Tabulate what each channel earns at a steady spend.

        Parameters
        ----------
        budget : float, optional
            Another total than the plan's.

        Returns
        -------
        pandas.DataFrame
            The columns are `channel`, `spend`, `gain` (the reward beyond that of the channel's lowest spend),
            `low` and `high` (its 95% interval), and `best` (whether this is the best spend). The spends cover
            the channel's range.
        """
        advice = self._informed_advice(budget)
        lows = advice.plan.lows
        grid = np.vstack([np.linspace(lows, advice.plan.highs, _CURVE_POINTS), advice.best])
        gains = advice.estimate.gains(lows, grid)
        parts = []
        for place, name in enumerate(self._ranges):
            spends, rows = np.unique(grid[:, place], return_index=True)
            columns = {
                "channel": name,
                "spend": spends,
                "gain": gains.value[rows, place],
                "low": gains.low[rows, place],
                "high": gains.high[rows, place],
                "best": spends == advice.best[place],
            }
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    def plot(self, channels: str | Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw how the reward changes as each channel leaves the recent split, with a 95% band.

        Ticks mark the spends observed, a ring the recent split, and a dot the best guess.

        Parameters
        ----------
        channels : str or sequence of str, optional
            Those to draw, by default all. One channel alone gets axes of its own size.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from drbandit.allocation.curve_plot import draw_curves

        chosen = list(self._ranges) if channels is None else channels
        chosen = [chosen] if isinstance(chosen, str) else list(chosen)
        for name in chosen:
            if name not in self._ranges:
                raise unknown("channel", name, self._ranges)
        return draw_curves(self._informed_advice(None), chosen, ax)

    def _opening_splits(self) -> list[Vector]:
        """A cold start's first suggestions. The history may have begun under another budget."""
        own = first_splits(self._splits)
        spends = self._history.spends[self._history.order]
        if spends[:1].any() and not began_cold(spends, own):
            # The limits may allow no split of that total.
            with contextlib.suppress(ValueError):
                earlier = first_splits(Splits(self._ranges, self._limits, spends[0].sum(), self._monotone))
                if len(spends) >= len(earlier) and len(self._ranges) > 1 and began_cold(spends, earlier):
                    return earlier
        return own

    def _advice(self, budget: float | None = None, replacing: pd.Timestamp | None = None) -> Advice:
        """The command reads this too. `replacing` is a date whose open row is left out."""
        amount = positive_number("budget", self.budget if budget is None else budget)
        if amount != self._splits.budget:
            self._splits = Splits(self._ranges, self._limits, amount, self._monotone)
        history = self._history
        if replacing is not None and history.on(replacing).any():
            if not np.isnan(history.rewards[history.on(replacing)]).all():
                raise ValueError(f"{replacing:%Y-%m-%d} already has its reward, so there is nothing to plan")
            history = copy.copy(history)
            history.drop(history.on(replacing))
        settings = (amount, self.horizon, self.max_change, None if history is self._history else replacing)
        if settings not in self._kept:
            advice = Advice(history, self._splits, self._first_splits, self.horizon, self.max_change)
            self._kept = {settings: advice}
        return self._kept[settings]

    def _informed_advice(self, budget: float | None) -> Advice:
        advice = self._advice(budget)
        if not advice.is_informed:
            raise TooFewRewards
        return advice

    def _amounts(self, spend: Mapping[str, float]) -> Vector:
        if not isinstance(spend, Mapping | pd.Series):
            raise ValueError(f"spend must give an amount for each channel by name, got {spend!r:.80}")
        given = zip(self._ranges, in_label_order("spend", dict(spend), list(self._ranges)), strict=True)
        return np.array([real_number(f"the spend on {name!r}", amount, low=0) for name, amount in given])

    def _named(self, spend: Vector) -> dict[str, float]:
        return dict(zip(self._ranges, (spend + 0.0).tolist(), strict=True))

    def __repr__(self) -> str:
        return f"Allocator({', '.join(self._ranges)}; budget={self.budget:g}, {len(self._history)} days)"


def _as_list(name: str, given: Any, example: str) -> list[Any]:
    if given is None:
        return []
    if not isinstance(given, str | list | tuple | pd.Index):
        raise ValueError(f"{name} must be a list such as {example}, got {given!r:.80}")
    return [given] if isinstance(given, str) else list(given)


def _warn(messages: Iterable[str]) -> None:
    """At the line that called the public method."""
    for message in messages:
        warnings.warn(message, stacklevel=3)
