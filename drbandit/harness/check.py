"""Tries an agent on small problems of every case, and says in plain words what is wrong with it."""

import contextlib
import dataclasses
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from drbandit.analysis.formatting import counted, listed
from drbandit.harness.plugins.resolve_names import agent_entry
from drbandit.harness.progress import COMPILING_NOTICE, Progress, traceback_of
from drbandit.harness.request.messages import (
    COMPILING,
    FAILED,
    FINISHED,
    SKIPPED,
    CheckAgent,
    CheckGuarantee,
    Context,
    InspectAgent,
    Record,
)
from drbandit.harness.request.settings import read_choices
from drbandit.harness.run.check_guarantee import TRIALS
from drbandit.harness.run.check_trial import PROBLEMS, gives
from drbandit.harness.workers.local_processes import LocalPool, refuse_in_worker
from drbandit.learning.protocol import ALL_FEEDBACKS
from drbandit.limits import positive_number

# What differs between two reports of one fault: a vector, the set that a point is outside, or a number.
_PARTICULARS = re.compile(r"\[[^\]]*\]|(?<=outside ).*|[\d.e+-]*\d")


@dataclasses.dataclass(frozen=True)
class Verdict:
    """What `check_agent` found. It is true if there is no fault, and prints as a short report.

    Parameters
    ----------
    agent : str
        The agent's label.
    faults : list of str
        What would fail or falsify a study's runs.
    notes : list of str
        Tasks that the agent declined, what was and was not tested, and advice.
    tracebacks : list of str
        Those of the faults that arose in the agent's own code.
    """

    agent: str
    faults: list[str]
    notes: list[str]
    tracebacks: list[str] = dataclasses.field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether there is no fault."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        count = len(self.faults)
        head = f"{self.agent} has {counted(count, 'fault')}." if count else f"{self.agent} is OK."
        lines = [f"- {fault}" for fault in self.faults] + [f"Note: {note}" for note in self.notes]
        return "\n".join([head, *lines, *self.tracebacks])


def check_agent(agent: Any, *, time_limit: float = 60) -> Verdict:
    """Try an agent on small problems, in a worker process as a study would.

    If it has no other fault, each guarantee that it declares is tried on `Hard`, `Rugged` and the traps.
    A guarantee for sets is tried on `Needles`.

    Parameters
    ----------
    agent : class or str
        A class, or any text that ``--agent`` takes.
    time_limit : float
        A trial that takes more seconds than this is a fault, and ends the check.

    Returns
    -------
    Verdict
        Its `ok` says whether the agent passed, and its `faults` and `notes` say why.

    Examples
    --------
    >>> check_agent("uniform").ok
    True
    """
    refuse_in_worker()
    choices = read_choices("agent", agent)
    if len(choices) > 1:
        raise ValueError("check one agent at a time")
    entry = agent_entry(choices[0])
    progress = Progress()
    context = Context([], [entry], os.getcwd(), positive_number("time_limit", time_limit))

    with contextlib.closing(LocalPool(context, 1)) as pool:
        (traits,) = _try_all(pool, [InspectAgent(0)], "agent loaded", progress).values()
        if traits["status"] == FAILED:
            return Verdict(entry.label, [traits["reason"]], [], _tracebacks([traits]))
        jobs = [
            CheckAgent(0, problem, feedback)
            for feedback in ALL_FEEDBACKS
            for problem in PROBLEMS
            if gives(problem, feedback)
        ]
        trials = _try_all(pool, jobs, "trials", progress)
        faults = _grouped(trials, FAILED)
        notes = [f"it declines a task: {text}" for text in _grouped(trials, SKIPPED)]
        passed = [record for record in trials.values() if record["status"] == FINISHED]
        notes += sorted({record["warning"] for record in passed} - {""})
        if not passed and not faults:
            faults.append("it declines every task, so nothing could be checked")
        if not faults:
            notes.append(f"it passed {counted(len(passed), 'trial')}, on the {passed[0]['path']} path")
            played = dict.fromkeys(job.feedback for job in trials if trials[job]["status"] == FINISHED)
            claims = [CheckGuarantee(0, name, feedback) for feedback in played for name in TRIALS]
            trials = _try_all(pool, claims, "guarantees tried", progress)
            _judge_guarantees(trials, faults, notes)
    return Verdict(entry.label, faults, notes, _tracebacks(trials.values()))


def _try_all(pool: LocalPool, jobs: list[Any], what: str, progress: Progress) -> dict[Any, Record]:
    def listen(_job: Any, kind: str, _value: Any) -> None:
        if kind == COMPILING:
            progress.say(COMPILING_NOTICE)
        else:
            progress.tick()

    records = {}
    with progress.jobs(what, len(jobs), len(jobs)):
        for job, record in pool.run(jobs, listen):
            records[job] = record
            progress.advance(job, 1, ended=True)
            if record.get("overdue"):
                break
    return records


def _judge_guarantees(trials: dict[CheckGuarantee, Record], faults: list[str], notes: list[str]) -> None:
    passed = []
    for (_, name, feedback), record in trials.items():
        if record.get("overdue") or record.get("tested") is False:
            notes.append(f"its guarantee is undecided under {feedback} feedback: {record['reason']}")
        elif record["status"] == FAILED:
            faults.append(f"{record['reason']} [{name}; {feedback} feedback]")
        elif record.get("tested"):
            passed.append(name.partition("[")[0])
    if passed:
        where = listed(dict.fromkeys(passed), most=len(TRIALS))
        count = counted(len(passed), "trial")
        notes.append(f"it earned its alpha x OPT in {count}, on {where}; its exponent was not tested")
    elif all(record["status"] == SKIPPED for record in trials.values()):
        notes.append("it declares no guarantee for these problems, so how well it learns was not tested")


def _tracebacks(records: Iterable[Record]) -> list[str]:
    """One for each place that raised."""
    by_place: dict[str, str] = {}
    for record in records:
        if "traceback" in record:
            text = traceback_of(record)
            frames, _, _message = text.rpartition("\n")
            by_place.setdefault(frames, text)
    return list(by_place.values())


def _grouped(trials: dict[CheckAgent, Record], status: str) -> list[str]:
    """One line for the reasons that differ only in their numbers, with where they arose."""
    groups: dict[str, list[CheckAgent]] = defaultdict(list)
    for job, record in trials.items():
        if record["status"] == status:
            groups[_PARTICULARS.sub("", record["reason"])].append(job)
    return [f"{trials[jobs[0]]['reason']} [{_where(jobs)}]" for jobs in groups.values()]


def _where(jobs: list[CheckAgent]) -> str:
    problems = dict.fromkeys(job.problem for job in jobs)
    feedbacks = {job.feedback for job in jobs}
    tried = [name for name in PROBLEMS if any(gives(name, feedback) for feedback in feedbacks)]
    on = "every problem" if len(problems) == len(tried) else ", ".join(problems)
    kinds = "every" if len(feedbacks) == len(ALL_FEEDBACKS) else " and ".join(sorted(feedbacks))
    return f"{on}; {kinds} feedback"
