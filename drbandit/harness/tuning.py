"""Chooses agents' options on instances and seeds that are not reported, with the same effort for each."""

import dataclasses
import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import counted, rounds
from drbandit.harness.execute_study import Runner
from drbandit.harness.plan import Cell
from drbandit.harness.plugins.resolve_names import env_entry
from drbandit.harness.progress import Progress
from drbandit.harness.request.messages import FAILED, Record
from drbandit.harness.request.option_syntax import parse_spec
from drbandit.harness.request.settings import Choice, Settings
from drbandit.harness.result_frames import frames_of
from drbandit.harness.store import Store

# A regret below this share of T x OPT counts as that much, so that its logarithm exists.
_LEAST_REGRET = 1e-9


def tune(settings: Settings, store: Store, progress: Progress) -> tuple[Settings, list[Record], list[str]]:
    """The settings with each tuned agent's winners in its place, a row for each candidate, and notes."""
    tuned = [choice for choice in settings.agent if choice.candidates]
    _check_fairness(settings, tuned)
    plan = settings.tuning
    # A candidate's label holds its agent's too, since two agents may share a candidate.
    candidates = [
        dataclasses.replace(choice, label=_trial_label(choice, text), what=text, candidates=())
        for choice in tuned
        for text in choice.candidates
    ]
    held_out = {"instances": plan.instances, "seeds": plan.seeds, "first_seed": plan.first_seed}
    trials = dataclasses.replace(settings, agent=tuple(candidates), **held_out)
    progress.say(f"Tuning {', '.join(choice.label for choice in tuned)}.")
    with Runner(
        trials.changed({"horizons": plan.horizon} if plan.horizon else {}),
        store,
        progress,
        plan.first_instance,
    ) as runner:
        cells = _at_longest_shared_horizon(runner.plan())
        manifest = runner.describe(cells)
        runner.play()
    frames = frames_of(manifest, runner.records.get)
    agents, rows, notes = [], [], [_method(settings, cells, runner.without_instances())]
    for choice in settings.agent:
        taken = {other.label for other in settings.agent if other is not choice}
        winners = _winners(choice, frames, taken, rows) if choice.candidates else [choice]
        agents += winners
        if choice.candidates:
            chosen = [
                f"{winner.what} under {' and '.join(winner.chosen_for or ())} feedback" for winner in winners
            ]
            notes.append(f"Tuning chose for {choice.label}: {'; '.join(chosen)}.")
    return dataclasses.replace(settings, agent=tuple(agents)), rows, notes


def _trial_label(choice: Choice, text: str) -> str:
    return text if choice.label == choice.what else f"{choice.label}: {text}"


def _check_fairness(settings: Settings, tuned: list[Choice]) -> None:
    if len({len(choice.candidates) for choice in tuned}) > 1:
        counts = ", ".join(f"{choice.label} has {len(choice.candidates)}" for choice in tuned)
        raise ValueError(
            f"tuning gives each agent the same effort, so each needs as many candidates: {counts}"
        )
    plan = settings.tuning
    if _overlap(plan.first_seed, plan.seeds, settings.first_seed, settings.seeds):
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


def _winners(choice: Choice, frames: dict[str, Any], taken: set[str], rows: list[Record]) -> list[Choice]:
    """The best candidate under each feedback, which adds its rows. `taken` are other agents' labels."""
    texts = {_trial_label(choice, text): text for text in choice.candidates}
    runs, unfinished = (frames[name][frames[name]["agent"].isin(texts)] for name in ("runs", "unfinished"))
    won: dict[str, list[str]] = defaultdict(list)
    declined = []
    for feedback in dict.fromkeys([*runs["feedback"], *unfinished["feedback"]]):
        own = {
            text: runs[(runs["agent"] == label) & (runs["feedback"] == feedback)]
            for label, text in texts.items()
        }
        failed = unfinished[(unfinished["status"] == FAILED) & (unfinished["feedback"] == feedback)]
        # A candidate that left runs out could win by those alone.
        most, broken = max(map(len, own.values())), {texts[label] for label in failed["agent"]}
        scores = {
            text: _score(part) for text, part in own.items() if 0 < len(part) == most and text not in broken
        }
        if not scores and broken:
            raise ValueError(f"no candidate of {choice.label} finished its runs: {failed['reason'].iloc[0]}")
        if not scores:
            declined.append(feedback)
            continue
        best = min([*filter(scores.__contains__, won), *scores], key=scores.__getitem__)
        won[best].append(feedback)
        rows += [
            {"agent": _label(choice, best, taken), "feedback": feedback, "candidate": text}
            | {
                "options": _tuned_options(choice, text),
                "score": scores.get(text),
                "runs": len(part),
                "chosen": text == best,
            }
            for text, part in own.items()
        ]
    # The study then shows why it declines them.
    won[next(iter(won), choice.candidates[0])] += declined
    return [
        dataclasses.replace(
            choice, label=_label(choice, text, taken), what=text, chosen_for=tuple(kinds), candidates=()
        )
        for text, kinds in won.items()
        if kinds
    ]


def _tuned_options(choice: Choice, text: str) -> dict[str, Any]:
    fixed = parse_spec(choice.what)[1]
    return {name: value for name, value in parse_spec(text)[1].items() if name not in fixed}


def _label(choice: Choice, winner: str, taken: set[str]) -> str:
    if choice.label != choice.what:
        return choice.label
    return f"{winner} (tuned)" if winner in taken else winner


def _score(runs: pd.DataFrame) -> float:
    """The geometric mean over problems of the mean dynamic regret, which unlike regret is not negative."""
    floor = _LEAST_REGRET * runs["horizon"] * runs["optimum"].abs()
    means = runs.assign(floor=floor).groupby("env")[["dynamic_regret", "floor"]].mean().max(axis=1)
    return math.exp(np.log(means.clip(lower=np.finfo(float).tiny)).mean())


def _method(settings: Settings, cells: list[Cell], without_instances: list[str]) -> str:
    plan, count = settings.tuning, max(len(choice.candidates) for choice in settings.agent)
    horizons = ", ".join(map(rounds, sorted({cell.horizon for cell in cells})))
    text = (
        f"Each tuned agent had {counted(count, 'candidate')}, tried at T = {horizons} with "
        f"{counted(plan.seeds, 'seed')} from {plan.first_seed} on {counted(plan.instances, 'instance')} from "
        f"{plan.first_instance}, none of which is reported."
    )
    alone = f" Only the seeds were held out for {', '.join(without_instances)}, where there are no instances."
    return text + alone * bool(without_instances)
