"""The tables that people read, as text cells for the terminal, LaTeX and the page to set."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from drbandit.analysis.formatting import (
    MISSING,
    duration,
    fixed,
    number,
    plus_or_minus,
    rounds,
    with_interval,
)
from drbandit.analysis.ranking import BEST
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, seconds_per_round

AGENT = "agent"
_WORDY = {AGENT, "problem", "case", "feedback", "held", "verdict", "proven", "status", "reason", "path"}
_WORDY |= {"slope of", "growth of", "guarantee", "candidate", "chosen", ""}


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

    def only(self, columns: Iterable[str]) -> "Table":
        """Those of the columns that it has."""
        places = [self.columns.index(column) for column in columns if column in self.columns]
        rows = [Row([row.cells[place] for place in places], row.note) for row in self.rows]
        return Table(self.title, [self.columns[place] for place in places], rows)

    def footnotes(self) -> tuple[list[str], list[str]]:
        """Each row's marks, such as "a,c", and the distinct notes, each after its mark."""
        order: dict[str, str] = {}
        marks = [
            ",".join(
                sorted({order.setdefault(part, _mark(len(order))) for part in row.note.split("; ") if part})
            )
            for row in self.rows
        ]
        return marks, [f"({mark}) {note}" for note, mark in order.items()]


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
    columns = ["rank", AGENT, "mean regret", "verdict", "median", "worst", "gap to the best"]
    columns += ["dynamic regret", "reward", "time a round", "queries a round"]
    shown = [column for column in columns if results._changing or column not in ("dynamic regret", "reward")]
    all_series, tables = {(s.env, s.feedback, s.agent): s for s in results._series}, {}
    for (env, feedback), rows in by_contest(results.ranking).items():
        played = [row for row in rows if row.seeds]
        seeds, instances = (
            span((getattr(row, name) for row in played), str) for name in ("seeds", "instances")
        )
        extent = f"{instances} instances x " * (instances != "1") + f"{seeds} seed{'s' * (seeds != '1')}"
        title = f"{env}, {feedback} feedback, T = {rounds(rows[0].horizon)}, {extent}"
        placings = [_placing(results, row, all_series[env, feedback, row.agent]) for row in rows]
        tables[env, feedback] = Table(title, columns, placings).only(shown)
    return tables


def _placing(results: Results, row: Any, series: Series) -> Row:
    cells = [
        _rank(row),
        results._shown(row.agent, row.feedback),
        plus_or_minus(row.regret, row.high),
        row.verdict,
    ]
    cells += [with_interval(row.median, row.median_low, row.median_high), number(row.worst)]
    cells += [MISSING if row.verdict == BEST else plus_or_minus(row.gap, row.gap_high)]
    pace = duration(seconds_per_round(series, row.horizon)) if row.seeds else MISSING
    cells += [number(row.dynamic_regret), number(row.reward), pace, number(row.queries_per_round)]
    return Row(cells, row.note)


def leaderboard_tables(results: Results) -> dict[str, Table]:
    """Only for a feedback with several problems: with one, the ranking says it all."""
    measure = f"geometric mean {'dynamic ' * results._changing}regret"
    columns = ["rank", AGENT, measure, "ratio to the best", "mean rank", "wins"]
    problems = results.ranking.groupby("feedback")["env"].nunique()
    return {
        feedback: Table(
            f"{problems[feedback]} problems, {feedback} feedback",
            columns,
            [_standing(results, r) for r in rows],
        )
        for feedback, rows in grouped(results.leaderboard, lambda row: row.feedback).items()
        if problems[feedback] > 1
    }


def _standing(results: Results, row: Any) -> Row:
    mean = with_interval(row.geometric_mean, row.low, row.high)
    ratio = with_interval(row.ratio, row.ratio_low, row.ratio_high)
    name, wins = results._shown(row.agent, row.feedback), f"{row.wins} of {row.problems}"
    return Row([_rank(row), name, mean, ratio, fixed(row.mean_rank), wins], row.note)


def _rank(row: Any) -> str:
    return MISSING if pd.isna(row.rank) else str(row.rank)


def problem_table(results: Results) -> Table:
    columns = [
        "problem",
        "case",
        "dim",
        "alpha",
        "best found",
        "upper bound",
        "proven",
        "limit",
        "limit_error",
    ]
    return Table("", columns, [*map(_problem_row, results.problems.itertuples())])


def is_stated(problem: Any) -> bool:
    """Whether a problem's optimum rests on its user's word alone."""
    return bool(getattr(problem, "stated", False)) and not problem.proven


def _problem_row(row: Any) -> Row:
    proven = "yes" if row.proven else "stated" if is_stated(row) else "no"
    optimum = [_precise(row.optimum), _precise(row.upper_bound), proven]
    limit = [_precise(row.limit), number(row.limit_error)]
    return Row([row.env, row.case, str(row.dim), fixed(row.alpha), *optimum, *limit])


def _precise(value: float) -> str:
    return f"{value:.6g}" if math.isfinite(value) else MISSING


def span(values: Iterable[int], show: Callable[[int], str]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, (ordered[0], ordered[-1]))))
