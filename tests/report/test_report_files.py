import base64
import csv
import dataclasses
import os
import pickle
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

from drbandit.analysis.formatting import tex_escaped
from drbandit.report import OUTPUTS, figures, summary, write_report, write_tables
from drbandit.report.house_style import house_style
from drbandit.report.html_page import page
from drbandit.report.latex import latex
from drbandit.report.run_tables import split_tables
from drbandit.report.sheet import Sheet
from drbandit.report.tables import ranking_tables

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
    """Without its charts, which take most of the time."""
    blank = Sheet([], {}, "")
    return page(results, dict.fromkeys(["rates", "regret", "along_run"], blank))


def in_words(results):
    """The terminal's summary, the page and the LaTeX, each on one line."""
    texts = summary(results), " ".join(Page(page_of(results)).texts), latex(results)
    return [" ".join(text.split()) for text in texts]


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
    assert {*NAMES, ENV, "<script>alert(1)</script>", RECORD["command"]} <= {
        text.strip() for text in parsed.texts
    }
    assert "x" not in parsed.texts and "e" not in parsed.texts
    for words in ("OPT is not proven", "1 run failed", "commit round", "Time per agent", "A note."):
        assert words in " ".join(parsed.texts)


def test_an_agent_has_one_colour_in_every_figure_and_the_page(folder):
    source = (folder / "report.html").read_text(encoding="utf-8")
    colours = set(re.findall('<polygon fill="(#.{6})"', source))
    assert len(colours) == len(NAMES)
    for file in folder.glob("*.png"):
        image = imread(file)
        assert all(pixels_of(image, colour) > 10 for colour in colours)


def test_each_chart_of_the_page_is_a_window_on_one_axes_of_the_figure(results, folder):
    with house_style():
        sheet = figures.regret_sheet(results)
    source, height = (folder / "report.html").read_text(encoding="utf-8"), sheet.size[1]
    assert base64.b64encode((folder / "regret.png").read_bytes()).decode() in source
    assert imread(folder / "regret.png").shape[1::-1] == sheet.size
    for window, ax in zip(sheet.windows[ENV, "bandit"], sheet.figure.axes, strict=True):
        box = ax.get_tightbbox()
        assert f'viewBox="{window.x} {window.y} {window.width} {window.height}"' in source
        assert window.x <= box.x0 and box.x1 <= window.x + window.width
        assert window.y <= height - box.y1 and height - box.y0 <= window.y + window.height
    assert [text.get_text() for text in sheet.figure.legends[0].get_texts()] == NAMES


def pixels_of(image, colour):
    return (np.abs(image - np.float32(to_rgb(colour))) < 0.01).all(axis=-1).sum()


@pytest.mark.parametrize(
    "regrets", [{10: [5], 100: [-3], 1000: [-90]}, {10: [0, 0], 100: [0, 0]}, {1: [7]}], ids=str
)
def test_awkward_regrets_print_no_nan(regrets):
    assert "nan" not in re.findall("[a-z]+", " ".join(in_words(results_of(runs_of(regrets)))))


def test_where_not_learning_would_pass_nothing_is_claimed():
    runs = runs_of({100: [10, 11], 1000: [99, 101]})
    for text in in_words(results_of(runs, idle_share=0.6)):
        assert "cannot test the guarantee" in text and "earned alpha" not in text
    for text in in_words(results_of(runs, idle_share=0.4)):
        assert "cannot test" not in text and "earned alpha; rate not tested" in text


def test_what_the_seeds_can_miss_is_said_once_and_agents_notes_are_shown():
    runs = runs_of({100: range(1, 9)}, note="delta is at its cap") + runs_of({1000: range(1, 9)}, note="")
    for text in in_words(results_of(runs)):
        # (11/12)^8 = 0.4985
        assert text.count("can miss") == 1 and "1 seed in 12 goes unseen half the time" in text
        assert "delta is at its cap (at T = 100)" in text


def test_a_changing_study_sets_slopes_beside_theory_and_marks_what_is_outside():
    covered = [run(t**0.5, horizon=t, theory=0.5, dynamic_regret=t**0.7) for t in (100, 10000)]
    outside = {"theory": np.nan, "outside": "the function changes"}
    fixed = [run(0.6 * t, agent="etc", horizon=t, dynamic_regret=0.7 * t, **outside) for t in (100, 10000)]
    results = results_of(covered + fixed, changing=True)
    terminal, *others = in_words(results)
    assert "T^(0.50 +- ?) T^(1/2)" in terminal and "a bandit T^(0.70 +- ?) T^(1/2)" in terminal
    assert "T^(1.00 +- ?) outside" in terminal and "guarantee of etc: the function changes" in terminal
    assert all("outside its guarantee: the function changes" in text for text in others)
    assert all("dynamic regret" in text for text in (terminal, *others))
    with house_style():
        assert figures.regret_sheet(results).figure.axes[1].get_ylabel() == "dynamic regret"


def test_the_table_under_the_curves_is_at_their_horizon():
    commit = {"commit_round": 100, "explore_regret": 70.0}
    runs = [run(100.0, **commit), run(40.0, seed=1), run(1e3, horizon=10**5, **commit), run(1.0, agent="b")]
    # The seed that never committed explored throughout.
    assert split_tables(results_of(runs))["e", "bandit"].rows[0].cells == [
        "a",
        "1e3",
        "100",
        "55",
        "15",
        "79%",
    ]


def test_time_and_queries_a_round_stand_beside_regret():
    played = {"commit_round": 999, "explore_regret": 1.0, "seconds": 0.002}
    results = results_of([run(1.0, horizon=10**6, queries=3 * 10**6, **played)])
    assert ranking_tables(results)["e", "bandit"].rows[0].cells[-2:] == ["2 us", "3"]
    assert "time a round queries a round 1 a 1 1 1 2 us 3" in in_words(results)[0]


def test_a_sweep_is_drawn_as_a_sweep():
    runs = [run(2.0 * dim, f"Q[dim={dim}]", **{"env.dim": dim}) for dim in (5, 10)]
    with house_style():
        (ax,) = figures.regret_sheet(results_of(runs)).figure.axes
    assert ax.get_xlabel() == "dim" and ax.lines[0].get_xydata().tolist() == [[5, 10], [10, 20]]


def test_results_pickle_once_their_tables_are_made():
    results = results_of([run(1.0)])
    text = summary(results)
    assert summary(pickle.loads(pickle.dumps(results))) == text


def test_a_notebook_shows_the_ranking_and_a_figure():
    parsed = Page(results_of([run(1.0, agent="<b>x</b>"), run(2.0)])._repr_html_())
    assert {"table", "img"} <= parsed.tags and {"best", "time a round"} <= set(parsed.texts)
    assert "x" not in parsed.texts and not matplotlib.pyplot.get_fignums()


def test_latex_escapes():
    assert tex_escaped(r"a&b_% $x^$ \{") == r"a\&b\_\% \$x\textasciicircum{}\$ \textbackslash{}\{"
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
    assert "geometric mean regret" in summary(results) and "env7, bandit" not in summary(results)
    with house_style():
        sheet = figures.regret_sheet(results)
    assert len(sheet.figure.axes) == len(sheet.windows) == 10 and "env7, bandit feedback" in page_of(results)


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
