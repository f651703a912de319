"""The tables that people read, as text cells for the terminal, LaTeX and the page to set."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import pandas as pd

from drbandit.analysis.collect import completed_problems
from drbandit.analysis.formatting import (
    MISSING,
    counted,
    duration,
    fixed,
    number,
    plus_or_minus,
    rounds,
    with_interval,
)
from drbandit.analysis.leaderboard import measure_name
from drbandit.analysis.ranking import BEST
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, seconds_per_round

AGENT = "agent"
# These columns are set flush left.
_WORDY = {AGENT, "problem", "case", "feedback", "verdict", "proven", "status", "reason", "path"}
_WORDY |= {"slope of", "candidate", "chosen", ""}
_CASES = {
    "A": "monotone, on a set that holds zero",
    "B": "not monotone, on a down-closed set",
    "C": "monotone, on a set without zero",
    "D": "not monotone, on a general set",
}

# A row's text by its column's heading.
Cells = dict[str, str]


class Row(NamedTuple):
    cells: list[str]
    note: str = ""


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[Row]

    @property
    def numeric(self) -> list[bool]:
        return [column not in _WORDY for column in self.columns]

    def named_rows(self) -> list[tuple[Cells, str]]:
        """Each row's cells by their headings, and its note."""
        return [(dict(zip(self.columns, row.cells, strict=True)), row.note) for row in self.rows]

    def without(self, columns: Collection[str]) -> "Table":
        return table_of(self.title, self.named_rows(), columns)

    def footnotes(self) -> tuple[list[str], list[str]]:
        """Each row's marks, such as "a,c", and the distinct notes, each after its mark."""
        mark_of: dict[str, str] = {}
        marks = []
        for row in self.rows:
            parts = filter(None, row.note.split("; "))
            own = {mark_of.setdefault(part, _mark(len(mark_of))) for part in parts}
            marks.append(",".join(sorted(own)))
        return marks, [f"({mark}) {note}" for note, mark in mark_of.items()]


def table_of(title: str, rows: list[tuple[Cells, str]], unwanted: Collection[str] = ()) -> Table:
    """From each row's cells and its note."""
    columns = [column for column in rows[0][0] if column not in unwanted] if rows else []
    return Table(title, columns, [Row([cells[column] for column in columns], note) for cells, note in rows])


