"""The files of a results folder."""

import math
import os
from pathlib import Path

import numpy as np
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
_FIGURES = ("rates", "regret", "along_run", "ranking")
OUTPUTS = (
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf")),
    "tables.tex",
    "report.html",
)
_ROWS_AT_ONCE = 100_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_tables(results: Results, folder: str | os.PathLike[str]) -> None:
    """Write every CSV file of a results folder, the raw results first.

    Parameters
    ----------
    results : Results
        What `drbandit.run_study` or `drbandit.study.load_results` returned.
    folder : str or path
        Where to write. It is made if need be, and files of the same names in it are replaced.
    """
    folder = _made(folder)
    derived = {
        "runs": results.runs.drop(columns="seconds").astype({"commit_round": "Int64"}),
        "tuning": pd.DataFrame(columns=TUNING) if results.tuning is None else results.tuning,
    }
    for name in _TABLES:
        frame = derived[name] if name in derived else getattr(results, name)
        _write_csv(_as_text(frame), folder / f"{name}.csv")


def write_report(results: Results, folder: str | os.PathLike[str]) -> None:
    """Write the figures as PNG and PDF, `tables.tex` and `report.html`.

    Parameters
    ----------
    results : Results
        What `drbandit.run_study` or `drbandit.study.load_results` returned.
    folder : str or path
        Where to write. It is made if need be, and files of the same names in it are replaced.
    """
    # Imported here because the plotting libraries take a second to load.
    from drbandit.report import figures
    from drbandit.report.house_style import house_style
    from drbandit.report.html_page import page

    folder = _made(folder)
    (folder / "tables.tex").write_bytes(latex(results).encode(errors="backslashreplace"))
    with house_style():
        on_the_page = {
            "rates": figures.rates_sheet(results),
            "regret": figures.regret_sheet(results),
            "along_run": figures.along_run_sheet(results),
        }
        (folder / "report.html").write_bytes(page(results, on_the_page).encode(errors="backslashreplace"))
        for name, sheet in (on_the_page | {"ranking": figures.ranking_sheet(results)}).items():
            (folder / f"{name}.png").write_bytes(sheet.png)
            (folder / f"{name}.pdf").write_bytes(sheet.pdf)


def _made(folder: str | os.PathLike[str]) -> Path:
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        frame.head(0).to_csv(file, index=False, lineterminator="\n")
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            rows = _with_floats_written(frame.iloc[first : first + _ROWS_AT_ONCE])
            rows.to_csv(file, header=False, index=False, lineterminator="\n")


def _with_floats_written(frame: pd.DataFrame) -> pd.DataFrame:
    """Finding a float's digits is most of the work, and the metrics often repeat one another."""
    floats = frame.select_dtypes("float64")
    # By their bits, which tell -0 from 0.
    places, distinct = pd.factorize(floats.to_numpy(float).ravel().view(np.int64))
    texts = ["" if math.isnan(value) else repr(value) for value in distinct.view(float).tolist()]
    cells = np.array(texts, object)[places].reshape(floats.shape)
    written = pd.DataFrame(cells, floats.index, floats.columns, dtype=object)
    return frame.assign(**dict(written.items()))


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        risky = [t for t in frame[column].unique() if isinstance(t, str) and t.startswith(_FORMULA_STARTS)]
        if risky:
            texts = frame[column].astype(object)
            frame = frame.assign(**{column: texts.mask(texts.isin(risky), texts.map("'{}".format))})
    return frame
