"""What a study is asked to do, whether by flags, by keywords or by a study file."""

import dataclasses
import functools
import os
import shlex
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from drbandit.analysis.formatting import rounds
from drbandit.harness.request.choices import (
    FEEDBACK_CHOICES,
    Choice,
    read_choices,
    read_feedback,
    read_horizons,
    read_number,
)
from drbandit.limits import MAX_HORIZON, positive_number, whole_number
from drbandit.options import unknown

DEFAULT_SEEDS = 8
# A study holds every run's curve in memory, which with its tables and report takes about 20 KB a run.
MAX_RUNS = 250_000
MAX_JOBS = 1024
MAX_INSTANCES = 10_000
# The settings that a study's command repeats. The others change no number.
_IN_COMMAND = (
    "env",
    "agent",
    "feedback",
    "horizons",
    "seeds",
    "first_seed",
    "instances",
    "time_limit",
    "out",
)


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
    """The fields are the flags. Where one is empty or None, the harness chooses."""

    env: tuple[Choice, ...] = ()
    agent: tuple[Choice, ...] = ()
    feedback: tuple[str, ...] | None = None
    horizons: tuple[int, ...] | None = None
    seeds: int | None = None
    first_seed: int = 0
    instances: int = 1
    tuning: Tuning = Tuning()
    time_limit: float | None = None
    jobs: int | None = None
    scheduler: Any = None
    out: Path = Path("results")
    report: bool = True
    quiet: bool = False

    @property
    def most_seeds(self) -> int:
        return self.seeds or DEFAULT_SEEDS

    @property
    def has_default_agents(self) -> bool:
        return all(agent.is_default for agent in self.agent)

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
        is_both = self.feedback in (None, FEEDBACK_CHOICES["both"])
        return (
            vars(self)
            | labels
            | {
                "feedback": "both" if is_both else ",".join(self.feedback or ()),
                "seeds": self.most_seeds,
                "scheduler": scheduler,
                "out": str(self.out),
                "tuning": vars(self.tuning),
            }
        )

    def command(self, study: str | None, given: Collection[str]) -> str:
        """A shell line for the same study. `given` are the settings that override the `study` file."""
        words = ["drbandit", "regret"]
        if study:
            words += ["--study", study]
        for name in _IN_COMMAND:
            is_needed = name in given or (not study and not self._is_left_to_harness(name))
            flag = "--" + name.replace("_", "-")
            for value in self._as_flag_values(name) if is_needed else ():
                words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        return shlex.join(words)

    def _is_left_to_harness(self, name: str) -> bool:
        if name == "agent":
            return self.has_default_agents
        if name == "env":
            return any(env.default_agents for env in self.env)
        return getattr(self, name) == getattr(Settings, name)

    def _as_flag_values(self, name: str) -> list[str]:
        if name in ("env", "agent"):
            return [one.what if isinstance(one.what, str) else one.label for one in getattr(self, name)]
        if name == "horizons":
            return [",".join(map(rounds, self.horizons or ()))]
        return [str(self.plain()[name])]


def check_run_count(runs: int) -> None:
    if runs > MAX_RUNS:
        raise ValueError(
            f"the study has more runs than the limit of {MAX_RUNS:,}, which is set by memory; "
            "split it into several studies, by --env or by --first-seed"
        )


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
    "seeds": lambda value: whole_number("seeds", read_number(value), high=MAX_RUNS),
    "first_seed": lambda value: whole_number("first_seed", read_number(value), low=0, high=2**53),
    "instances": lambda value: whole_number("instances", read_number(value), high=MAX_INSTANCES),
    "tuning": _read_tuning,
    "time_limit": lambda value: positive_number("time_limit", read_number(value)),
    "jobs": lambda value: whole_number("jobs", read_number(value), high=MAX_JOBS),
    "scheduler": _read_scheduler,
    "out": _read_folder,
    "report": functools.partial(_read_switch, "report"),
    "quiet": functools.partial(_read_switch, "quiet"),
}
