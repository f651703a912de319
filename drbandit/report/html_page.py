"""report.html: one file, with no script and nothing to fetch.

It holds each figure's PNG once, and shows each chart through a window on it, so that charts can stand beside
their tables and reflow on a phone.
"""

import base64
import math
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from drbandit.analysis import formatting
from drbandit.analysis.guarantees import MEANINGS
from drbandit.analysis.ranking import contests
from drbandit.analysis.results import Results
from drbandit.plot.style import agent_looks
from drbandit.report import figures, run_tables, tables, theory_tables
from drbandit.report.findings import cautions, extent, findings, sampling_caveat
from drbandit.report.sheet import FAINT_INK, Sheet

_MARKER_SIZE = 7.5
# A regret this many times the best gets the darkest cell.
_DARKEST_RATIO = 1000
_MOST_NOTEBOOK_ROWS = 48


class Cell(NamedTuple):
    text: str
    # From 0 to 1.
    shade: float = 0.0
    best: bool = False


def page(results: Results, regret: Sheet, along_run: Sheet) -> str:
    boards = tables.leaderboard_tables(results)
    return _template("report.html", results).render(
        record=results.record,
        extent=extent(results),
        findings=findings(results),
        cautions=cautions(results),
        caveat=sampling_caveat(results),
        sheets={"regret": regret, "along": along_run},
        detailed=figures.is_detailed(results),
        changing=results._changing,
        boards=boards,
        matrices={feedback: _matrix(results, feedback) for feedback in boards},
        rankings=tables.ranking_tables(results),
        tuning=run_tables.tuning_table(results),
        slopes=theory_tables.slope_tables(results),
        guarantees=theory_tables.guarantee_tables(results),
        meanings={
            verdict: MEANINGS[verdict] for verdict in MEANINGS if verdict in set(results.guarantees["held"])
        },
        splits=run_tables.split_tables(results),
        times=run_tables.time_table(results),
        unfinished=run_tables.unfinished_table(results),
        problems=tables.problem_table(results),
    )


def notebook_view(results: Results) -> str:
    """The ranking and its figure, as a fragment of HTML."""
    boards = tables.leaderboard_tables(results)
    brief = boards and len(results.ranking) > _MOST_NOTEBOOK_ROWS
    with figures.house_style():
        small = len(contests(results._series)) <= 4
        return _template("notebook.html", results).render(
            sentences=[extent(results), *cautions(results), sampling_caveat(results)],
            tables=[*boards.values(), *([] if brief else tables.ranking_tables(results).values())],
            sheet=(figures.regret_sheet if small else figures.ranking_sheet)(results),
        )


def _template(name: str, results: Results) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("drbandit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    looks = agent_looks(results._standing)
    symbols = {agent: (to_hex(look.color), _outline(look.marker)) for agent, look in looks.items()}
    shown = {
        results._shown(s.agent, s.feedback): symbols[s.agent] for s in results._series if s.agent in looks
    }
    environment.globals.update(symbols=shown, AGENT=tables.AGENT, INK=figures.INK, FAINT_INK=FAINT_INK)
    environment.filters["png"] = lambda sheet: "data:image/png;base64," + base64.b64encode(sheet.png).decode()
    return environment.get_template(name)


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
            cells = {row.agent: _cell(row, ranked[0].dynamic_regret) for row in ranked if row.seeds}
            rows[env] = [cells.get(agent, Cell(formatting.MISSING)) for agent in agents]
    return [results._shown(agent, feedback) for agent in agents], rows


def _cell(row: Any, least: float) -> Cell:
    regret = row.dynamic_regret
    shade = math.log(regret / least, _DARKEST_RATIO) if regret > least > 0 else 0.0
    return Cell(formatting.number(regret), min(shade, 1.0), row.rank == 1)
