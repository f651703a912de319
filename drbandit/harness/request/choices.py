"""The envs and agents of a study as the user gave them: texts, Python objects, and tables with grids."""

import dataclasses
import functools
import itertools
import math
import os
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from drbandit.harness.request.option_syntax import format_spec, format_value, parse_spec, parse_word
from drbandit.limits import MAX_HORIZON, whole_number
from drbandit.options import unknown

FEEDBACK_CHOICES = {
    "both": ("semi-bandit", "bandit"),
    "semi-bandit": ("semi-bandit",),
    "bandit": ("bandit",),
    "full": ("full",),
}
_FEEDBACK_ORDER = ("full", "semi-bandit", "bandit")
_TABLE_KEYS = {
    "env": ("name", "label", "grid", "horizons", "feedback"),
    "agent": ("name", "label", "grid", "horizons", "feedback", "tune"),
}
_MAX_GRID = 100_000


class Variant(NamedTuple):
    """An env or an agent with its options."""

    # A text, which holds its own options, or an object.
    what: Any
    # The object's options.
    options: dict[str, Any]
    # The whole as `name[key=value]`.
    text: str
    # The values that a grid gave it, as tables show them.
    point: dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Choice:
    """An env or an agent of a study: a `name[options]` text, or a Python object with `options`."""

    label: str
    what: Any
    # Paths are looked up here first: the study file's folder.
    base: Path = Path()
    horizons: tuple[int, ...] | None = None
    feedback: tuple[str, ...] | None = None
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    # False if the label only repeats the name and the options.
    has_own_label: bool = False
    # For an agent to be tuned, the variants among which one is chosen.
    candidates: tuple[Variant, ...] = ()
    # For a winner of tuning, the only feedbacks under which it stands for that agent.
    chosen_for: tuple[str, ...] | None = None
    # Whether the harness chose this agent, which then plays only on the envs that it suits.
    is_default: bool = False
    # For an env, the agents that it gets in place of the usual ones when none are named.
    default_agents: tuple[str, ...] = ()
    # For an env, whether the terminal gives it only a few lines.
    is_brief: bool = False

    def as_candidate(self, candidate: Variant, label: str) -> "Choice":
        return dataclasses.replace(
            self, label=label, what=candidate.what, options=candidate.options, candidates=()
        )


def read_choices(role: str, value: Any, base: Path = Path()) -> tuple[Choice, ...]:
    """One env or agent, a list of them, or a dict from labels to them. Each may be a table."""
    if isinstance(value, Mapping) and not _is_table(value):
        items = [{**_as_table(item), "label": str(label)} for label, item in value.items()]
    else:
        items = list(value) if isinstance(value, list | tuple) else [value]
    if not items:
        raise ValueError(f"{role} must name at least one {role}")
    by_label: dict[str, Choice] = {}
    for item in items:
        for choice in [item] if isinstance(item, Choice) else _expand(role, _as_table(item), base):
            if by_label.setdefault(choice.label, choice) != choice:
                advice = "give each a label of its own"
                raise ValueError(f"two different {role}s are both called {choice.label!r}; {advice}")
    return tuple(by_label.values())


def read_horizons(value: Any) -> tuple[int, ...]:
    if isinstance(value, str):
        value = value.split(",")
    items = value if isinstance(value, Iterable) else [value]
    horizons = {whole_number("a horizon", read_number(item), high=MAX_HORIZON) for item in items}
    if not horizons:
        raise ValueError("horizons must hold at least one number")
    return tuple(sorted(horizons))


def read_feedback(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) and value else [value]
    if isinstance(value, str):
        names = [name.strip() for name in value.split(",")]
    for name in names:
        if not isinstance(name, str) or name not in FEEDBACK_CHOICES:
            raise unknown("feedback", name, FEEDBACK_CHOICES)
    chosen = {feedback for name in names for feedback in FEEDBACK_CHOICES[name]}
    return tuple(feedback for feedback in _FEEDBACK_ORDER if feedback in chosen)


def read_number(value: Any) -> Any:
    """A flag's text as a number. Anything else is left for the caller to check."""
    return parse_word(value.strip()) if isinstance(value, str) else value


def name_of(value: Any) -> str:
    """Stands in a table for an option that is a Python object."""
    return getattr(value, "__name__", None) or reprlib.repr(value)


def _is_table(value: Mapping[Any, Any]) -> bool:
    """A dict with `name` alone is an agent that is labelled so."""
    return "name" in value and any(key in value for key in _TABLE_KEYS["agent"][1:])


def _as_table(item: Any) -> Mapping[str, Any]:
    return item if isinstance(item, Mapping) else {"name": item}


