"""The files of a results folder."""

import os
from pathlib import Path

import pandas as pd

from drbandit.analysis.results import TUNING, Results
from drbandit.report.latex import latex

_TABLES = (
    "runs",
    "timings",
    "curves",
    "problems",
    "unfinished",
    "tuning",
    "rates",
    "ranking",
    "leaderboard",
    "guarantees",
)
_FIGURES = ("regret", "along_run", "ranking")
OUTPUTS = (
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf")),
    "tables.tex",
    "report.html",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_tables(results: Results, folder: str | os.PathLike[str]) -> None:
    """Write every CSV file, the raw results first."""
    folder = _made(folder)
    derived = {
        "runs": results.runs.drop(columns="seconds").astype({"commit_round": "Int64"}),
        "tuning": pd.DataFrame(columns=TUNING) if results.tuning is None else results.tuning,
    }
    for name in _TABLES:
        frame = derived[name] if name in derived else getattr(results, name)
        _as_text(frame).to_csv(
            folder / f"{name}.csv", index=False, lineterminator="\n", errors="backslashreplace"
        )


def write_report(results: Results, folder: str | os.PathLike[str]) -> None:
    """Write the figures, the LaTeX tables and the page."""
    # Imported here because the plotting libraries take a second to load.
    from drbandit.plot.ranking_figure import ranking_figure
    from drbandit.plot.regret_figure import strip_figure
    from drbandit.plot.regret_lines import gallery
    from drbandit.plot.style import agent_looks, house_style
    from drbandit.report.html_page import page

    folder, charts, looks = _made(folder), gallery(results), agent_looks(results)
    for name, text in (("tables.tex", latex(results)), ("report.html", page(results, charts, looks))):
        (folder / name).write_bytes(text.encode(errors="backslashreplace"))
    with house_style():
        strip_figure([each.horizons for each in charts.shown], looks, charts.footnote).save(folder / "regret")
        strip_figure([each.within for each in charts.shown], looks, charts.footnote).save(
            folder / "along_run"
        )
        ranking_figure(results, looks).save(folder / "ranking")


def _made(folder: str | os.PathLike[str]) -> Path:
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        risky = [t for t in frame[column].unique() if isinstance(t, str) and t.startswith(_FORMULA_STARTS)]
        if risky:
            texts = frame[column].astype(object)
            frame = frame.assign(**{column: texts.mask(texts.isin(risky), texts.map("'{}".format))})
    return frame
