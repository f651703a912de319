"""The summary that a study prints: who lost least and, apart from that, the rates against their theory."""

import math
import textwrap
from typing import Any

from drbandit.analysis.formatting import MISSING, counted, exponent, fixed, listed, number, printable
from drbandit.analysis.guarantees import CONSISTENT, HELD, HELD_FOR_FOUND, TOO_FAST, UNDECIDED, UNTESTABLE
from drbandit.analysis.ranking import UNCLEAR, UNRANKED
from drbandit.analysis.results import Results
from drbandit.report.findings import cautions, extent, guarantee_findings, sampling_caveat, winners
from drbandit.report.run_tables import unfinished_table
from drbandit.report.tables import AGENT, Row, Table, by_contest, leaderboard_tables, ranking_tables
from drbandit.report.theory_tables import Slope, claims

_WIDTH = 100
# With more rows than this, several problems are shown only as their leaderboard.
_MOST_ROWS = 48
_MOST_NOTES = 6
_VERDICTS = {
    HELD: "held",
    HELD_FOR_FOUND: "held, against the best value found",
    CONSISTENT: "the rate fits",
    TOO_FAST: "FAILED: grew faster",
    UNDECIDED: "undecided",
    UNTESTABLE: "this problem cannot test it",
}
_REGRET = "Who lost least. Regret is the reward lost over T rounds, against the best fixed action."
_DYNAMIC = " Dynamic regret is against each round's own best action."
_RATES = (
    "Rates against theory. A guarantee bounds alpha_regret, the shortfall from a share of the optimum. "
    "Where that is below zero, the growth of a larger regret is shown, if one is positive at every T."
)


def summary(results: Results) -> str:
    """The ranking, the rates against their theory, and what to know before quoting them, as plain text."""
    boards = list(leaderboard_tables(results).values())
    detailed = not boards or len(results.ranking) <= _MOST_ROWS
    several = len(results._standing) > 1
    blocks = [*(_rankings(results) if detailed else []), *(boards if several or not detailed else [])]
    text = [_wrapped(_REGRET + _DYNAMIC * results._changing), *map(_set, blocks)] if blocks else []
    if detailed and (rates := _rates(results)):
        text += [_wrapped(_RATES), *map(_set, rates)]
    sentences = [extent(results) + ("" if detailed else " report.html has each problem.")]
    sentences += winners(results) if boards and several else []
    sentences += [*guarantee_findings(results), *cautions(results), *_agent_notes(results)]
    sentences += [*_unfinished(results), *results.record.get("notes", []), sampling_caveat(results)]
    return "\n\n".join([*text, "\n".join(_wrapped(sentence, "- ") for sentence in sentences if sentence)])


def _rankings(results: Results) -> list[Table]:
    """Without intervals: a remark says where the best agent's lead is within them."""
    extras = ["dynamic regret", "time a round"]
    extras += ["queries a round"] * bool((results.ranking["queries_per_round"] > 0).any())
    placings, tables = by_contest(results.ranking), []
    for key, table in ranking_tables(results).items():
        kept = table.only(["rank", AGENT, *extras])
        rows = [
            Row([*cells[:2], *map(number, (row.regret, row.median, row.worst)), *cells[2:], _remark(row)])
            for (cells, _), row in zip(kept.rows, placings[key], strict=True)
        ]
        columns = ["#", AGENT, "mean regret", "median", "worst", *kept.columns[2:], ""]
        tables.append(Table(table.title, columns, rows))
    return tables


def _remark(row: Any) -> str:
    return {UNCLEAR: "too close to call", UNRANKED: "no run at this T"}.get(row.verdict, "")


def _rates(results: Results) -> list[Table]:
    columns = [AGENT, "feedback", "theory", "measured", "growth of", "dynamic regret", "guarantee"]
    tables: dict[str, Table] = {}
    for series, row, metric, growth, dynamic in claims(results):
        theory = "outside" if row is None else f"T^({exponent(row.theory)})"
        cells = [
            results._shown(series.agent, series.feedback),
            series.feedback,
            theory,
            _power(growth),
            metric,
        ]
        cells += [_power(dynamic), f"none: {series.outside}" if row is None else _VERDICTS[row.held]]
        tables.setdefault(series.env, Table(series.env, columns, [])).rows.append(Row(cells))
    shown = [column for column in columns if results._changing or column != "dynamic regret"]
    return [table.only(shown) for table in tables.values()]


def _power(fit: Slope) -> str:
    margin = "" if math.isnan(fit.high) else f" +- {fixed(fit.high - fit.slope)}"
    return MISSING if math.isnan(fit.slope) else f"T^({fixed(fit.slope)}{margin.replace(' +- 0.00', '')})"


def _agent_notes(results: Results) -> list[str]:
    """A sentence for each thing that an agent said."""
    said: dict[tuple[str, str], dict[str, None]] = {}
    for series in results._series:
        if note := series.agent_note():
            said.setdefault((series.agent, note), {})[series.feedback] = None
    sentences = [f"{agent}, with {listed(kinds)} feedback: {note}." for (agent, note), kinds in said.items()]
    if len(sentences) > _MOST_NOTES:
        sentences[_MOST_NOTES:] = ["report.html has more notes from the agents."]
    return sentences


def _unfinished(results: Results) -> list[str]:
    sentences = []
    for (status, agent, feedback, envs, count, reasons), _ in unfinished_table(results).rows:
        where = f" on {envs}" if len(results.problems) > 1 else ""
        runs, reason = f"{counted(int(count), 'run')} of {agent}", reasons.partition("\n")[0]
        sentences.append(f"{status.capitalize()} with {feedback} feedback, {runs}{where}: {reason}")
    return sentences


def _set(table: Table) -> str:
    marks, notes = table.footnotes()
    lines = [table.columns, *([printable(cell) for cell in row.cells] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = [printable(table.title)]
    for cells, mark in zip(lines, ["", *marks], strict=True):
        padded = [
            cell.rjust(width) if numeric else cell.ljust(width)
            for cell, width, numeric in zip(cells, widths, table.numeric, strict=True)
        ]
        text.append("  ".join(["", *padded, mark and f"({mark})"]).rstrip())
    return "\n".join(text + [_wrapped(note, "  ") for note in notes])


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
