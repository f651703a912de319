"""Which charts a report has. `drbandit.plot` draws each of them."""

import contextlib
import math
import warnings
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

import matplotlib.style
import seaborn as sns
from cycler import cycler
from matplotlib.axes import Axes

from drbandit import plot
from drbandit.analysis.formatting import exponent, fixed, rounds
from drbandit.analysis.ranking import Contests, contests, shared_horizon
from drbandit.analysis.rates import series_slope
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.analysis.sweeps import families, swept
from drbandit.plot.dot_chart import LONGEST_NAME
from drbandit.plot.scales import set_x_axis
from drbandit.plot.style import MOST_NAMED, OTHERS, Look, add_legend, agent_looks, legend_height, short
from drbandit.report.sheet import FAINT_INK, SWEEP, Chart, Row, Sheet

INK = "#1c2128"
# Petroff's ten colours for readers with colour-vision deficiency, in an order that starts strong.
_COLOURS = "#832db6 #bd1f01 #3f90da #ffa90e #717581 #e76300 #a96b59 #94a4a2 #b9ac70 #92dadd".split()  # noqa: SIM905
_STYLE = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "font.family": "DejaVu Sans",
    "text.color": INK,
    "axes.edgecolor": "#afb8c1",
    "axes.labelcolor": FAINT_INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    # A set height spares Matplotlib from measuring each Axes to place its title.
    "axes.titley": 1.0,
    "grid.color": "#e8ebee",
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
}
# Pairs of problem and feedback. Past the first count each gets one chart; those past the second get none.
_MOST_DETAILED, _MOST_DRAWN = 8, 60
_MOST_SWEEPS = 12
_PAPER_RATES = (3 / 4, 5 / 6)
_SEEN = {"bandit": "noisy rewards only", "semi-bandit": "noisy rewards and gradients", "full": "with queries"}
_TOPICS = {
    "regret": (
        "What you pay",
        "reward lost against the best fixed action (OPT). A slope of 1 is a loss that never fades.",
    ),
    "offline_regret": (
        "The price of learning",
        "reward lost against an offline algorithm with exact gradients. Below zero, the agent beat it.",
    ),
    "dynamic_regret": ("The price of change", "reward lost against each round's own best action."),
    "alpha_regret": (
        "The guarantee",
        "theory promises only a share alpha of OPT. Below zero, the agent earned more than that.",
    ),
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """A report looks the same whatever style the caller has set."""
    with (
        matplotlib.style.context(["default", sns.axes_style("whitegrid"), _STYLE]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def is_detailed(results: Results) -> bool:
    return len(contests(results._series)) <= _MOST_DETAILED


def legend_of(results: Results) -> dict[str, Look]:
    looks = agent_looks(results._standing)
    names: dict[str, dict[str, None]] = {}
    for series in results._series:
        names.setdefault(series.agent, {})[results._shown(series.agent, series.feedback)] = None
    legend = {short(" or ".join(own)): looks[agent] for agent, own in names.items() if agent in looks}
    return legend | ({f"{len(names) - len(looks)} more": OTHERS} if len(names) > len(looks) else {})


def regret_sheet(results: Results) -> Sheet:
    """Any sweeps, then regret against the horizon."""
    charts = {key: _against_horizon(results, rivals) for key, rivals in _drawn(results).items()}
    note = "Points are means, and bars 95% intervals."
    if any(len(series.horizons) > 1 and not series.problem.changing for series in results._series):
        note += " Thin lines are slopes to compare with: the paper's are 3/4 with gradients and 5/6 without."
    return _sheet(results, _sweep_rows(results) + _rows(results, charts), note)


def along_run_sheet(results: Results) -> Sheet:
    charts = {key: _along_run(results, rivals) for key, rivals in _drawn(results).items()}
    note = "Lines are means, and bands 95% intervals. A ring is where an agent commits to one action."
    return _sheet(results, _rows(results, charts), note)


def ranking_sheet(results: Results) -> Sheet:
    fields: dict[str, list[Series]] = {}
    for series in results._series:
        fields.setdefault(series.feedback, []).append(series)
    charts: list[tuple[Hashable, Chart]] = []
    for feedback, field in fields.items():
        draw = partial(_ranking, results, feedback)
        charts.append((feedback, Chart(f"{feedback} feedback", "", draw, **_dot_room(results, field))))
    envs = list(dict.fromkeys(series.env for series in results._series))
    rows = [Row(envs[0] if len(envs) == 1 else f"{len(envs)} problems", charts)] if envs else []
    return Sheet(rows, {}, "Bars are 95% intervals." if rows else "No run finished.")


def _drawn(results: Results) -> Contests:
    return dict(list(contests(results._series).items())[:_MOST_DRAWN])


def _sheet(results: Results, rows: list[Row], note: str) -> Sheet:
    if len(contests(results._series)) > _MOST_DRAWN:
        note += f" Only the first {_MOST_DRAWN} charts are here: drbandit.plot draws any other."
    return Sheet(rows, legend_of(results), note if rows else "There is nothing to draw.")


def _rows(results: Results, charts: dict[tuple[str, str], list[Chart]]) -> list[Row]:
    """A row for each problem and feedback. If they are many or have one chart each, a grid of charts."""
    if is_detailed(results) and any(len(own) > 1 for own in charts.values()):
        return [
            Row(f"{env}, {_with_feedback(feedback)}", [((env, feedback), chart) for chart in own])
            for (env, feedback), own in charts.items()
            if own
        ]
    rows: dict[str, Row] = {}
    for (env, feedback), own in charts.items():
        for chart in own[:1]:
            row = rows.setdefault(feedback, Row(_with_feedback(feedback), []))
            row.charts.append(((env, feedback), chart._replace(heading=env, caption="")))
    return list(rows.values())


def _with_feedback(feedback: str) -> str:
    return f"{feedback} feedback" + (f" ({_SEEN[feedback]})" if feedback in _SEEN else "")


def _against_horizon(results: Results, rivals: list[Series]) -> list[Chart]:
    first, horizons = rivals[0], sorted({horizon for series in rivals for horizon in series.horizons})

    def chart(metric: str, remark: str = "", room: Any = (), **options: Any) -> Chart:
        def draw(ax: Axes) -> None:
            plot.regret(results, metric, first.feedback, env=first.env, legend=False, ax=ax, **options)
            if options.get("per_round"):
                set_x_axis(ax, "log", horizons)
                ax.axhline(0, color=INK, lw=0.6)
            ax.text(0.03, 0.97, remark, transform=ax.transAxes, va="top", size=8.5, parse_math=False)

        return Chart(*_TOPICS[metric], draw, **dict(room))

    if len(horizons) == 1:
        metrics = ("regret", "dynamic_regret") if first.problem.changing else ("regret",)
        return [chart(metric, room=_dot_room(results, rivals)) for metric in metrics]
    if first.problem.changing:
        rates = (min((s.theory for s in rivals if not math.isnan(s.theory)), default=1 / 2), 1)
        charts = [chart("regret", slopes=rates), chart("dynamic_regret", slopes=rates)]
    else:
        learning = chart("offline_regret", _slope_remark(rivals), slopes=_PAPER_RATES)
        charts = [chart("regret", slopes=(*_PAPER_RATES, 1)), learning]
    if all(sample.mean > 0 for series in rivals for sample in series.samples["alpha_regret"].values()):
        return [*charts, chart("alpha_regret", slopes=_PAPER_RATES)]
    # On its second line, clear of the line at zero.
    remark = "\nnot learning is below zero too" if first.problem.idle_share >= first.problem.alpha else ""
    return [*charts, chart("alpha_regret", remark, per_round=True, scale="linear")]


def _slope_remark(rivals: list[Series]) -> str:
    for series in rivals:
        if any(math.isclose(series.theory, rate) for rate in _PAPER_RATES):
            slope = series_slope(series, "offline_regret").value
            remark = f"{short(series.agent, 16)}: slope {fixed(slope)}, theory {exponent(series.theory)}"
            return "" if math.isnan(slope) else remark
    return ""


def _along_run(results: Results, rivals: list[Series]) -> list[Chart]:
    first, horizon = rivals[0], shared_horizon(rivals)
    if all(results._curves_of(series, horizon) is None for series in rivals):
        return []

    def chart(heading: str, caption: str, metric: str, scale: str) -> Chart:
        def draw(ax: Axes) -> None:
            options: dict[str, Any] = {"env": first.env, "scale": scale, "commits": True, "legend": False}
            plot.curves(results, metric, first.feedback, ax=ax, **options)
            ax.set_xlabel(f"round, in runs of T = {rounds(horizon)}")

        return Chart(heading, caption, draw)

    so_far = (
        "Regret so far",
        "reward lost against the best fixed action. A line that levels off has learnt.",
    )
    if first.problem.changing:
        return [
            chart(*_TOPICS["dynamic_regret"], "dynamic_regret", "linear"),
            chart(*so_far, "regret", "linear"),
        ]
    on_logs = ("On log-log axes", "the same, with the early rounds and the best agents in view.")
    return [chart(*so_far, "regret", "linear"), chart(*on_logs, "regret", "log")]


def _sweep_rows(results: Results) -> list[Row]:
    rows: dict[str, Row] = {}
    sweeps = swept(results._series)[:_MOST_SWEEPS]
    for option, env, feedback in sweeps:
        side, _, name = option.partition(".")
        alone = all(other == env for same, other, _ in sweeps if same == option)
        chart = _sweep(results, option, env, feedback)
        row = rows.setdefault(option, Row(f"Regret against the {side}'s {name}", []))
        row.charts.append((SWEEP, chart if alone else chart._replace(heading=f"{env}, {feedback}")))
    return list(rows.values())


def _sweep(results: Results, option: str, env: str, feedback: str) -> Chart:
    # The lines of an agent's sweep are families of agents, which the sheet's legend does not name.
    rivals = [series for series in results._series if (series.env, series.feedback) == (env, feedback)]
    names = [*map(short, families(rivals, option))][: MOST_NAMED + 1] if option.startswith("agent.") else []

    def draw(ax: Axes) -> None:
        plot.sweep(results, option, feedback=feedback, env=env, legend=False, ax=ax)
        if names:
            add_legend(ax, "", under=True)

    return Chart(f"{feedback} feedback", "", draw, legend=legend_height(names))


def _ranking(results: Results, feedback: str, ax: Axes) -> None:
    plot.ranking(results, feedback=feedback, ax=ax)


def _dot_room(results: Results, field: list[Series]) -> dict[str, float]:
    names = {short(results._shown(series.agent, series.feedback), LONGEST_NAME) for series in field}
    return {
        "height": 0.22 * (min(len(names), MOST_NAMED) + 1),
        "left": 0.3 + 0.075 * max(8, *map(len, names)),
    }
