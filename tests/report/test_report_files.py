import csv
import dataclasses
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from report_samples import RECORD, lost, results_of, run, runs_of, study

from drbandit.plot.regret_figure import strip_figure
from drbandit.plot.regret_lines import gallery
from drbandit.plot.style import agent_looks, house_style
from drbandit.report import OUTPUTS, summary, write_report, write_tables
from drbandit.report.html_page import page
from drbandit.report.latex import escape, latex

NAMES = ["=1+1", "<b>x</b>", "$x^$", "_a", "a&b_%", "@at", '[q="1,2"]--\\{', "*"]
ENV = "-<i>e</i>$^$#"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.texts = set(), set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name in ("href", "src")}

    def handle_data(self, data):
        self.texts.append(data)


def page_of(results):
    return page(results, gallery(results), agent_looks(results))


@pytest.fixture(scope="module")
def results():
    unfinished = [lost(reason="<script>alert(1)</script>", env=ENV, agent="+bad\x1b[31m")]
    return results_of(study([ENV], NAMES), unfinished, proven=False, upper_bound=1.5)


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    """Written under settings that would break a figure if they leaked in."""
    folder = tmp_path_factory.mktemp("report")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "axes.grid": False}):
        before = repr(dict.items(matplotlib.rcParams))
        write_tables(results, folder)
        write_report(results, folder)
        assert repr(dict.items(matplotlib.rcParams)) == before
    return folder


def test_exactly_the_listed_files_are_written(folder):
    assert sorted(os.listdir(folder)) == sorted(OUTPUTS)
    assert all(file.read_bytes().startswith(b"%PDF") for file in folder.glob("*.pdf"))


def test_names_stay_text_in_every_csv(folder):
    for file in folder.glob("*.csv"):
        rows = list(csv.DictReader(file.read_text().splitlines()))
        assert {row.get("env", f"'{ENV}") for row in rows} <= {f"'{ENV}"}
        if rows and "agent" in rows[0] and file.stem != "unfinished":
            assert {row["agent"] for row in rows} == {"'=1+1", "'@at", *NAMES} - {"=1+1", "@at"}


def test_runs_keep_every_digit_and_no_timing(results, folder, tmp_path):
    stored = pd.read_csv(folder / "runs.csv", converters={"alpha_regret": float})
    assert list(stored.alpha_regret) == list(results.runs.alpha_regret) and results.runs.agent[0] == "=1+1"
    write_tables(dataclasses.replace(results, runs=results.runs.assign(seconds=7.0)), tmp_path)
    changed = [f.name for f in tmp_path.iterdir() if f.read_bytes() != (folder / f.name).read_bytes()]
    assert changed == ["timings.csv"]


def test_the_page_is_self_contained_and_names_stay_text(folder):
    parsed = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert "script" not in parsed.tags
    assert all(link.startswith(("#", "data:")) for link in parsed.links)
    assert {*NAMES, ENV, "<script>alert(1)</script>", RECORD["command"]} <= set(parsed.texts)
    assert "x" not in parsed.texts and "e" not in parsed.texts
    for words in ("OPT is not proven", "1 run failed", "commits at round", "Time per agent", "A note."):
        assert words in " ".join(parsed.texts)


def test_an_agent_has_one_colour_in_every_figure_and_the_page(results, folder):
    source = (folder / "report.html").read_text(encoding="utf-8")
    images = [imread(file)[..., :3] for file in folder.glob("*.png")]
    for look in agent_looks(results).values():
        assert f".a{look.place} {{ --colour: {look.colour}; }}" in source
        assert all(pixels_of(image, look.colour) > 20 for image in images)


def pixels_of(image, colour):
    return (np.abs(image - np.float32(to_rgb(colour))) < 0.01).all(axis=-1).sum()


def test_names_stay_text_in_the_legend(results):
    with house_style():
        canvas = strip_figure([gallery(results).shown[0].horizons], agent_looks(results), "")
    texts = canvas.figure.legends[0].get_texts()
    assert [text.get_text() for text in texts] == NAMES and not any(text.get_parse_math() for text in texts)


