"""The record of one finished run. A field has the same name here, in the stored file and in `runs`."""

import math
import numbers
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from drbandit.harness.request.messages import FINISHED, Record

_LONGEST_NOTE = 500
_MOST_METRICS = 100
# The fields that hold a value for each of `rounds`.
ALONG_THE_RUN = ("rounds", "regrets", "violations")


class RunRecord(NamedTuple):
    """The defaults are also what a record of an earlier release means by a field that it lacks."""

    # `regrets[i]` is the sum of optimum - F(action) over the first `rounds[i]` rounds.
    rounds: Any
    regrets: Any
    # How the rounds were played: "compiled", "batched" or "stepped".
    path: str
    # Likewise the sum of p.x - b, at the mean prices. None without prices.
    violations: Any = None
    # The rounds played before the committed action, and their regret. None if the agent never committed.
    commit_round: int | None = None
    explore_regret: float | None = None
    # Rounds after a commit are added up, and not played.
    rounds_played: int | None = None
    queries: int = 0
    queries_outside: bool = False
    # The exponent and alpha of a guarantee that covers the run, or why one that the agent has does not.
    theory: float | None = None
    agent_alpha: float | None = None
    outside: str = ""
    # What the agent said when the run ended.
    note: str = ""
    metrics: Mapping[str, float] = MappingProxyType({})
    seconds: float = math.nan

    @classmethod
    def from_stored(cls, record: Record) -> Self:
        return cls(**{name: record[name] for name in cls._fields if name in record})

    def stored(self) -> Record:
        """Plain JSON. The worker's clock adds `seconds`."""
        fields = self._asdict() | {"metrics": dict(self.metrics)}
        del fields["seconds"]
        return {"status": FINISHED, **fields}

    def with_report_of(self, agent: Any) -> Self:
        """With the agent's `note` and `metrics`. An entry that is no number is left out, and noted."""
        notes = [str(getattr(agent, "note", None) or "")]
        reported = getattr(agent, "metrics", None)
        metrics: dict[str, float] = {}
        for name, value in reported.items() if isinstance(reported, Mapping) else ():
            number = _as_number(value)
            if number is None:
                notes.append(f"metrics[{name!r}] is left out: {type(value).__name__} is not a number")
            elif len(metrics) == _MOST_METRICS:
                notes.append(f"only the first {_MOST_METRICS} metrics are kept")
                break
            else:
                metrics[str(name)] = number
        return self._replace(note="; ".join(filter(None, notes))[:_LONGEST_NOTE], metrics=metrics)


def compacted(record: Record) -> Record:
    """A stored record with its curves as arrays, in which they take a quarter of the memory."""
    return record | {name: np.array(record[name]) for name in ALONG_THE_RUN if record.get(name) is not None}


def _as_number(value: Any) -> float | None:
    """Python's numbers, and arrays or tensors with no dimensions."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return float(value) if isinstance(value, numbers.Real) else None
