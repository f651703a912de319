"""ranking.png: under each feedback, the agents from best to worst, with their intervals."""

import pandas as pd

from drbandit.analysis.formatting import counted
from drbandit.analysis.results import Results
from drbandit.plot.axis_scales import log_axis, power_label
from drbandit.plot.regret_figure import strip_figure
from drbandit.plot.style import Canvas, Look, label, set_axis

# Inches.
_EDGE, _PLOT_WIDTH, _ROW, _TITLE, _BELOW, _LETTER = 0.2, 4.6, 0.28, 0.3, 0.75, 0.085


def ranking_figure(results: Results, looks: dict[str, Look]) -> Canvas:
    boards = [_board(results, feedback) for feedback in results.ranking["feedback"].unique()]
    if not boards:
        return strip_figure([], looks, "")
    left = 2 * _EDGE + _LETTER * max(len(label(agent)) for agent in looks)
    heights = [_ROW * (len(board) + 0.4) for _, _, board in boards]
    canvas = Canvas(left + _PLOT_WIDTH + 3 * _EDGE, _EDGE + sum(heights) + (_TITLE + _BELOW) * len(boards))
    top = _EDGE
    for (title, measure, board), height in zip(boards, heights, strict=True):
        canvas.text(_EDGE, top, label(title, int(canvas.width * 10)), weight="bold")
        axes = canvas.axes(left, top + _TITLE, _PLOT_WIDTH, height)
        axis = log_axis(board[["value", "low", "high"]])
        set_axis(axes, "x", axis, measure)
        for place, row in enumerate(board.itertuples()):
            look = looks[row.agent]
            axes.plot([row.low, row.high], [place] * 2, color=look.colour, lw=2)
            axes.plot(row.value, place, look.marker, color=look.colour, ms=8, mec="white", mew=0.6)
        axes.set_yticks(range(len(board)), [label(agent) for agent in board["agent"]])
        axes.set_ylim(len(board) - 0.3, -0.7)
        top += _TITLE + height + _BELOW
    return canvas


def _board(results: Results, feedback: str) -> tuple[str, str, pd.DataFrame]:
    """A title, the name of the measure, and a frame of agent, value, low and high."""
    ranking, board = (
        frame[(frame["feedback"] == feedback) & frame["rank"].notna()]
        for frame in (results.ranking, results.leaderboard)
    )
    if ranking["env"].nunique() == 1:
        first = ranking.iloc[0]
        measure = f"mean regret at T = {power_label(first['horizon'])}, with 95% interval"
        return f"{first['env']}, {feedback} feedback", measure, ranking.assign(value=ranking["regret"])
    if board.empty:
        return (
            f"No problem has a result for every agent under {feedback} feedback",
            "",
            board.assign(value=0.0),
        )
    count, measure, column = (
        board["averaged"].iloc[0],
        "geometric mean regret, with 95% interval",
        "geometric_mean",
    )
    if not count:
        count, measure, column = board["compared"].iloc[0], "mean rank", "mean_rank"
    return f"{counted(count, 'problem')}, {feedback} feedback", measure, board.assign(value=board[column])