def _mark(index: int) -> str:
    return (_mark(index // 26 - 1) if index >= 26 else "") + chr(ord("a") + index % 26)


def grouped(frame: pd.DataFrame, key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    """Rows by key, in order. Far quicker than a frame for each group."""
    groups: dict[Any, list[Any]] = {}
    for row in frame.itertuples(index=False):
        groups.setdefault(key(row), []).append(row)
    return groups


def by_contest(frame: pd.DataFrame) -> dict[tuple[str, str], list[Any]]:
    return grouped(frame, lambda row: (row.env, row.feedback))


def ranking_tables(results: Results) -> dict[tuple[str, str], Table]:
    unwanted = [] if results._changing else ["dynamic regret", "reward"]
    if not results._priced:
        unwanted += ["violation", "charged regret"]
    if not (results.ranking["queries_per_round"] > 0).any():
        unwanted.append("queries a round")
    by_key = {series.key: series for series in results._series}
    tables = {}
    for (env, feedback), rows in by_contest(results.ranking).items():
        title = f"{env}, {feedback} feedback, T = {rounds(rows[0].horizon)}, {_draws(rows)}"
        placings = [(_placing(row, by_key[env, row.agent, feedback]), row.note) for row in rows]
        tables[env, feedback] = table_of(title, placings, unwanted)
    return tables


def _draws(rows: list[Any]) -> str:
    played = [row for row in rows if row.seeds]
    seeds = span((row.seeds for row in played), str)
    instances = span((row.instances for row in played), str)
    draws = "1 seed" if seeds == "1" else f"{seeds} seeds"
    return draws if instances == "1" else f"{instances} instances x {draws}"


def _placing(row: Any, series: Series) -> Cells:
    return {
        "rank": _rank(row),
        AGENT: row.agent,
        "mean regret": plus_or_minus(row.regret, row.high),
        "violation": plus_or_minus(row.violation, row.violation_high),
        "charged regret": number(row.charged_regret),
        "verdict": row.verdict,
        "median": with_interval(row.median, row.median_low, row.median_high),
        "worst": number(row.worst),
        "gap to the best": MISSING if row.verdict == BEST else plus_or_minus(row.gap, row.gap_high),
        "dynamic regret": number(row.dynamic_regret),
        "reward": number(row.reward),
        "time a round": duration(seconds_per_round(series, row.horizon)) if row.seeds else MISSING,
        "queries a round": number(row.queries_per_round),
    }


def leaderboard_tables(results: Results) -> dict[str, Table]:
    """Only for a feedback with several problems: with one, the ranking says it all."""
    measure = measure_name(results._series)
    unwanted = [] if results._priced else ["mean violation"]
    problems = results.ranking.groupby("feedback")["env"].nunique()
    tables = {}
    for feedback, rows in grouped(results.leaderboard, lambda row: row.feedback).items():
        if problems[feedback] > 1:
            standings = [(_standing(row, measure), row.note) for row in rows]
            tables[feedback] = table_of(
                f"{problems[feedback]} problems, {feedback} feedback", standings, unwanted
            )
    return tables


def _standing(row: Any, measure: str) -> Cells:
    return {
        "rank": _rank(row),
        AGENT: row.agent,
        f"geometric mean {measure}": with_interval(row.geometric_mean, row.low, row.high),
        "mean violation": number(row.violation),
        "ratio to the best": with_interval(row.ratio, row.ratio_low, row.ratio_high),
        "mean rank": fixed(row.mean_rank),
        "wins": f"{row.wins} of {row.problems}",
    }


def _rank(row: Any) -> str:
    return MISSING if pd.isna(row.rank) else str(row.rank)


def problem_table(results: Results) -> Table:
    problems = completed_problems(results.problems)
    optional = {"greedy set": "greedy", "allowance": "allowance"}
    unwanted = [heading for heading, column in optional.items() if problems[column].isna().all()]
    return table_of("", [(_problem(row), "") for row in problems.itertuples()], unwanted)


def problem_description(problem: Any) -> str:
    """From a row of `problems`, to follow its name and "is"."""
    dimensions = counted(problem.dim, "dimension")
    best = "The optimum" if problem.proven else "The best value found"
    sentences = [
        f"of case {problem.case}: {_CASES[problem.case]}, in {dimensions}.",
        f"{best} earns {_precise(problem.optimum)} a round.",
    ]
    if not math.isnan(problem.greedy):
        sentences.append(
            f"The greedy set, which offline regret is against, earns {_precise(problem.greedy)}."
        )
    if not math.isnan(problem.allowance):
        sentences.append(f"The allowance is {_precise(problem.allowance)} a round.")
    return " ".join(sentences)


def is_stated(problem: Any) -> bool:
    """Whether a problem's optimum rests on its user's word alone."""
    return bool(problem.stated) and not problem.proven


def _problem(row: Any) -> Cells:
    proven = "yes" if row.proven else "no"
    return {
        "problem": row.env,
        "case": row.case,
        "dim": str(row.dim),
        "alpha": fixed(row.alpha),
        "allowance": _precise(row.allowance),
        "best found": _precise(row.optimum),
        "greedy set": _precise(row.greedy),
        "upper bound": _precise(row.upper_bound),
        "proven": "stated" if is_stated(row) else proven,
        "limit": _precise(row.limit),
        "limit_error": number(row.limit_error),
    }


def _precise(value: float) -> str:
    return f"{value:.6g}" if math.isfinite(value) else MISSING


def span(values: Iterable[int], show: Callable[[int], str]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, (ordered[0], ordered[-1]))))
