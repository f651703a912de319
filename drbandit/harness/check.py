"""Tries an agent on small problems of every case, and says in plain words what is wrong with it."""

import contextlib
import dataclasses
import os
import re
from collections import defaultdict
from typing import Any

from drbandit.harness.plugins.resolve_names import agent_entry
from drbandit.harness.progress import COMPILING_NOTICE, Progress
from drbandit.harness.request.messages import (
    COMPILING,
    FAILED,
    FINISHED,
    SKIPPED,
    CheckAgent,
    Context,
    InspectAgent,
    Record,
)
from drbandit.harness.request.settings import read_choices
from drbandit.harness.run.check_trial import PROBLEMS
from drbandit.harness.workers.local_processes import LocalPool, refuse_in_worker
from drbandit.learning.protocol import FEEDBACKS
from drbandit.limits import positive_number


@dataclasses.dataclass(frozen=True)
class Verdict:
    """`faults` would fail or falsify a study's runs. `notes` are tasks declined, and advice."""

    agent: str
    faults: list[str]
    notes: list[str]

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        count = len(self.faults)
        head = f"{self.agent} has {count} fault{'s' * (count > 1)}." if count else f"{self.agent} is OK."
        lines = [f"- {fault}" for fault in self.faults] + [f"Note: {note}" for note in self.notes]
        return "\n".join([head, *lines])


def check_agent(agent: Any, *, time_limit: float = 60) -> Verdict:
    """Try `agent`, a class or any text that `--agent` takes, in a worker process as a study would.

    A trial that takes longer than `time_limit` seconds is a fault, and ends the check.
    """
    refuse_in_worker()
    choices = read_choices("agent", agent)
    if len(choices) > 1:
        raise ValueError("check one agent at a time")
    entry, progress = agent_entry(choices[0]), Progress()
    context = Context([], [entry], os.getcwd(), positive_number("time_limit", time_limit))

    def listen(_job: Any, kind: str, _value: Any) -> None:
        if kind == COMPILING:
            progress.say(COMPILING_NOTICE)

    trials: dict[CheckAgent, Record] = {}
    with contextlib.closing(LocalPool(context, 1)) as pool:
        ((_, traits),) = pool.run([InspectAgent(0)], listen)
        if traits["status"] == FAILED:
            return Verdict(entry.label, [traits["reason"]], [])
        jobs = [CheckAgent(0, problem, feedback) for feedback in FEEDBACKS for problem in PROBLEMS]
        for job, record in pool.run(jobs, listen):
            trials[job] = record
            if record.get("overdue"):
                break
    faults = _grouped(trials, FAILED)
    notes = [f"it declines a task: {text}" for text in _grouped(trials, SKIPPED)]
    passed = [record for record in trials.values() if record["status"] == FINISHED]
    notes += sorted({record["warning"] for record in passed} - {""})
    if not passed and not faults:
        faults.append("it declines every task, so nothing could be checked")
    if not faults:
        notes.append(f"it passed {len(passed)} trials, on the {passed[0]['path']} path")
    return Verdict(entry.label, faults, notes)


def _grouped(trials: dict[CheckAgent, Record], status: str) -> list[str]:
    """One line for the reasons that differ only in their numbers, with where they arose."""
    groups: dict[str, list[CheckAgent]] = defaultdict(list)
    for job, record in trials.items():
        if record["status"] == status:
            groups[re.sub(r"\[[^\]]*\]|(?<=outside ).*|[\d.e+-]*\d", "", record["reason"])].append(job)
    return [f"{trials[jobs[0]]['reason']} [{_where(jobs)}]" for jobs in groups.values()]


def _where(jobs: list[CheckAgent]) -> str:
    problems, feedbacks = dict.fromkeys(job.problem for job in jobs), {job.feedback for job in jobs}
    on = "every problem" if len(problems) == len(PROBLEMS) else ", ".join(problems)
    return f"{on}; {' and '.join(sorted(feedbacks))} feedback"
