"""Envs or agents that differ only in one option."""

import numbers
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from drbandit.analysis.formatting import option_value
from drbandit.analysis.series import Series


class Sweep(NamedTuple):
    """One chart's worth of series, along which an option varies."""

    option: str
    # For an env's option, the name of the family of envs.
    env: str
    feedback: str

    @classmethod
    def through(cls, series: Series, option: str) -> "Sweep":
        return cls(
            option, family(series, option) if option.startswith("env.") else series.env, series.feedback
        )

    def members(self, all_series: list[Series]) -> list[Series]:
        """An agent without the option is drawn as a level line, but an env without it is not drawn."""
        drawn = [
            each for each in all_series if self.option in each.options or self.option.startswith("agent.")
        ]
        return [series for series in drawn if Sweep.through(series, self.option) == self]


def family(series: Series, option: str) -> str:
    """The name that the series' env, or agent, shares with those that differ from it only in `option`."""
    side, _, name = option.partition(".")
    label = getattr(series, side)
    if option not in series.options:
        return label
    others = ",".join(
        f"{key.partition('.')[2]}={option_value(value)}"
        for key, value in series.options.items()
        if key.startswith(f"{side}.") and key != option
    )
    if re.search(rf"[\[,] ?{re.escape(name)}=", label):
        stem = label.partition("[")[0]
    else:
        # The user's own label, which may spell out the value.
        value = re.escape(option_value(series.options[option]))
        stem, spelled = re.subn(rf"(?<![\d.]){value}(\.0)?(?!\.?\d)", "*", label, count=1)
        stem = stem if spelled else side
    return f"{stem}[{others}]" if others else stem


def families(all_series: Iterable[Series], option: str) -> dict[str, list[Series]]:
    found: dict[str, list[Series]] = {}
    for series in all_series:
        found.setdefault(family(series, option), []).append(series)
    return found


def values_of(all_series: Iterable[Series], option: str) -> list[Any]:
    """Numbers ascend; other values keep the study's order."""
    values = list(dict.fromkeys(each.options[option] for each in all_series if option in each.options))
    return sorted(values) if are_numbers(values) else values


def are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, numbers.Real) and not isinstance(value, bool) for value in values)


def swept(all_series: list[Series]) -> list[Sweep]:
    """Wherever a numeric option takes several values."""
    found = []
    for option in dict.fromkeys(name for series in all_series for name in series.options):
        if option == "env.instance" or not are_numbers(values_of(all_series, option)):
            continue
        # A line of the chart is one agent across envs, or one family of agents on one env.
        lines: dict[tuple[Sweep, str], list[Series]] = {}
        for series in all_series:
            name = series.agent if option.startswith("env.") else family(series, option)
            lines.setdefault((Sweep.through(series, option), name), []).append(series)
        found += [sweep for (sweep, _), line in lines.items() if _is_sweep(line, option)]
    return list(dict.fromkeys(found))


def _is_sweep(line: list[Series], option: str) -> bool:
    given = [series for series in line if option in series.options]
    return len(values_of(given, option)) == len(given) > 1
