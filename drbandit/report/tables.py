"""The tables that people read, as text cells for the terminal, LaTeX and the page to set."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from drbandit.analysis.formatting import (
    MISSING,
    exponent,
    fixed,
    number,
    plus_or_minus,
    rounds,
    with_interval,
)
from drbandit.analysis.ranking import BEST
from drbandit.analysis.rates import OUTSIDE
from drbandit.analysis.results import Results

AGENT = "agent"
_WORDY = {AGENT, "problem", "case", "feedback", "held", "verdict", "proven", "status", "reason", "path"}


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

    def footnotes(self) -> tuple[list[str], list[str]]:
        """Each row's marks, such as "a,c", and the distinct notes, each after its mark."""
        order: dict[str, str] = {}
        marks = [
            ",".join(order.setdefault(part, _mark(len(order))) for part in row.note.split("; ") if part)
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
    columns, tables = ["rank", AGENT, "regret", "gap to the best", "verdict"], {}
    for (env, feedback), rows in by_contest(results.ranking).items():
        seeds = _span((row.seeds for row in rows if row.seeds), str)
        extent = f"T = {rounds(rows[0].horizon)}, {seeds} seed{'s' * (seeds != '1')}"
        tables[env, feedback] = Table(
            f"{env}, {feedback} feedback, {extent}", columns, [*map(_placing, rows)]
        )
    return tables


def _placing(row: Any) -> Row:
    gap = MISSING if row.verdict == BEST else plus_or_minus(row.gap, row.gap_high)
    return Row([_rank(row), row.agent, plus_or_minus(row.regret, row.high), gap, row.verdict], row.note)


def leaderboard_tables(results: Results) -> dict[str, Table]:
    """Only for a feedback with several problems: with one, the ranking says it all."""
    columns = ["rank", AGENT, "geometric mean regret", "ratio to the best", "mean rank", "wins"]
    problems = results.ranking.groupby("feedback")["env"].nunique()
    return {
        feedback: Table(
            f"{problems[feedback]} problems, {feedback} feedback", columns, [*map(_standing, rows)]
        )
        for feedback, rows in grouped(results.leaderboard, lambda row: row.feedback).items()
        if problems[feedback] > 1
    }


def _standing(row: Any) -> Row:
    mean = with_interval(row.geometric_mean, row.low, row.high)
    ratio = with_interval(row.ratio, row.ratio_low, row.ratio_high)
    wins = f"{row.wins} of {row.problems}"
    return Row([_rank(row), row.agent, mean, ratio, fixed(row.mean_rank), wins], row.note)


def _rank(row: Any) -> str:
    return MISSING if pd.isna(row.rank) else str(row.rank)


def slope_tables(results: Results) -> dict[tuple[str, str], Table]:
    columns = [AGENT, "T", "regret slope", "offline_regret slope", "theory", "held"]
    tables: dict[tuple[str, str], Table] = {}
    held = {(row.env, row.agent, row.feedback): row.held for row in results.guarantees.itertuples()}
    # Alpha-regret is nearly always negative and has no slope; `held` speaks for it.
    fits = grouped(
        results.rates[results.rates["metric"].isin(["regret", "offline_regret"])], lambda row: row[:3]
    )
    for (env, agent, feedback), (paid, learning) in fits.items():
        cells = [agent, _span((paid.min_horizon, paid.max_horizon), rounds), _slope(paid), _slope(learning)]
        cells += [
            exponent(paid.theory) if paid.guaranteed else "none",
            held.get((env, agent, feedback), MISSING),
        ]
        table = tables.setdefault((env, feedback), Table(f"{env}, {feedback} feedback", columns, []))
        table.rows.append(Row(cells, _slope_note(paid, learning)))
    return tables


def _slope(row: Any) -> str:
    return with_interval(row.slope, row.low, row.high, fixed)


def _slope_note(*fits: Any) -> str:
    """A reason that is not true of both slopes names its own."""
    parts = [[part for part in fit.note.split("; ") if part and part != OUTSIDE] for fit in fits]
    notes = [
        part
        if all(part in own for own in parts) or not part.startswith("no ")
        else f"{fit.metric} has {part}"
        for fit, own in zip(fits, parts, strict=True)
        for part in own
    ]
    return "; ".join(dict.fromkeys(notes))


def guarantee_tables(results: Results) -> dict[str, Table]:
    columns = ["feedback", AGENT, "alpha", "earned", "theory", "offline_regret slope", "held"]
    return {
        env: Table(f"{env}, case {rows[0].case}", columns, [_guarantee_row(row) for row in rows])
        for env, rows in grouped(results.guarantees, lambda row: row.env).items()
    }


def _guarantee_row(row: Any) -> Row:
    shares = [fixed(row.alpha), fixed(row.reward_share)]
    return Row([row.feedback, row.agent, *shares, exponent(row.theory), _slope(row), row.held], row.note)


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


def _problem_row(row: Any) -> Row:
    optimum = [_precise(row.optimum), _precise(row.upper_bound), "yes" if row.proven else "no"]
    limit = [_precise(row.limit), number(row.limit_error)]
    return Row([row.env, row.case, str(row.dim), fixed(row.alpha), *optimum, *limit])


def _precise(value: float) -> str:
    return f"{value:.6g}" if math.isfinite(value) else MISSING


def _span(values: Iterable[int], show: Callable[[int], str]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, (ordered[0], ordered[-1]))))
