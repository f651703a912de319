"""report.html: one file, with no script and nothing to fetch.

Its charts are inline SVG, filled in from the same panels as the figures. That is far quicker than
Matplotlib, so the page can show every problem of a large study.
"""

import math
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from drbandit.analysis import formatting
from drbandit.analysis.guarantees import MEANINGS
from drbandit.analysis.results import Results
from drbandit.plot import style as palette
from drbandit.plot.captions import GUIDE_MEANINGS
from drbandit.plot.panel_geometry import Panel
from drbandit.plot.regret_lines import Gallery
from drbandit.plot.style import Look
from drbandit.report import run_tables, tables
from drbandit.report.findings import cautions, extent, findings

# The plotting area of a chart, in SVG units.
_WIDTH, _HEIGHT = 290, 220
_MARKER_SIZE = 7.5
# A regret this many times the best gets the darkest cell.
_DARKEST_RATIO = 1000


class Cell(NamedTuple):
    text: str
    # From 0 to 1.
    shade: float = 0.0
    best: bool = False


def page(results: Results, charts: Gallery, looks: dict[str, Look]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("drbandit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(looks=looks, palette=palette, wording=formatting, width=_WIDTH, height=_HEIGHT)
    environment.globals.update(points=_points, outline=_outline, AGENT=tables.AGENT)
    boards = tables.leaderboard_tables(results)
    return environment.get_template("report.html").render(
        record=results.record,
        extent=extent(results),
        findings=findings(results),
        cautions=cautions(results),
        charts=charts,
        guide_meanings=GUIDE_MEANINGS,
        boards=boards,
        matrices={feedback: _matrix(results, feedback) for feedback in boards},
        rankings=tables.ranking_tables(results),
        slopes=tables.slope_tables(results),
        guarantees=tables.guarantee_tables(results),
        meanings=MEANINGS,
        splits=run_tables.split_tables(results),
        times=run_tables.time_table(results),
        unfinished=run_tables.unfinished_table(results),
        problems=tables.problem_table(results),
    )


def _points(panel: Panel, x: ArrayLike, y: ArrayLike) -> list[str]:
    """SVG coordinates of the points that have any."""
    across, down = _WIDTH * panel.x_axis.position(x), _HEIGHT * (1 - panel.y_axis.position(y))
    pairs = zip(np.ravel(across).tolist(), np.ravel(down).tolist(), strict=True)
    return [f"{a:.1f},{d:.1f}" for a, d in pairs if not math.isnan(d)]


def _outline(marker: str) -> str:
    style = MarkerStyle(marker)
    # Curves are flattened to about a unit, so a circle is drawn large and then scaled down.
    large = style.get_path().transformed(style.get_transform() + Affine2D().scale(10 * _MARKER_SIZE))
    corners = np.asarray(large.to_polygons()[0]) / 10
    return " ".join(f"{x:.2f},{-y:.2f}" for x, y in corners)


def _matrix(results: Results, feedback: str) -> tuple[list[str], dict[str, list[Cell]]]:
    """The agents in the leaderboard's order, and each problem's cell for each."""
    agents = list(results.leaderboard.loc[results.leaderboard["feedback"] == feedback, "agent"])
    rows = {}
    for (env, own_feedback), ranked in tables.by_contest(results.ranking).items():
        if own_feedback == feedback:
            cells = {row.agent: _cell(row, ranked[0].regret) for row in ranked if row.seeds}
            rows[env] = [cells.get(agent, Cell(formatting.MISSING)) for agent in agents]
    return agents, rows


def _cell(row: Any, least: float) -> Cell:
    shade = math.log(row.regret / least, _DARKEST_RATIO) if row.regret > least > 0 else 0.0
    return Cell(formatting.number(row.regret), min(shade, 1.0), row.rank == 1)
