"""Chooses agents' options on instances and seeds that are not reported, with the same effort for each."""

import dataclasses
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from drbandit.analysis.collect import collect
from drbandit.analysis.formatting import counted, rounds
from drbandit.analysis.overspending import overspends
from drbandit.analysis.series import loss_of
from drbandit.harness.execute_study import Runner
from drbandit.harness.plan import Cell
from drbandit.harness.plugins.resolve_names import env_entry
from drbandit.harness.progress import Progress
from drbandit.harness.request.choices import Choice, Variant
from drbandit.harness.request.messages import FAILED, Record
from drbandit.harness.request.settings import Settings
from drbandit.harness.result_frames import frames_of
from drbandit.harness.store import Store

# A regret below this share of T x OPT counts as that much, so that its logarithm exists.
_LEAST_REGRET = 1e-9


class _Trial(NamedTuple):
    """One candidate under one feedback. Without a score it cannot win."""

    runs: int
    score: float | None
    overspends: bool


def tune(settings: Settings, store: Store, progress: Progress) -> tuple[Settings, list[Record], list[str]]:
    """The settings with each tuned agent's winners in its place, a row for each candidate, and notes."""
    tuned = [choice for choice in settings.agent if choice.candidates]
    _check_fairness(settings, tuned)
    progress.say(f"Tuning {', '.join(choice.label for choice in tuned)}.")
    with Runner(_trial_settings(settings), store, progress, settings.tuning.first_instance) as runner:
        count = sum(len(choice.candidates) for choice in tuned)
        cells = _at_longest_shared_horizon([cell for cell in runner.plan() if cell.agent < count])
        manifest = runner.describe(cells)
        runner.play()
    frames = frames_of(manifest, runner.records.get)
    all_series = collect(frames["runs"], frames["curves"], frames["problems"], frames["unfinished"])
    overspenders = {(each.agent, each.feedback) for each in all_series if overspends(each, each.horizons[-1])}
    agents: list[Choice] = []
    rows: list[Record] = []
    notes = [_method(settings, cells, runner.without_instances())]
    labels = {choice.label for choice in settings.agent}
    for choice in settings.agent:
        if not choice.candidates:
            agents.append(choice)
            continue
        trials = _trials(choice, frames["runs"], frames["unfinished"], overspenders)
        chosen = []
        for text, feedbacks in _winners(trials).items():
            winner = _as_winner(choice, text, feedbacks, labels)
            agents.append(winner)
            rows += _rows(choice, winner, text, trials)
            chosen.append(f"{text} under {' and '.join(feedbacks)} feedback")
        notes.append(f"Tuning chose for {choice.label}: {'; '.join(chosen)}.")
    return dataclasses.replace(settings, agent=tuple(agents)), rows, notes


def _trial_settings(settings: Settings) -> Settings:
    """The candidates come first. The other agents are only loaded, so that a mistake in one shows at once."""
    plan = settings.tuning
    agents = [
        choice.as_candidate(candidate, _trial_label(choice, candidate))
        for choice in settings.agent
        for candidate in choice.candidates
    ]
    agents += [choice for choice in settings.agent if not choice.candidates]
    held_out = {"instances": plan.instances, "seeds": plan.seeds, "first_seed": plan.first_seed}
    held_out |= {"horizons": plan.horizon} if plan.horizon else {}
    return dataclasses.replace(settings, agent=tuple(agents)).changed(held_out)


def _trial_label(choice: Choice, candidate: Variant) -> str:
    """It holds the agent's own label too, since two agents may share a candidate."""
    return f"{choice.label}: {candidate.text}" if choice.has_own_label else candidate.text


def _check_fairness(settings: Settings, tuned: list[Choice]) -> None:
    if len({len(choice.candidates) for choice in tuned}) > 1:
        counts = ", ".join(f"{choice.label} has {len(choice.candidates)}" for choice in tuned)
        raise ValueError(
            f"tuning gives each agent the same effort, so each needs as many candidates: {counts}"
        )
    plan = settings.tuning
    if _overlap(plan.first_seed, plan.seeds, settings.first_seed, settings.most_seeds):
        raise ValueError("tuning would use seeds that the study reports; change first_seed under [tuning]")
    for choice in settings.env:
        own = env_entry(choice).instance
        if isinstance(own, int) and _overlap(plan.first_instance, plan.instances, own, settings.instances):
            raise ValueError(
                f"tuning would use instances of {choice.label} that the study reports; "
                "change first_instance under [tuning]"
            )


def _overlap(first: int, count: int, other_first: int, other_count: int) -> bool:
    return max(first, other_first) < min(first + count, other_first + other_count)


