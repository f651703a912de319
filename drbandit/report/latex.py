"""tables.tex: the leaderboard, the rankings and the guarantees, as floats for a paper."""

import re
from collections.abc import Iterable, Iterator

from drbandit.analysis.formatting import MISSING, tex_escaped
from drbandit.analysis.guarantees import MEANINGS, PLAIN_WORDS
from drbandit.analysis.results import Results
from drbandit.report.cautions import sampling_caveat
from drbandit.report.tables import AGENT, Table, leaderboard_tables, ranking_tables
from drbandit.report.theory_tables import guarantee_tables

_NUMBER = re.compile(r"(-?\d(?:[\d,.]*\d)?)(?:e(-?\d+))?")
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
# A float cannot break across pages.
_MOST_LINES = 32
_CAPTIONS = {
    "leaderboard": "Regret over all problems, with 95\\% intervals.",
    "ranking": "Mean and median regret, the worst run and the paired gap to the best, with 95\\% intervals.",
    "guarantees": "Guarantees as measurements. Promised ($\\alpha$), earned at horizon $T$, and not learning "
    "are shares of the best value found. Theory bounds $\\alpha$-regret by a multiple of $T$ to the power "
    "shown.",
}
_PRICES = (
    "Violation is the spending beyond the allowance. The order is by charged regret, which adds it at what "
    "the optimum earns for each unit. An agent that overspends in proportion to T has no rank."
)


def latex(results: Results) -> str:
    # Times are left out, so that the file is the same after every rerun.
    unwanted = ["time a round", "reward"]
    rankings = [table.without(unwanted) for table in ranking_tables(results).values()]
    verdicts = set(results.guarantees["held"])
    meanings = [f"[{PLAIN_WORDS[held]}] {MEANINGS[held]}" for held in MEANINGS if held in verdicts]
    prices = [_PRICES] if results._priced else []
    floats = [
        *_floats("leaderboard", leaderboard_tables(results).values(), prices),
        *_floats("ranking", rankings, [*prices, sampling_caveat(results)]),
        *_floats("guarantees", guarantee_tables(results).values(), meanings),
    ]
    return "\n\n".join(["% Needs \\usepackage{booktabs,graphicx}", *floats]) + "\n"


def _floats(kind: str, tables: Iterable[Table], remarks: list[str]) -> Iterator[str]:
    """The remarks go into the first float's caption."""
    for page, own in enumerate(_pages(tables), start=1):
        if page == 1:
            yield _float(own, " ".join([_CAPTIONS[kind], *map(tex_escaped, remarks)]), f"tab:{kind}")
        else:
            yield _float(own, _CAPTIONS[kind], f"tab:{kind}-{page}")


def _pages(tables: Iterable[Table]) -> Iterator[list[Table]]:
    page: list[Table] = []
    for table in tables:
        for start in range(0, len(table.rows), _MOST_LINES):
            part = table._replace(rows=table.rows[start : start + _MOST_LINES])
            if page and sum(len(each.rows) + 2 for each in [*page, part]) > _MOST_LINES:
                yield page
                page = []
            page.append(part)
    if page:
        yield page


def _float(tables: list[Table], caption: str, label: str) -> str:
    whole = tables[0]._replace(rows=[row for table in tables for row in table.rows])
    marks, notes = whole.footnotes()
    lines = [r"\begin{table}[tbp]", r"\centering\small", rf"\caption{{{caption}}}\label{{{label}}}\smallskip"]
    alignment = "".join("r" if numeric else "l" for numeric in whole.numeric)
    lines += [_SHRINK_TO_FIT, rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    lines.append(" & ".join(map(tex_escaped, whole.columns)) + r" \\")
    for table in tables:
        lines += [
            r"\midrule",
            rf"\multicolumn{{{len(alignment)}}}{{l}}{{\itshape {tex_escaped(table.title)}}} \\",
        ]
        for row in table.rows:
            cells = [_cell(*pair) for pair in zip(row.cells, whole.numeric, strict=True)]
            if mark := marks.pop(0):
                cells[whole.columns.index(AGENT)] += rf"\textsuperscript{{{mark}}}"
            lines.append(" & ".join(cells) + r" \\")
    lines += [r"\bottomrule", r"\end{tabular}}"]
    if notes:
        lines.append(r"\par\smallskip\raggedright\footnotesize " + ". ".join(map(tex_escaped, notes)) + ".")
    return "\n".join([*lines, r"\end{table}"])


def _cell(text: str, numeric: bool) -> str:
    if not numeric:
        return tex_escaped(text)
    return "--" if text == MISSING else _NUMBER.sub(_formula, text).replace("$ ± $", r" \pm ")


def _formula(found: re.Match[str]) -> str:
    digits = found[1].replace(",", "{,}")
    power = found[2]
    return f"${digits}$" if power is None else rf"${digits}{{\times}}10^{{{power}}}$"
