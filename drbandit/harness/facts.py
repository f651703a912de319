"""What workers find out about a study's agents and envs before its runs. Each fact is found once."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from drbandit.analysis.formatting import counted
from drbandit.harness.cost_model import DEAREST_RUN, PRICED_HORIZONS
from drbandit.harness.progress import COMPILING_NOTICE, Progress, with_traceback
from drbandit.harness.provenance.hashes import (
    NUMERICAL_PACKAGES,
    code_digest,
    digest_of,
    file_digest,
    versions_of,
)
from drbandit.harness.request.messages import (
    COMPILING,
    FAILED,
    FINISHED,
    SHARE,
    Context,
    InspectAgent,
    MeasureEnv,
    MeasureHorizon,
    Pool,
    PriceAgent,
    Record,
)
from drbandit.harness.store import Store


class Facts:
    def __init__(self, context: Context, pool: Pool, store: Store, progress: Progress) -> None:
        self.context = context
        self.pool = pool
        self.store = store
        self.progress = progress
        # The files whose edits have outdated a stored run.
        self.edited_files: set[str] = set()
        self._platform = [code_digest(), versions_of(NUMERICAL_PACKAGES)]
        self._digest_now = functools.cache(file_digest)

    def agents(self) -> list[Record]:
        keys = {InspectAgent(index): [entry.key] for index, entry in enumerate(self.context.agents)}
        return list(self._find("agents", keys, "agents loaded").values())

    def envs(self, indices: Iterable[int]) -> dict[int, Record]:
        keys = {MeasureEnv(index): [self.context.envs[index].key] for index in indices}
        found = self._find(
            "envs", keys, "optima", lambda n: f"Finding the optimum of {counted(n, 'problem')}."
        )
        return {job.env: record for job, record in found.items()}

    def hindsight(self, wanted: Iterable[tuple[int, int]]) -> dict[tuple[int, int], Record]:
        """The reference values of changing problems, by env and horizon."""
        keys = {MeasureHorizon(e, horizon): [self.context.envs[e].key, horizon] for e, horizon in wanted}
        notice = "Finding the best fixed action in hindsight for {}."
        found = self._find("horizons", keys, "optima", lambda n: notice.format(counted(n, "horizon")))
        return {(job.env, job.horizon): record["values"] for job, record in found.items()}

    def prices(self, wanted: Iterable[tuple[int, int]]) -> dict[tuple[int, int], Record]:
        """What agents add to the cost of a round, by env and agent."""
        envs = self.context.envs
        agents = self.context.agents
        keys = {
            PriceAgent(e, a, PRICED_HORIZONS, DEAREST_RUN): [envs[e].key, agents[a].key] for e, a in wanted
        }
        found = self._find("prices", keys, "agents built")
        return {(job.env, job.agent): {"prices": record.get("prices", {})} for job, record in found.items()}

    def stored(self, name: str) -> Record | None:
        """The stored record, unless it failed or a file that it read has changed."""
        record = self.store.read(name)
        if record is None or record["status"] == FAILED:
            return None
        edited = [
            path for path, digest in record.get("reads", {}).items() if self._digest_now(path) != digest
        ]
        if not edited:
            return record
        if name.startswith("runs/"):
            self.edited_files.update(edited)
        # If this study were interrupted, its report must not show the outdated run.
        self.store.forget(name)
        return None

    def _find(
        self,
        folder: str,
        parts: Mapping[Any, list[Any]],
        what: str,
        notice: Callable[[int], str] | None = None,
    ) -> dict[Any, Record]:
        """The record of each job, whose `parts` say what it depends on. A failure ends the study."""
        keys = {job: digest_of(self._platform, *identity) for job, identity in parts.items()}
        known = {key: record for key in keys.values() if (record := self.stored(f"{folder}/{key}"))}
        jobs = {key: job for job, key in keys.items() if key not in known}
        if jobs and notice:
            self.progress.say(notice(len(jobs)))
        with self.progress.jobs(what, len(jobs), len(jobs)):
            for job, record in self.pool.run(self.context.by_tenant(jobs.values()), self._listen):
                # An agent that cannot be priced still has its runs, which say what is wrong with it.
                if record["status"] != FINISHED and not isinstance(job, PriceAgent):
                    raise ValueError(f"{self._subject(job)}: {with_traceback(record)}")
                known[keys[job]] = record | {"key": keys[job]}
                self.store.write(f"{folder}/{keys[job]}", known[keys[job]])
                self.progress.advance(job, 1, ended=True)
        return {job: known[key] for job, key in keys.items()}

    def _subject(self, job: Any) -> str:
        if isinstance(job, InspectAgent):
            return f"agent {self.context.agents[job.agent].label}"
        return f"env {self.context.envs[job.env].label}"

    def _listen(self, job: Any, kind: str, value: Any) -> None:
        if kind == COMPILING:
            self.progress.say(COMPILING_NOTICE)
        elif kind == SHARE:
            self.progress.advance(job, value)
        else:
            self.progress.tick()