def _expand(role: str, table: Mapping[str, Any], base: Path) -> list[Choice]:
    what = table.get("name")
    if what is None or isinstance(what, int | float | list | Mapping):
        found = what if len(table) == 1 and "name" in table else table
        raise ValueError(f"an {role} is a text, a Python object, or a table with a name, got {found!r}")
    if isinstance(what, os.PathLike):
        what = os.fspath(what)
    whole = Variant(what, {}, _text_of(what), {})
    for key in table:
        if key not in _TABLE_KEYS[role]:
            advice = f"Options go in the name, as {whole.text}[{key}=...], or under grid"
            raise ValueError(f"{unknown(f'key of an {role}', key, _TABLE_KEYS[role])}. {advice}")
    label = _label_in(table)
    choices = []
    for variant in _grid(whole, "grid", table.get("grid", {})):
        candidates = _grid(variant, "tune", table["tune"]) if "tune" in table else []
        choice = Choice(
            variant.text if label is None else _filled(label, variant.point),
            variant.what,
            base,
            horizons=read_horizons(table["horizons"]) if "horizons" in table else None,
            feedback=read_feedback(table["feedback"]) if "feedback" in table else None,
            options=variant.options,
            has_own_label=label is not None,
            candidates=_distinct(candidates),
        )
        choices.append(choice)
    return choices


def _label_in(table: Mapping[str, Any]) -> str | None:
    """The table's own, or else the option `label`, as in fkm[step=0.1,label=FKM]."""
    if "label" not in table and isinstance(table["name"], str):
        _, table = parse_spec(table["name"])
    if "label" not in table:
        return None
    label = table["label"]
    if isinstance(label, list | dict) or label is None or not str(label).strip():
        raise ValueError(f"a label must be text, got {label!r}")
    return label if isinstance(label, str) else format_value(label)


def _text_of(thing: Any) -> str:
    if isinstance(thing, str):
        return thing
    if isinstance(thing, functools.partial):
        shown = [f"{key}={getattr(value, '__name__', value)}" for key, value in thing.keywords.items()]
        return f"{_text_of(thing.func)}[{','.join(shown)}]"
    return getattr(thing, "__name__", None) or repr(thing)


def _grid(start: Variant, key: str, grid: Any) -> list[Variant]:
    """`start` with each combination of the grid's lists."""
    axes = {name: _plain(axis) for name, axis in grid.items()} if isinstance(grid, Mapping) else None
    if axes is None or not all(isinstance(axis, list) and axis for axis in axes.values()):
        example = "{ dim = [10, 20] }"
        raise ValueError(f"the {key} of {start.text} must give a list for each option, as in {example}")
    if math.prod(map(len, axes.values())) > _MAX_GRID:
        raise ValueError(f"the {key} of {start.text} has more than {_MAX_GRID:,} points")
    fixed = parse_spec(start.what)[1] if isinstance(start.what, str) else start.point
    if twice := fixed.keys() & axes.keys():
        raise ValueError(f"{min(twice)} is both in the name {start.text} and in its {key}")
    return [_with(start, dict(zip(axes, row, strict=True))) for row in itertools.product(*axes.values())]


def _with(start: Variant, point: dict[str, Any]) -> Variant:
    if not point:
        return start._replace(point={})
    if isinstance(start.what, str):
        name, fixed = parse_spec(start.what)
        text = format_spec(name, fixed | point)
        return Variant(text, {}, text, point)
    objects = {name: value for name, value in point.items() if not _is_plain(value)}
    if objects and not callable(start.what):
        raise ValueError(f"to give {min(objects)} a Python object, make {start.text} a function of it")
    what = functools.partial(start.what, **objects) if objects else start.what
    options = start.options | {name: value for name, value in point.items() if name not in objects}
    shown = point | {name: name_of(value) for name, value in objects.items()}
    added = format_spec("", shown)
    text = f"{start.text[:-1]},{added[1:]}" if start.text.endswith("]") else start.text + added
    return Variant(what, options, text, shown)


def _distinct(candidates: list[Variant]) -> tuple[Variant, ...]:
    by_text: dict[str, Variant] = {}
    for candidate in candidates:
        first = by_text.setdefault(candidate.text, candidate)
        if first.what is not candidate.what and not isinstance(candidate.what, str):
            raise ValueError(f"two candidates are both called {candidate.text}; give their values names")
    return tuple(by_text.values())


def _plain(value: Any) -> Any:
    """NumPy's arrays and numbers, ranges and tuples, as a study file would hold them."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [item if isinstance(item, list) else _plain(item) for item in value]
    return value


def _is_plain(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str)


def _filled(label: str, point: dict[str, Any]) -> str:
    """The label with each {option} replaced. The options that it leaves out follow it, in brackets."""
    rest = {name: value for name, value in point.items() if f"{{{name}}}" not in label}
    for name, value in point.items():
        label = label.replace(f"{{{name}}}", value if isinstance(value, str) else format_value(value))
    return format_spec(label, rest)
