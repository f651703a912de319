"""report.html: one file, with no script and nothing to fetch.

It holds each figure's PNG once, and shows each chart through a window on it, so that charts can stand beside
their tables and reflow on a phone.
"""

import base64
import math
import re
from typing import Any, NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup, escape
from matplotlib.colors import to_hex
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from drbandit.analysis.formatting import MISSING, number
from drbandit.analysis.guarantees import MEANINGS, PLAIN_WORDS
from drbandit.analysis.leaderboard import measure_name
from drbandit.analysis.ranking import OVERSPENDS, contests
from drbandit.analysis.results import Results
from drbandit.report import figures, run_tables, tables, theory_tables
from drbandit.report.answer import answer
from drbandit.report.cautions import cautions, sampling_caveat
from drbandit.report.findings import extent, guarantee_findings, winners_besides
from drbandit.report.house_style import FAINT_INK, INK, house_style
from drbandit.report.sheet import Sheet

_POWER = re.compile(r"(\bT|\(1 \+ delay\))\^(?:\(([-+\d./ ]+)\)|(-?\d+(?:\.\d+)?))")
_MARKER_SIZE = 7.5
# A regret this many times the best gets the darkest cell.
_DARKEST_RATIO = 1000
_MOST_NOTEBOOK_ROWS = 48
_MOST_NOTEBOOK_CONTESTS = 4


class Cell(NamedTuple):
    text: str
    # From 0 to 1.
    shade: float = 0.0
    best: bool = False


def page(results: Results, sheets: dict[str, Sheet]) -> str:
    """`sheets` are those of the figures "rates", "regret" and "along_run"."""
    featured = results._featured
    boards = tables.leaderboard_tables(featured)
    opening = answer(results)
    verdicts = set(results.guarantees["held"])
    return _template("report.html", results).render(
        record=results.record,
        answer=opening,
        extent=extent(results),
        findings=[*winners_besides(featured, opening), *guarantee_findings(results)],
        cautions=cautions(results),
        caveat=sampling_caveat(results),
        sheets=sheets,
        detailed=figures.is_detailed(results),
        changing=results._changing,
        priced=results._priced,
        measure=measure_name(results._series),
        boards=boards,
        matrices={feedback: _matrix(featured, feedback) for feedback in boards},
        rankings=tables.ranking_tables(results),
        featured=set(featured.problems["env"]),
        tuning=run_tables.tuning_table(results),
        slopes=theory_tables.slope_tables(results),
        guarantees=theory_tables.guarantee_tables(results),
        meanings={PLAIN_WORDS[held]: meaning for held, meaning in MEANINGS.items() if held in verdicts},
        splits=run_tables.split_tables(results),
        times=run_tables.time_table(results),
        unfinished=run_tables.unfinished_table(results),
        problems=tables.problem_table(results),
    )


def notebook_view(results: Results) -> str:
    """The answer, the ranking and a figure, as a fragment of HTML."""
    results = results._featured
    shown = list(tables.leaderboard_tables(results).values())
    if not shown or len(results.ranking) <= _MOST_NOTEBOOK_ROWS:
        shown += tables.ranking_tables(results).values()
    is_small = len(contests(results._series)) <= _MOST_NOTEBOOK_CONTESTS
    with house_style():
        return _template("notebook.html", results).render(
            answer=answer(results),
            sentences=[extent(results), *cautions(results), sampling_caveat(results)],
            tables=shown,
            sheet=figures.regret_sheet(results) if is_small else figures.ranking_sheet(results),
        )


def _template(name: str, results: Results) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("drbandit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    looks = figures.looks_of(results)
    symbols = {agent: (to_hex(look.color), _outline(look.marker)) for agent, look in looks.items()}
    environment.globals.update(symbols=symbols, AGENT=tables.AGENT, INK=INK, FAINT_INK=FAINT_INK)
    environment.filters.update(png=_data_address, powers=_with_powers)
    return environment.get_template(name)


def _data_address(sheet: Sheet) -> str:
    return "data:image/png;base64," + base64.b64encode(sheet.png).decode()


def _with_powers(sentence: str) -> Markup:
    """
    >>> print(_with_powers("<a> has T^0.75, not T^(5/6)."))
    &lt;a&gt; has T<sup>0.75</sup>, not T<sup>5/6</sup>.
    """

    def raised(found: re.Match[str]) -> str:
        return f"{found[1]}<sup>{(found[2] or found[3]).replace('+-', '±')}</sup>"

    return Markup(_POWER.sub(raised, str(escape(sentence))))


def _outline(marker: str) -> str:
    style = MarkerStyle(marker)
    # Curves are flattened to about a unit, so a circle is drawn large and then scaled down.
    large = style.get_path().transformed(style.get_transform() + Affine2D().scale(5 * _MARKER_SIZE))
    corners = np.asarray(large.to_polygons()[0]) / 5
    return " ".join(f"{x:.1f},{-y:.1f}" for x, y in corners)


def _matrix(results: Results, feedback: str) -> tuple[list[str], dict[str, list[Cell]]]:
    """The agents in the leaderboard's order, and each problem's cell for each."""
    agents = list(results.leaderboard.loc[results.leaderboard["feedback"] == feedback, "agent"])
    rows = {}
    for (env, own_feedback), ranked in tables.by_contest(results.ranking).items():
        if own_feedback == feedback:
            cells = {row.agent: _cell(row, _loss(ranked[0])) for row in ranked if row.seeds}
            rows[env] = [cells.get(agent, Cell(MISSING)) for agent in agents]
    return agents, rows


def _cell(row: Any, least: float) -> Cell:
    if row.verdict == OVERSPENDS:
        return Cell(OVERSPENDS, shade=1.0)
    loss = _loss(row)
    shade = math.log(loss / least, _DARKEST_RATIO) if loss > least > 0 else 0.0
    return Cell(number(loss), min(shade, 1.0), best=row.rank == 1)


def _loss(row: Any) -> float:
    charge = row.charged_regret - row.regret
    return row.dynamic_regret if math.isnan(charge) else row.dynamic_regret + charge