def _at_longest_shared_horizon(cells: list[Cell]) -> list[Cell]:
    horizons: dict[tuple[int, str], dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for cell in cells:
        horizons[cell.env, cell.feedback][cell.agent].add(cell.horizon)
    longest = {key: max(set.intersection(*each.values()), default=0) for key, each in horizons.items()}
    if not all(longest.values()):
        raise ValueError("the tuned agents share no horizon; give one as horizon under [tuning]")
    return [cell for cell in cells if cell.horizon == longest[cell.env, cell.feedback]]


def _trials(
    choice: Choice, runs: pd.DataFrame, unfinished: pd.DataFrame, overspenders: set[tuple[str, str]]
) -> dict[str, dict[str, _Trial]]:
    """By feedback and candidate."""
    labels = {candidate.text: _trial_label(choice, candidate) for candidate in choice.candidates}
    runs, unfinished = (frame[frame["agent"].isin(labels.values())] for frame in (runs, unfinished))
    trials: dict[str, dict[str, _Trial]] = {}
    for feedback in dict.fromkeys([*runs["feedback"], *unfinished["feedback"]]):
        finished = runs[runs["feedback"] == feedback]
        failed = unfinished[(unfinished["feedback"] == feedback) & (unfinished["status"] == FAILED)]
        most = finished["agent"].value_counts().max()
        trials[feedback] = {}
        for text, label in labels.items():
            own = finished[finished["agent"] == label]
            # A candidate that left runs out could win by those alone.
            is_whole = len(own) == most and label not in set(failed["agent"])
            score = _score(own) if is_whole else None
            trials[feedback][text] = _Trial(len(own), score, (label, feedback) in overspenders)
        if len(failed) and all(trial.score is None for trial in trials[feedback].values()):
            raise ValueError(f"no candidate of {choice.label} finished its runs: {failed['reason'].iloc[0]}")
    return trials


def _winners(trials: dict[str, dict[str, _Trial]]) -> dict[str, list[str]]:
    """The candidates that are best under some feedback, each with those feedbacks."""
    won: dict[str, list[str]] = defaultdict(list)
    # Feedbacks that it declines come last. A tie, as there, goes to a candidate that has already won.
    for feedback in sorted(trials, key=lambda kind: not any(trial.runs for trial in trials[kind].values())):
        standings = {
            text: (trial.score is None, trial.overspends, trial.score or 0.0)
            for text, trial in trials[feedback].items()
        }
        won[min([*won, *standings], key=standings.__getitem__)].append(feedback)
    return won


def _as_winner(choice: Choice, text: str, feedbacks: list[str], taken: set[str]) -> Choice:
    """`taken` are the labels that the study already has."""
    label = choice.label if choice.has_own_label else text
    if not choice.has_own_label and text in taken:
        label += " (tuned)"
    candidate = next(candidate for candidate in choice.candidates if candidate.text == text)
    return dataclasses.replace(choice.as_candidate(candidate, label), chosen_for=tuple(feedbacks))


def _rows(choice: Choice, winner: Choice, chosen: str, trials: dict[str, dict[str, _Trial]]) -> list[Record]:
    return [
        {
            "agent": winner.label,
            "feedback": feedback,
            "candidate": candidate.text,
            "options": candidate.point,
            "runs": trials[feedback][candidate.text].runs,
            "score": trials[feedback][candidate.text].score,
            "chosen": candidate.text == chosen,
        }
        for feedback in winner.chosen_for or ()
        if trials[feedback][chosen].runs
        for candidate in choice.candidates
    ]


def _score(runs: pd.DataFrame) -> float:
    """The geometric mean over problems of the mean loss, which unlike regret is not negative."""
    floor = _LEAST_REGRET * runs["horizon"] * runs["optimum"].abs()
    means = runs.assign(loss=loss_of(runs), floor=floor).groupby("env")[["loss", "floor"]].mean().max(axis=1)
    return math.exp(np.log(means.clip(lower=np.finfo(float).tiny)).mean())


def _method(settings: Settings, cells: list[Cell], without_instances: list[str]) -> str:
    plan = settings.tuning
    count = max(len(choice.candidates) for choice in settings.agent)
    horizons = ", ".join(map(rounds, sorted({cell.horizon for cell in cells})))
    text = (
        f"Each tuned agent had {counted(count, 'candidate')}, tried at T = {horizons} with "
        f"{counted(plan.seeds, 'seed')} from {plan.first_seed} on {counted(plan.instances, 'instance')} from "
        f"{plan.first_instance}, none of which is reported."
    )
    if without_instances:
        text += (
            f" Only the seeds were held out for {', '.join(without_instances)}, where there are no instances."
        )
    return text
