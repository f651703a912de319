"""Runs what a study still lacks, storing each record as it arrives."""

import contextlib
import dataclasses
import functools
import os
import platform
from typing import Any

import drbandit
from drbandit.harness.cost_model import learning_rounds
from drbandit.harness.plan import Cell, plan_cells, run_name
from drbandit.harness.plugins.resolve_names import agent_entry, env_entry
from drbandit.harness.progress import COMPILING_NOTICE, Progress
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
    ROUND,
    Context,
    Entry,
    InspectAgent,
    Job,
    MeasureEnv,
    PlayRun,
    Pool,
    Record,
)
from drbandit.harness.request.settings import DEFAULT_AGENTS, Choice, Settings
from drbandit.harness.store import FORMAT, Store
from drbandit.harness.workers.local_processes import LocalPool, usable_cores


def with_default_agents(settings: Settings) -> Settings:
    defaults = tuple(Choice(name, name) for name in DEFAULT_AGENTS)
    return dataclasses.replace(settings, agent=settings.agent or defaults)


class Runner:
    def __init__(self, settings: Settings, store: Store, progress: Progress) -> None:
        self.settings, self.store, self.progress = settings, store, progress
        self.context = Context(
            envs=[env_entry(choice) for choice in settings.env],
            agents=[agent_entry(choice) for choice in settings.agent],
            folder=os.getcwd(),
            time_limit=settings.time_limit,
        )
        self.records: dict[str, Record] = {}
        self._platform = [code_digest(), versions_of(NUMERICAL_PACKAGES)]
        self._digest_now = functools.cache(file_digest)
        self._agents: list[Record] = []
        self._cells: dict[tuple[Any, ...], Cell] = {}

    def run(self, command: str) -> dict[str, Any]:
        """Returns the manifest, and leaves the record of each of its runs in `records`."""
        with contextlib.closing(self._pool()) as pool:
            self._agents = self._facts(pool, "agent", self.context.agents, InspectAgent)
            envs = self._facts(pool, "env", self.context.envs, MeasureEnv)
            cells, notes = plan_cells(self.settings, envs, self._agents)
            self._cells = {cell[:4]: cell for cell in cells}
            for note in notes:
                self.progress.say(note)
            jobs = self._missing(cells, envs)
            manifest = self._manifest(cells, envs, command, notes)
            with self.store.locked():
                self.store.write_manifest(manifest)
            self._play(pool, jobs)
        if edited := self._edited_meanwhile():
            notes.append(
                f"{', '.join(edited)} changed while the study ran; run it again to bring it up to date."
            )
            self.progress.say(notes[-1], urgent=True)
        return manifest

    def _pool(self) -> Pool:
        if self.settings.scheduler is None:
            return LocalPool(self.context, self.settings.jobs or usable_cores(), ahead=self.settings.seeds)
        from drbandit.harness.workers.dask_cluster import ClusterPool

        return ClusterPool(self.context, self.settings.scheduler, self.progress.say)

    def _facts(self, pool: Pool, what: str, entries: list[Entry], job_of: Any) -> list[Record]:
        """What workers find out about each agent or env, once. Any failure ends the study before its runs."""
        keys = [digest_of(self._platform, entry.key) for entry in entries]
        known = {key: record for key in keys if (record := self._stored(f"{what}s/{key}"))}
        jobs = {key: job_of(index) for index, key in enumerate(keys) if key not in known}
        if jobs and job_of is MeasureEnv:
            self.progress.say(f"Finding the optimum of {len(jobs)} problem{'s' * (len(jobs) > 1)}.")
        for (index,), record in pool.run(jobs.values(), self._listen):
            if record["status"] != FINISHED:
                raise ValueError(f"{what} {entries[index].label}: {record['reason']}")
            known[keys[index]] = record | {"key": keys[index]}
            self.store.write(f"{what}s/{keys[index]}", known[keys[index]])
        return [known[key] for key in keys]

    def _stored(self, name: str) -> Record | None:
        """The stored record, unless it failed or a file that it read has changed."""
        record = self.store.read(name)
        if record is None or record["status"] == FAILED:
            return None
        if all(self._digest_now(path) == digest for path, digest in record.get("reads", {}).items()):
            return record
        # If this study were interrupted, its report must not show the outdated run.
        self.store.forget(name)
        return None

    def _missing(self, cells: list[Cell], envs: list[Record]) -> list[PlayRun]:
        """One short run of each agent goes first, to show failures early; then the longest, to end evenly."""
        first, seeds = self.settings.first_seed, self.settings.seeds
        scouts: dict[tuple[Any, ...], PlayRun] = {}
        rest = []
        for cell in {cell.key: cell for cell in cells}.values():
            env = envs[cell.env]
            for seed in range(first, first + seeds):
                job = PlayRun(*cell[:4], seed, env["values"]["optimum"], env["signature"])
                if record := self._stored(name := run_name(cell.key, seed)):
                    self._keep(name, job, record)
                elif scouts.setdefault(cell[:3], job) is not job:
                    rest.append(job)
        return [*scouts.values(), *sorted(rest, key=lambda job: -self._cells[job[:4]].cost)]

    def _play(self, pool: Pool, jobs: list[PlayRun]) -> None:
        if self.records:
            self.progress.say(f"{len(self.records):,} runs are already stored; {len(jobs):,} to do.")
        self.progress.begin(len(jobs), sum(self._cells[job[:4]].cost for job in jobs))
        try:
            for job, record in pool.run(jobs, self._listen):
                cell = self._cells[job[:4]]
                self.store.write(name := run_name(cell.key, job.seed), record)
                self._keep(name, job, record)
                self.progress.advance(job[:5], cell.cost, ended=True)
        finally:
            self.progress.end()

    def _keep(self, name: str, job: PlayRun, record: Record) -> None:
        self.records[name] = record
        agent, env = self.context.agents[job.agent].label, self.context.envs[job.env].label
        if record["status"] == FAILED:
            run = f"{agent} on {env}, {job.feedback}, T = {job.horizon}, seed {job.seed}"
            self.progress.say(f"Failed: {run}: {record['reason']}", topic=job[:3], urgent=True)

    def _listen(self, job: Job | None, kind: str, value: Any) -> None:
        if kind == COMPILING:
            self.progress.say(COMPILING_NOTICE)
        elif kind == ROUND and isinstance(job, PlayRun):
            share = value / learning_rounds(self._agents[job.agent], job.feedback, job.horizon)
            self.progress.advance(job[:5], int(self._cells[job[:4]].cost * min(share, 1)))
        else:
            self.progress.tick()

    def _edited_meanwhile(self) -> list[str]:
        reads = {item for record in self.records.values() for item in record.get("reads", {}).items()}
        return sorted({path for path, digest in reads if file_digest(path) != digest})

    def _manifest(
        self, cells: list[Cell], envs: list[Record], command: str, notes: list[str]
    ) -> dict[str, Any]:
        context = self.context
        versions = {"drbandit": drbandit.__version__, "python": platform.python_version()}
        versions |= versions_of(NUMERICAL_PACKAGES)
        for entry in (*context.envs, *context.agents):
            versions |= entry.packages
            if entry.source.kind == "object":
                notes.append(f"{entry.label} was given from Python; the command needs it as file.py:name.")
        return {
            "format": FORMAT,
            "record": {"command": command, "versions": versions, "notes": notes},
            "settings": self.settings.plain(),
            "code": code_digest(),
            "problems": [{"env": e.label} | env["values"] for e, env in zip(context.envs, envs, strict=True)],
            "cells": [
                {
                    "env": context.envs[cell.env].label,
                    "agent": context.agents[cell.agent].label,
                    "feedback": cell.feedback,
                    "horizon": cell.horizon,
                    "key": cell.key,
                }
                for cell in cells
            ],
        }
