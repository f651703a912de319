"""What a study tells its workers, and what they answer."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, NamedTuple, Protocol

FINISHED = "finished"
SKIPPED = "skipped"
FAILED = "failed"
MISSING = "missing"

# A job's answer, as it is stored: plain JSON with a "status", and a "reason" unless it finished.
Record = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Source:
    """Where a worker finds an agent, an explorer or an env."""

    kind: Literal["built-in", "problem file", "file", "module", "object"]
    # A built-in's name, a file's absolute path or a module's name.
    location: str = ""
    attribute: str = ""
    # The folder to import from, for code that is not installed.
    root: str = ""
    pickled: bytes = dataclasses.field(default=b"", repr=False)
    # The object itself, in place of `pickled`, where it stays in the user's process.
    thing: Any = dataclasses.field(default=None, repr=False)
    # Whether `pickled` is a problem made of drbandit's own classes, so that no user's code comes with it.
    is_plain_data: bool = False
    # What the code in `pickled` imports or refers to.
    libraries: frozenset[str] = frozenset()


@dataclasses.dataclass(frozen=True)
class Entry:
    """One env or agent of a study. `key` changes with its definition, and not with its label."""

    label: str
    source: Source
    options: dict[str, Any]
    key: str
    explorer: Source | None = None
    # The installed packages that its code imports, with their versions.
    packages: dict[str, str] = dataclasses.field(default_factory=dict)
    # Options that it gets only if it names them: `label` and `instance`, which belong to the study.
    offered: dict[str, Any] = dataclasses.field(default_factory=dict)
    # The options as the user gave them, for the columns of the results.
    given: dict[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def instance(self) -> Any:
        return (self.offered | self.options).get("instance", 0)

    @property
    def sources(self) -> list[Source]:
        return [self.source, self.explorer] if self.explorer else [self.source]

    @property
    def own_code(self) -> Source | None:
        """Where the user's code is, if it has any."""
        for source in self.sources:
            if source.kind in ("file", "module", "object") and not source.is_plain_data:
                return source
        return None


class Tenant(NamedTuple):
    """Whose code a job runs: the places of an env and of an agent, each None for a built-in."""

    env: int | None
    agent: int | None


@dataclasses.dataclass(frozen=True)
class Context:
    """What every job of a study shares. A worker gets it once."""

    envs: list[Entry]
    agents: list[Entry]
    folder: str
    time_limit: float | None = None
    # On a cluster, the folder under which the study's files stand at their own absolute paths.
    mirror: str = ""

    def tenant_of(self, job: "Job") -> Tenant | None:
        """None if the job runs no code of the user's."""
        env: Any = getattr(job, "env", None)
        agent: Any = getattr(job, "agent", None)
        tenant = Tenant(
            env if env is not None and self.envs[env].own_code else None,
            agent if agent is not None and self.agents[agent].own_code else None,
        )
        return None if tenant == (None, None) else tenant

    def code_of(self, tenant: Tenant) -> tuple[Source | None, Source | None]:
        """Where its code is. Instances, and the points of a grid, have the same."""
        env = None if tenant.env is None else self.envs[tenant.env].own_code
        agent = None if tenant.agent is None else self.agents[tenant.agent].own_code
        return env, agent

    def by_tenant(self, jobs: Iterable[Any]) -> list[Any]:
        """The jobs with those of one tenant together, so that a worker loads its code once for them."""
        groups = defaultdict(list)
        for job in jobs:
            groups[self.tenant_of(job)].append(job)
        return [job for group in groups.values() for job in group]


class InspectAgent(NamedTuple):
    """Load an agent, check its options and say how it plays."""

    agent: int


class MeasureEnv(NamedTuple):
    """Build a problem and find its reference values."""

    env: int


class MeasureHorizon(NamedTuple):
    """Find the reference values of a changing problem, which depend on the horizon."""

    env: int
    horizon: int


class PriceAgent(NamedTuple):
    """Build an agent for ever longer horizons, and say what its queries and its own work add to a round."""

    env: int
    agent: int
    horizons: tuple[int, ...]
    # It stops at the first horizon at which they add this many nanoseconds to a run.
    most: float


class PlayRun(NamedTuple):
    env: int
    agent: int
    feedback: str
    horizon: int
    seed: int
    optimum: float
    # Tells whether a worker built the very problem that `optimum` belongs to.
    signature: tuple[float, ...]


class CheckAgent(NamedTuple):
    agent: int
    problem: str
    feedback: str


class CheckGuarantee(NamedTuple):
    agent: int
    problem: str
    feedback: str


Job = InspectAgent | MeasureEnv | MeasureHorizon | PriceAgent | PlayRun | CheckAgent | CheckGuarantee

# While a job runs: COMPILING, ROUND with the rounds played, or SHARE with the share of its work that is done.
# TICK only says that time has passed.
COMPILING = "compiling"
ROUND = "round"
SHARE = "share"
TICK = "tick"
# Between a worker and its pool alone: whether the time limit's clock runs, a warning's text, that the worker
# must take no further job, and the job's record.
CLOCK = "clock"
WARNING = "warning"
SPENT = "spent"
DONE = "done"
Listener = Callable[[Any, str, Any], None]


class Pool(Protocol):
    def run(self, jobs: Iterable[Job], listen: Listener) -> Iterator[tuple[Any, Record]]:
        """Start the jobs, in order where that costs nothing, and yield each with its record as it ends."""

    def close(self) -> None:
        """Stop every worker at once."""
