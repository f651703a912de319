"""Runs what a study still lacks, storing each record as it arrives."""

import os
import platform
from collections.abc import Hashable
from typing import Any, Self

import drbandit
from drbandit.analysis.formatting import listed
from drbandit.harness.cost_model import learning_rounds
from drbandit.harness.facts import Facts
from drbandit.harness.plan import Cell, needs_price, plan_cells, run_name
from drbandit.harness.plugins.resolve_names import agent_entry, env_entry, instance_entries
from drbandit.harness.progress import COMPILING_NOTICE, Progress, traceback_of
from drbandit.harness.provenance.hashes import (
    NUMERICAL_PACKAGES,
    code_digest,
    digest_of,
    file_digest,
    versions_of,
)
from drbandit.harness.request.defaults import agents_on
from drbandit.harness.request.messages import (
    COMPILING,
    FAILED,
    ROUND,
    SKIPPED,
    Context,
    PlayRun,
    Pool,
    Record,
)
from drbandit.harness.request.settings import Settings, check_run_count
from drbandit.harness.run.record import compacted
from drbandit.harness.store import FORMAT, Store
from drbandit.harness.workers.local_processes import LocalPool, usable_cores
from drbandit.learning.protocol import FEEDBACKS

_SMALL_STUDY_ROUNDS = 3 * 10**6


def _is_small(settings: Settings) -> bool:
    """Whether it may well end before a second worker would be of use."""
    if settings.horizons is None:
        return False
    own = [horizon for choice in (*settings.env, *settings.agent) for horizon in choice.horizons or ()]
    series = len(settings.env) * len(settings.agent) * len(settings.feedback or FEEDBACKS)
    runs = series * settings.instances * settings.most_seeds
    return runs * max(*settings.horizons, *own, 0) < _SMALL_STUDY_ROUNDS


