"""What a study is asked to do, whether by flags, by keywords or by a study file."""

import dataclasses
import functools
import os
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from drbandit.analysis.formatting import rounds
from drbandit.harness.request.option_syntax import format_value, parse_spec, parse_word
from drbandit.limits import MAX_HORIZON, positive_number, whole_number
from drbandit.options import unknown

FEEDBACK_CHOICES = {
    "both": ("semi-bandit", "bandit"),
    "semi-bandit": ("semi-bandit",),
    "bandit": ("bandit",),
    "full": ("full",),
}
_FEEDBACK_ORDER = ("full", "semi-bandit", "bandit")
DEFAULT_SEEDS = 8
MAX_RUNS = 10**7
MAX_JOBS = 1024
MAX_INSTANCES = 10_000


@dataclasses.dataclass(frozen=True)
class Choice:
    """An env or an agent as the user gave it: a `name[options]` text or a Python object."""

    label: str
    what: Any
    # Paths are looked up here first: the study file's folder.
    base: Path = Path()
    horizons: tuple[int, ...] | None = None
    feedback: tuple[str, ...] | None = None
    # For an agent to be tuned, the texts among which one is chosen.
    candidates: tuple[str, ...] = ()
    # For a winner of tuning, the only feedbacks under which it stands for that agent.
    chosen_for: tuple[str, ...] | None = None
    # Whether the harness chose this agent, which then plays only on the envs that it suits.
    is_default: bool = False
    # For an env, the agents that it gets in place of the usual ones when none are named.
    default_agents: tuple[str, ...] = ()
    # For an env, whether the terminal gives it only a few lines.
    is_brief: bool = False


@dataclasses.dataclass(frozen=True)
class Tuning:
    """Where tuned options are chosen. With no `horizon`, at the longest that the tuned agents share."""

    instances: int = 3
    first_instance: int = 1000
    seeds: int = 3
    first_seed: int = 10**6
    horizon: int | None = None


@dataclasses.dataclass(frozen=True)
class Settings:
    """The fields are the flags. With no `env`, `agent`, `horizons` or `jobs`, the harness chooses."""

    env: tuple[Choice, ...] = ()
    agent: tuple[Choice, ...] = ()
    feedback: tuple[str, ...] = FEEDBACK_CHOICES["both"]
    horizons: tuple[int, ...] | None = None
    seeds: int = DEFAULT_SEEDS
    first_seed: int = 0
    instances: int = 1
    tuning: Tuning = Tuning()
    time_limit: float | None = None
    jobs: int | None = None
    scheduler: Any = None
    out: Path = Path("results")
    report: bool = True
    quiet: bool = False

    def changed(self, given: Mapping[str, Any]) -> "Settings":
        """These settings with the `given` ones, checked, in their place."""
        changes = {}
        for name, value in given.items():
            if name not in _READERS:
                raise unknown("setting", name, _READERS)
            changes[name] = _READERS[name](value)
        # A setting for the whole study also overrides what a study file gave one env or agent.
        overridden = {name: None for name in ("horizons", "feedback") if name in changes}
        for name in {"env", "agent"} - changes.keys():
            changes[name] = tuple(dataclasses.replace(one, **overridden) for one in getattr(self, name))
        return dataclasses.replace(self, **changes)

    def plain(self) -> dict[str, Any]:
        """The settings as JSON, for the study's record."""
        scheduler = getattr(getattr(self.scheduler, "scheduler", None), "address", self.scheduler)
        labels = {name: [choice.label for choice in getattr(self, name)] for name in ("env", "agent")}
        feedback = "both" if self.feedback == FEEDBACK_CHOICES["both"] else ",".join(self.feedback)
        texts = {"feedback": feedback, "scheduler": scheduler, "out": str(self.out)}
        return vars(self) | labels | texts | {"tuning": vars(self.tuning)}

    def command(self, study: str | None, given: Iterable[str]) -> str:
        """A shell line for the same study. It leaves out the settings that change no number."""
        plain, words = self.plain(), ["drbandit", "regret"]
        names = ["env", "agent", "feedback", "horizons", "seeds", "first_seed", "time_limit", "out"]
        if self.instances > 1 or study:
            names.insert(-2, "instances")
        if study:
            words += ["--study", study]
            names = [name for name in names if name in given]
        if any(agent.is_default for agent in self.agent):
            # Default agents differ between envs, which flags cannot say.
            names = [name for name in names if name in given or name not in ("env", "agent", "feedback")]
        for name in names:
            values = [plain[name]] if plain[name] or study else []
            if name in ("env", "agent"):
                values = [c.what if isinstance(c.what, str) else c.label for c in getattr(self, name)]
            elif name == "horizons" and self.horizons:
                values = [",".join(map(rounds, self.horizons))]
            flag = "--" + name.replace("_", "-")
            for value in map(str, values):
                words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        return shlex.join(words)


