"""Signs in a history that advice from it could mislead. Each function returns messages for the user."""

import re
from typing import Any

import numpy as np
from scipy.linalg import orth
from scipy.optimize import nnls
from scipy.special import fdtrc

from drbandit.allocation.baseline import has_season, season_features
from drbandit.allocation.controls import as_numbers, column_features, control_features
from drbandit.allocation.history import History
from drbandit.allocation.wording import about, listed, money
from drbandit.compiled import Matrix, Vector

# A budget this many times off the rows' spend is more likely for another period, or in other units.
_OTHER_PERIOD = 3
_OTHER_UNITS = 50
# A spend this many times the channel's next highest is likely a slip, given enough rows with a spend.
_SLIP = 4
_FEWEST_SPENDS = 8
# A cap this wide was likely meant as a percentage.
_WIDEST_CAP = 5
# Advice may pass the spends observed by this share of the channel's highest, as by rounding.
_SLACK = 0.01
# A column tracks something if chance would explain so much of it this rarely. The reward's test is the
# stricter, since it is the one that decides between several columns.
_SPEND_CHANCE = 0.01
_REWARD_CHANCE = 0.001
_FEWEST_SPARE_ROWS = 5
# A column that the spends explain this fully restates them, as impressions or a total do.
_RESTATES_SPEND = 0.95
_MEASURES_MEDIA = re.compile(r"(?i)impression|click|\bgrps?\b|\breach\b|\bviews\b")


def of_budget(history: History, budget: float, monotone: bool) -> list[str]:
    usual = history.recent_spend().sum()
    # Where spending may hurt, the budget is only a ceiling, and may well be far above the spend.
    most = _OTHER_PERIOD if monotone else _OTHER_UNITS
    if usual == 0 or 1 / _OTHER_PERIOD < budget / usual < most:
        return []
    return [
        f"the history's rows spend about {about(usual)} each, but the budget is {money(budget)}; "
        "it must be for the period of one row, and in the same units"
    ]


def of_cap(max_change: float | None) -> list[str]:
    if max_change is None or max_change < _WIDEST_CAP:
        return []
    return [
        f"max_change is a share, so {max_change:g} allows a change of {100 * max_change:g}%; "
        f"write {max_change / 100:g} for {max_change:g}%, or inf for no cap"
    ]


def of_stray_spends(history: History) -> list[str]:
    """One slipped digit would move the recent split, and the cap with it."""
    messages = []
    for name, spends in zip(history.names, history.spends.T, strict=True):
        if np.count_nonzero(spends) < _FEWEST_SPENDS:
            continue
        next_highest, highest = np.sort(spends)[-2:]
        if highest > _SLIP * next_highest:
            messages.append(
                f"the spend on {name!r} is {about(highest, 7)} on {history.label(int(spends.argmax()))}, "
                f"and at most {about(next_highest, 7)} otherwise; check it, since it sways the advice"
            )
    return messages


def of_summed_channels(history: History) -> list[str]:
    messages = []
    for place, name in enumerate(history.names):
        whole = history.spends[:, place]
        is_other = np.arange(len(history.names)) != place
        could_be_part = is_other & (history.spends <= whole[:, None]).all(axis=0) & history.spends.any(axis=0)
        if np.count_nonzero(could_be_part) < 2:
            continue
        weights, _ = nnls(history.spends[:, could_be_part], whole)
        parts = np.flatnonzero(could_be_part)[weights > 0.5]
        spends = history.spends[:, parts]
        # Spends that only ever moved together add up by chance.
        vary_apart = (
            parts.size > 1 and len(spends) > parts.size and np.linalg.matrix_rank(spends, rtol=1e-3) > 1
        )
        if vary_apart and np.allclose(spends.sum(axis=1), whole, rtol=2e-3, atol=0):
            named_parts = listed(repr(history.names[part]) for part in parts)
            messages.append(
                f"in every row, {name!r} is the sum of {named_parts}, "
                "so that money counts twice; take either it or its parts out of the channels"
            )
    return messages


def of_controls(history: History) -> list[str]:
    messages = []
    closed = np.flatnonzero(~np.isnan(history.rewards))
    for name in history.controls if closed.size else ():
        cells = np.array(history.cells(name), dtype=object)[closed].tolist()
        numbers = as_numbers(cells)
        if numbers is None and 2 * column_features(cells).shape[1] > closed.size + _FEWEST_SPARE_ROWS:
            messages.append(
                f"the control {name!r} has another text in most rows, which then teach nothing; "
                "use a few kinds, such as 'sale' and 'holiday'"
            )
        elif numbers is not None and 0 < (blanks := np.isnan(numbers).sum()) < closed.size:
            messages.append(
                f"the control {name!r} is blank in {blanks} of the rows that have a reward; "
                "fill it in, with 0 if that is meant"
            )
    return messages


