"""tables.tex: the leaderboard, the rankings and the guarantees, as floats for a paper."""

import re
from collections.abc import Iterable, Iterator

from drbandit.analysis.formatting import MISSING, printable
from drbandit.analysis.results import Results
from drbandit.report.tables import Table, guarantee_tables, leaderboard_tables, ranking_tables

_ESCAPES = str.maketrans(
    {
        **{symbol: f"\\{symbol}" for symbol in "&%$#_{}"},
        # After a line break, LaTeX would read these as its options.
        **{symbol: f"{{{symbol}}}" for symbol in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)
_NUMBER = re.compile(r"(-?\d(?:[\d,.]*\d)?)(?:e(-?\d+))?")
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
# A float cannot break across pages.
_MOST_LINES = 36
_CAPTIONS = {
    "leaderboard": "Regret over all problems, with 95\\% intervals over seeds.",
    "ranking": "Mean regret, and the gap to the best agent paired by seed, with 95\\% intervals.",
    "guarantees": "Guarantees as measurements. Theory bounds $\\alpha$-regret by a multiple of $T$ to the "
    "power shown. Earned is the mean reward at the longest horizon, as a share of the best value found. "
    "A bound held if $\\alpha$-regret there was not positive: against a proven bound on the optimum (yes), "
    "or only against the best value found.",
}


def latex(results: Results) -> str:
    kinds = {
        "leaderboard": leaderboard_tables(results).values(),
        "ranking": ranking_tables(results).values(),
        "guarantees": guarantee_tables(results).values(),
    }
    floats = [
        _float(tables, _CAPTIONS[kind], f"tab:{kind}" + (f"-{page + 1}" if page else ""))
        for kind, parts in kinds.items()
        for page, tables in enumerate(_pages(parts))
    ]
    return "\n\n".join(["% Needs \\usepackage{booktabs,graphicx}", *floats]) + "\n"


def escape(text: str) -> str:
    return re.sub("-(?=-)", "-{}", printable(text).translate(_ESCAPES))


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
    lines.append(" & ".join(map(escape, whole.columns)) + r" \\")
    for table in tables:
        lines += [r"\midrule", rf"\multicolumn{{{len(alignment)}}}{{l}}{{\itshape {escape(table.title)}}} \\"]
        for row in table.rows:
            cells = [_cell(*pair) for pair in zip(row.cells, whole.numeric, strict=True)]
            mark = marks.pop(0)
            lines.append(" & ".join(cells) + (rf"\textsuperscript{{{mark}}}" if mark else "") + r" \\")
    lines += [r"\bottomrule", r"\end{tabular}}"]
    if notes:
        lines.append(r"\par\smallskip\raggedright\footnotesize " + ". ".join(map(escape, notes)) + ".")
    return "\n".join([*lines, r"\end{table}"])


def _cell(text: str, numeric: bool) -> str:
    if not numeric:
        return escape(text)
    return "--" if text == MISSING else _NUMBER.sub(_formula, text).replace("$ ± $", r" \pm ")


def _formula(found: re.Match[str]) -> str:
    digits, power = found[1].replace(",", "{,}"), found[2]
    return f"${digits}$" if power is None else rf"${digits}{{\times}}10^{{{power}}}$"
