"""The summary that a study prints."""

import textwrap

from drbandit.analysis.formatting import counted, printable
from drbandit.analysis.ranking import UNCLEAR
from drbandit.analysis.results import Results
from drbandit.analysis.series import join_notes
from drbandit.report.findings import cautions, extent, findings
from drbandit.report.run_tables import unfinished_table
from drbandit.report.tables import AGENT, Row, Table, leaderboard_tables, ranking_tables, slope_tables

_WIDTH = 100
# With more rows than this, several problems are shown only as their leaderboard.
_MOST_ROWS = 48
_KEY = (
    "Regret is reward lost against the best fixed action. A slope s means growth as T^s, fitted up to max T. "
    "Theory is the proven exponent of alpha-regret, and held says whether that bound was met. "
    "Intervals are 95%, over seeds."
)


def summary(results: Results) -> str:
    """The ranking, slopes and main findings as plain text."""
    boards = list(leaderboard_tables(results).values())
    detailed = not boards or len(results.ranking) <= _MOST_ROWS
    slopes, several = slope_tables(results), results.runs["agent"].nunique() > 1
    tables = [_merged(table, slopes[key]) for key, table in ranking_tables(results).items() if detailed]
    blocks = [_set(table) for table in tables + (boards if several or not detailed else [])]
    if blocks:
        blocks.append(
            _wrapped(_KEY if detailed else "ranking.csv, rates.csv and report.html have each problem.")
        )
    sentences = [extent(results), *findings(results), *cautions(results)]
    for (status, agent, feedback, envs, count, reasons), _ in unfinished_table(results).rows:
        where = f" on {envs}" if len(results.problems) > 1 else ""
        runs, reason = f"{counted(int(count), 'run')} of {agent}", reasons.partition("\n")[0]
        sentences.append(f"{status.capitalize()} with {feedback} feedback, {runs}{where}: {reason}")
    sentences += results.record.get("notes", [])
    return "\n\n".join([*blocks, "\n".join(_wrapped(sentence, "- ") for sentence in sentences)])


def _merged(ranking: Table, slopes: Table) -> Table:
    """One line an agent: its place and regret, then its slopes."""
    fits, rows = {row.cells[0]: row for row in slopes.rows}, []
    for (rank, agent, regret, _, verdict), note in ranking.rows:
        (_, span, *fitted), fit_note = fits[agent]
        close = "not separated from the best" if verdict == UNCLEAR else ""
        notes = join_notes(close, *note.split("; "), *fit_note.split("; "))
        rows.append(Row([rank, agent, regret.replace("±", "+-"), *fitted, span.split()[-1]], notes))
    columns = ["#", AGENT, "regret", "regret slope", "offline_regret slope", "theory", "held", "max T"]
    return Table(ranking.title, columns, rows)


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