def of_extrapolation(history: History, splits: Matrix) -> list[str]:
    """The channels in which one of `splits` is outside what any row with a reward spent."""
    seen = history.spends[~np.isnan(history.rewards)]
    if not len(seen):
        return []
    lowest = seen.min(axis=0)
    highest = seen.max(axis=0)
    is_outside = (splits < lowest - _SLACK * highest) | (splits > highest + _SLACK * highest)
    ranges = [
        f"{history.names[place]} ({about(lowest[place])} to {about(highest[place])})"
        for place in np.flatnonzero(is_outside.any(axis=0))
    ]
    if not ranges:
        return []
    return [
        f"the advice is outside the range of spend ever observed for {listed(ranges)}; "
        "there it rests on the assumed shape of the curves"
    ]


def of_confounders(history: History) -> list[str]:
    """Unused columns that track both spend and reward.

    The one that explains the reward best is taken first, and the others are then judged beside it.
    """
    closed = np.flatnonzero(~np.isnan(history.rewards))
    # An outage's zero would swamp the tests, but a promotion's peak is what they look for.
    if 2 * np.count_nonzero(history.rewards[closed]) > closed.size:
        closed = closed[history.rewards[closed] != 0]
    columns = [column for column in history.unused_columns if not _MEASURES_MEDIA.search(str(column))]
    if not columns or closed.size <= _FEWEST_SPARE_ROWS:
        return []
    spends = history.spends[closed]
    rewards = history.rewards[closed]
    days = history.days[closed]
    known = np.column_stack([np.ones(closed.size), days, control_features(history)[closed]])
    if has_season(days):
        known = np.hstack([known, season_features(days)])
    suspects: dict[Any, Matrix] = {}
    followers: dict[Any, str] = {}
    for column in columns:
        cells = np.array(history.cells(column), dtype=object)[closed].tolist()
        features = column_features(cells)
        chances = [_chance(spend, known[:, :1], features) for spend in spends.T]
        if min(chances) < _SPEND_CHANCE and not _restates(features, spends):
            suspects[column] = features
            followers[column] = history.names[int(np.argmin(chances))]

    messages = []
    while suspects:
        chances_of = {column: _chance_beside(rewards, known, spends, suspects[column]) for column in suspects}
        column = min(chances_of, key=chances_of.__getitem__)
        if chances_of[column] >= _REWARD_CHANCE:
            break
        known = np.hstack([known, suspects.pop(column)])
        messages.append(
            f"the column {column!r} tracks both {history.reward!r} and the spend on {followers[column]!r}, "
            f"which may get the credit; add {column!r} to controls, unless it is a result of the spending"
        )
    return messages


def _restates(features: Matrix, spends: Matrix) -> bool:
    """A flag never does: if spend follows it exactly, that is the worst case."""
    is_amount = features.shape[1] > 0 and np.unique(features[:, 0]).size > 2
    return is_amount and _unexplained(features[:, 0], _with_level(spends)) < 1 - _RESTATES_SPEND


def _chance_beside(rewards: Vector, known: Matrix, spends: Matrix, features: Matrix) -> float:
    """The spends are allowed for, unless they follow the features so closely that nothing would be left."""
    is_hidden = all(
        _unexplained(feature, _with_level(spends)) < 1 - _RESTATES_SPEND for feature in features.T
    )
    return _chance(rewards, known if is_hidden else np.hstack([known, np.sqrt(spends)]), features)


def _chance(target: Vector, known: Matrix, features: Matrix) -> float:
    """The p-value of the F test that `features` explain nothing of `target` beyond `known`."""
    both = np.hstack([known, features])
    rank = _basis(both).shape[1]
    added = rank - _basis(known).shape[1]
    spare = target.size - rank
    before = _unexplained(target, known)
    if added == 0 or spare < _FEWEST_SPARE_ROWS or before < 1e-12:
        return 1.0
    after = max(_unexplained(target, both), 1e-15)
    return float(fdtrc(added, spare, max(before - after, 0) / added / (after / spare)))


def _unexplained(target: Vector, regressors: Matrix) -> float:
    """The share of the target's variance that least squares leaves. The regressors include a level."""
    if np.ptp(target) == 0:
        return 0.0
    basis = _basis(regressors)
    return float(np.var(target - basis @ (target @ basis)) / np.var(target))


def _basis(regressors: Matrix) -> Matrix:
    sizes = np.linalg.norm(regressors, axis=0)
    return orth(regressors[:, sizes > 0] / sizes[sizes > 0], rcond=1e-9)


def _with_level(regressors: Matrix) -> Matrix:
    return np.column_stack([np.ones(len(regressors)), regressors])