@pytest.mark.parametrize(
    "regrets", [{10: [5], 100: [-3], 1000: [-90]}, {10: [0, 0], 100: [0, 0]}, {1: [7]}], ids=str
)
def test_curves_stay_visible(regrets, tmp_path):
    results = results_of(runs_of(regrets))
    looks = agent_looks(results)
    with house_style():
        figure = strip_figure([gallery(results).shown[0].horizons], looks, "").figure
        figure.savefig(tmp_path / "regret.png")
    image = imread(tmp_path / "regret.png")[::-1, :, :3]
    for axes in figure.axes:
        places = axes.transData.transform(axes.lines[0].get_xydata()).astype(int)
        assert len(places) == len(regrets) and all(axes.bbox.contains(*place) for place in places)
        assert all(pixels_of(image[y - 2 : y + 3, x - 2 : x + 3], looks["a"].colour) for x, y in places)
    assert "nan" not in re.findall("[a-z]+", page_of(results) + summary(results) + latex(results))


def test_latex_escapes():
    assert escape(r"a&b_% $x^$ \{") == r"a\&b\_\% \$x\textasciicircum{}\$ \textbackslash{}\{"
    source = latex(results_of([run(-1.5e7, seed=0), run(-2.5e7, seed=1)]))
    assert r"$-2{\times}10^{7} \pm 6.4{\times}10^{7}$" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    tables = latex(results_of(study([ENV, *"abcd"], NAMES, horizons=[10, 100]), [lost(env=ENV, agent="_a")]))
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{tables}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout


def test_the_summary_is_plain_text_that_hides_no_failure(results):
    text = summary(results)
    assert text.isascii() and "\x1b" not in text
    assert all(name in text for name in NAMES)
    assert r"Failed with bandit feedback, 1 run of +bad\x1b[31m: <script>" in text


def test_a_large_study_prints_its_leaderboard_and_keeps_each_problem_in_the_page():
    results = results_of(study([f"env{n}" for n in range(10)], "abcde", horizons=[10, 100], seeds=2))
    assert "geometric mean regret" in summary(results) and "env7" not in summary(results)
    source = page_of(results)
    assert "The median of 10 problems" in source and source.count("<figure>") == 6 * (1 + 10)


def test_a_study_with_no_finished_run_still_reports_why(tmp_path):
    results = results_of([], [lost("skipped", "needs gradients")])
    write_tables(results, tmp_path)
    write_report(results, tmp_path)
    assert sorted(os.listdir(tmp_path)) == sorted(OUTPUTS)
    assert "slope" in pd.read_csv(tmp_path / "rates.csv")
    assert "needs gradients" in summary(results)
    assert "needs gradients" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_frames_that_do_not_fit_are_refused(results):
    with pytest.raises(ValueError, match="runs has no column 'seed'"):
        dataclasses.replace(results, runs=results.runs.drop(columns="seed"))
    with pytest.raises(ValueError, match="an env that the problems do not"):
        summary(dataclasses.replace(results, problems=results.problems.assign(env="other")))


def test_plotting_loads_late_and_needs_no_display(tmp_path):
    script = """
import sys
from report_samples import results_of, run
from drbandit.report import summary, write_report, write_tables
results = results_of([run(1.0)])
write_tables(results, sys.argv[1]), summary(results)
assert not {"matplotlib", "seaborn"} & set(sys.modules)
write_report(results, sys.argv[1])
import matplotlib.pyplot as plt
assert plt.get_fignums() == [] and "tkinter" not in sys.modules
"""
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    command = [sys.executable, "-c", script, tmp_path]
    subprocess.run(
        command,
        cwd=Path(__file__).parents[1] / "support",
        env=environment | {"MPLBACKEND": "TkAgg"},
        check=True,
    )
    assert (tmp_path / "regret.png").stat().st_size > 10_000