def read_horizons(value: Any) -> tuple[int, ...]:
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    horizons = {whole_number("a horizon", _number(item), high=MAX_HORIZON) for item in items}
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


def read_choices(name: str, value: Any) -> tuple[Choice, ...]:
    """One env or agent, a list of them, or a dict from labels to them."""
    if isinstance(value, Mapping):
        choices = [Choice(str(label), _text_or_object(what)) for label, what in value.items()]
    else:
        items = map(_text_or_object, value if isinstance(value, list | tuple) else [value])
        choices = [item if isinstance(item, Choice) else Choice(_label(item), item) for item in items]
    if not choices:
        raise ValueError(f"{name} must name at least one {name}")
    by_label: dict[str, Choice] = {}
    for choice in choices:
        if by_label.setdefault(choice.label, choice) != choice:
            advice = "give each a label of its own"
            raise ValueError(f"two different {name}s are both called {choice.label!r}; {advice}")
    return tuple(by_label.values())


def label_in(text: str) -> str | None:
    """The value of the option `label`, as in fkm[step=0.1,label=FKM]."""
    options = parse_spec(text)[1]
    return read_label(options["label"]) if "label" in options else None


def read_label(value: Any) -> str:
    if isinstance(value, list | dict) or value is None or not str(value).strip():
        raise ValueError(f"a label must be text, got {value!r}")
    return value if isinstance(value, str) else format_value(value)


def _text_or_object(item: Any) -> Any:
    return os.fspath(item) if isinstance(item, os.PathLike) else item


def _label(thing: Any) -> str:
    if isinstance(thing, str):
        return label_in(thing) or thing
    if isinstance(thing, functools.partial):
        shown = [f"{key}={getattr(value, '__name__', value)}" for key, value in thing.keywords.items()]
        return f"{_label(thing.func)}[{','.join(shown)}]"
    return getattr(thing, "__name__", None) or repr(thing)


def _number(value: Any) -> Any:
    return parse_word(value.strip()) if isinstance(value, str) else value


def _read_folder(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError(f"out must be a folder's path, got {value!r}")
    return Path(value).expanduser()


def _read_switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def _read_scheduler(value: Any) -> Any:
    if not (isinstance(value, str) and value) and not hasattr(value, "submit"):
        raise ValueError(f"scheduler must be an address or a Dask client, got {value!r}")
    return value


def _read_tuning(table: Any) -> Tuning:
    if not isinstance(table, Mapping):
        raise ValueError(f"tuning must be a table, got {table!r}")
    readers = {name: _READERS[name] for name in ("instances", "seeds", "first_seed")}
    readers["first_instance"] = lambda value: whole_number("first_instance", value, low=0)
    readers["horizon"] = lambda value: whole_number("horizon", value, high=MAX_HORIZON)
    given = {name.replace("-", "_"): value for name, value in table.items()}
    for name in given.keys() - readers.keys():
        raise unknown("key of tuning", name, readers)
    return Tuning(**{name: readers[name](value) for name, value in given.items()})


_READERS: dict[str, Any] = {
    "env": functools.partial(read_choices, "env"),
    "agent": functools.partial(read_choices, "agent"),
    "feedback": read_feedback,
    "horizons": read_horizons,
    "seeds": lambda value: whole_number("seeds", _number(value), high=MAX_RUNS),
    "first_seed": lambda value: whole_number("first_seed", _number(value), low=0, high=2**53),
    "instances": lambda value: whole_number("instances", _number(value), high=MAX_INSTANCES),
    "tuning": _read_tuning,
    "time_limit": lambda value: positive_number("time_limit", _number(value)),
    "jobs": lambda value: whole_number("jobs", _number(value), high=MAX_JOBS),
    "scheduler": _read_scheduler,
    "out": _read_folder,
    "report": functools.partial(_read_switch, "report"),
    "quiet": functools.partial(_read_switch, "quiet"),
}