class Runner:
    """Within `with`, call `plan` and then `play`. `first_instance` replaces each env's own instance."""

    def __init__(
        self, settings: Settings, store: Store, progress: Progress, first_instance: int | None = None
    ) -> None:
        self.settings = settings
        self.store = store
        self.progress = progress
        check_run_count(len(settings.env) * settings.instances * settings.most_seeds)
        entries = [env_entry(choice) for choice in settings.env]
        self.context = Context(
            envs=[
                one
                for entry in entries
                for one in instance_entries(entry, settings.instances, first_instance)
            ],
            agents=[agent_entry(choice) for choice in settings.agent],
            folder=os.getcwd(),
            time_limit=settings.time_limit,
        )
        self.records: dict[str, Record] = {}
        self.notes: list[str] = []
        # What is known of the instances that are played, by their place in `context.envs`.
        self.envs: dict[int, Record] = {}
        self._agents: list[Record] = []
        self._hindsight: dict[tuple[int, int], Record] = {}
        self._cells: list[Cell] = []
        # The runs that are still to be played.
        self._cell_of: dict[PlayRun, Cell] = {}

    def __enter__(self) -> Self:
        self._pool = self._new_pool()
        self._facts = Facts(self.context, self._pool, self.store, self.progress)
        return self

    def __exit__(self, *_: Any) -> None:
        self._pool.close()

    def plan(self, command: str = "") -> list[Cell]:
        settings = self.settings
        count = settings.instances
        self._agents = self._facts.agents()
        firsts = range(0, len(self.context.envs), count)
        self.envs = self._facts.envs(firsts)
        pools = [
            range(first, first + (count if self.envs[first]["has_instances"] else 1)) for first in firsts
        ]
        self.envs |= self._facts.envs(index for pool in pools for index in pool[1:])
        for pool in pools:
            self._check_poolable(pool)
        prices = self._facts.prices(
            (first, place)
            for first, env in zip(firsts, settings.env, strict=True)
            for place in agents_on(env, self.envs[first]["values"], settings)
            if needs_price(env, settings.agent[place], settings)
        )
        instances = [{index: self.envs[index] for index in pool} for pool in pools]
        cells, self.notes = plan_cells(settings, instances, self._agents, prices, command)
        self.notes += [
            f"{choice.label} overrides step, so its rewards may not be its problem's: no optimum is proven."
            for choice, first in zip(settings.env, firsts, strict=True)
            if self.envs[first]["has_own_step"]
        ]
        return cells

    def without_instances(self) -> list[str]:
        """The labels of the envs that have no option `instance`."""
        return [self.context.envs[e].label for e, env in self.envs.items() if not env["has_instances"]]

    def describe(self, cells: list[Cell], command: str = "") -> dict[str, Any]:
        """Settle the cells that are to be played, and return their manifest."""
        changing = [(cell.env, cell.horizon) for cell in cells if self.envs[cell.env]["values"]["changing"]]
        self._hindsight = self._facts.hindsight(changing)
        for cell in cells:
            found = self._hindsight.get((cell.env, cell.horizon))
            self._cells.append(cell._replace(key=digest_of(cell.key, found["optimum"])) if found else cell)
        return self._manifest(command)

    def play(self) -> None:
        """Leaves the record of each run in `records`."""
        self._read_stored()
        jobs = self._in_playing_order()
        if outdating := listed(sorted(self._facts.edited_files)):
            self.progress.say(
                f"Stored runs are played again, because they read files that changed: {outdating}."
            )
        stored = len(self.records) - sum(cell.seeds for cell in self._cells if cell.skipped)
        if stored > 0:
            self.progress.say(f"{stored:,} runs are already stored; {len(jobs):,} to do.")
        with self.progress.jobs(
            "runs", len(jobs), sum(cell.cost for cell in self._cell_of.values()), delay=0
        ):
            for job, record in self._pool.run(jobs, self._listen):
                cell = self._cell_of.pop(job)
                name = run_name(cell.key, job.seed)
                if "traceback" in record:
                    record["traceback"] = traceback_of(record)
                self.store.write(name, record)
                self.records[name] = compacted(record)
                if record["status"] == FAILED:
                    self._announce_failure(job, record)
                self.progress.advance(job, cell.cost, ended=True)
        if edited := self._edited_meanwhile():
            self.notes.append(
                f"{', '.join(edited)} changed while the study ran; run it again to bring it up to date."
            )
            self.progress.say(self.notes[-1], urgent=True)

    def _check_poolable(self, pool: range) -> None:
        label = self.context.envs[pool[0]].label
        values = [self.envs[index]["values"] for index in pool]
        if len({(each["case"], each["changing"]) for each in values}) > 1:
            raise ValueError(f"the instances of {label} differ in case, so they cannot be pooled")

    def _new_pool(self) -> Pool:
        settings = self.settings
        if settings.scheduler is None:
            starts_alone = settings.jobs is None and _is_small(settings)
            ahead = 0 if starts_alone else settings.most_seeds * settings.instances
            return LocalPool(self.context, settings.jobs or usable_cores(), ahead)
        from drbandit.harness.workers.dask_cluster import ClusterPool

        return ClusterPool(self.context, settings.scheduler, self.progress.say)

    def _read_stored(self) -> None:
        first = self.settings.first_seed
        # Two labels for one agent share their runs.
        distinct = {cell.key: cell for cell in self._cells}
        with self.progress.waiting("Reading the stored runs"):
            for cell in distinct.values():
                for seed in range(first, first + cell.seeds):
                    name = run_name(cell.key, seed)
                    if cell.skipped:
                        self.store.write(name, {"status": SKIPPED, "reason": cell.skipped})
                    if record := self._facts.stored(name):
                        self.records[name] = compacted(record)
                    else:
                        self._cell_of[self._job(cell, seed)] = cell

    def _job(self, cell: Cell, seed: int) -> PlayRun:
        env = self.envs[cell.env]
        optimum = (self._hindsight.get((cell.env, cell.horizon)) or env["values"])["optimum"]
        return PlayRun(
            cell.env, cell.agent, cell.feedback, cell.horizon, seed, optimum, tuple(env["signature"])
        )

    def _in_playing_order(self) -> list[PlayRun]:
        """One short run of each agent goes first, to show failures early; then the longest, to end evenly.

        A pool that must start a process for each plug-in may put a plug-in's runs together instead.
        """
        scouts: dict[Hashable, PlayRun] = {}
        for job in self._cell_of:
            scouts.setdefault(self._series(job), job)
        others = [job for job in self._cell_of if job is not scouts[self._series(job)]]
        others.sort(key=lambda job: -self._cell_of[job].cost)
        return self.context.by_tenant(scouts.values()) + self.context.by_tenant(others)

    def _series(self, job: PlayRun) -> Hashable:
        return self.context.envs[job.env].label, job.agent, job.feedback

    def _announce_failure(self, job: PlayRun, record: Record) -> None:
        agent = self.context.agents[job.agent]
        env = self.context.envs[job.env]
        instance = f"instance {env.instance}, " if "instance" in env.offered else ""
        run = f"{agent.label} on {env.label}, {instance}{job.feedback}, T = {job.horizon}, seed {job.seed}"
        self.progress.say(f"Failed: {run}: {record['reason']}", topic=self._series(job), urgent=True)
        if "traceback" in record:
            # One fault's tracebacks differ at most in their last line.
            self.progress.say(record["traceback"], topic=record["traceback"].rpartition("\n")[0], urgent=True)

    def _listen(self, job: Any, kind: str, value: Any) -> None:
        if kind == COMPILING:
            self.progress.say(COMPILING_NOTICE)
        elif kind == ROUND and job in self._cell_of:
            share = value / learning_rounds(self._agents[job.agent], job.feedback, job.horizon)
            self.progress.advance(job, int(self._cell_of[job].cost * min(share, 1)))
        else:
            self.progress.tick()

    def _edited_meanwhile(self) -> list[str]:
        reads = {item for record in self.records.values() for item in record.get("reads", {}).items()}
        return sorted({path for path, digest in reads if file_digest(path) != digest})

    def _manifest(self, command: str) -> dict[str, Any]:
        problems = self._problems()
        cells = [self._described(cell, problems[cell.env]["instance"]) for cell in self._cells]
        settings = self.settings.plain()
        if self.settings.has_default_agents:
            settings["agent"] = list(dict.fromkeys(cell["agent"] for cell in cells))
        return {
            "format": FORMAT,
            "record": self._study_record(command),
            "settings": settings,
            "code": code_digest(),
            "problems": list(problems.values()),
            "cells": cells,
        }

    def _study_record(self, command: str) -> Record:
        """Its notes are `self.notes` itself, so it also has those that are added later."""
        versions = {"drbandit": drbandit.__version__, "python": platform.python_version()}
        versions |= versions_of(NUMERICAL_PACKAGES)
        entries = (*self.context.envs, *self.context.agents)
        for entry in entries:
            versions |= entry.packages
        objects = dict.fromkeys(entry.label for entry in entries if entry.source.kind == "object")
        self.notes += [
            f"{label} was given from Python; the command needs it as file.py:name." for label in objects
        ]
        brief = [env.label for env in self.settings.env if env.is_brief]
        return {"command": command, "versions": versions, "notes": self.notes, "brief": brief}

    def _problems(self) -> dict[int, Record]:
        problems: dict[int, Record] = {}
        for index, env in sorted(self.envs.items()):
            entry = self.context.envs[index]
            instance = entry.instance if env["has_instances"] and isinstance(entry.instance, int) else 0
            problems[index] = {"env": entry.label, "instance": instance, "options": entry.given} | env[
                "values"
            ]
        for (index, horizon), values in self._hindsight.items():
            problems[index].setdefault("horizons", {})[str(horizon)] = values
        return problems

    def _described(self, cell: Cell, instance: int) -> Record:
        agent = self.context.agents[cell.agent]
        described = {
            "env": self.context.envs[cell.env].label,
            "instance": instance,
            "agent": agent.label,
            "options": agent.given,
            "feedback": cell.feedback,
            "horizon": cell.horizon,
            "key": cell.key,
        }
        if cell.seeds != self.settings.most_seeds:
            described["seeds"] = cell.seeds
        if cell.skipped:
            described["skipped"] = True
        return described
