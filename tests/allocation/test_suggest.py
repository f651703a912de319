"""Histories as people save them, and `drbandit suggest`."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drbandit as dr
from drbandit.cli import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/budget"
CHANNELS = {"tv": (0, 9000), "search": (0, 9000)}
DATES = ["2026-03-06", "2026-03-13", "2026-03-20"]


# Most histories here have one-digit spends, to keep them short.
pytestmark = pytest.mark.filterwarnings("ignore:the history's rows spend", "ignore:the advice is outside")


def history_of(tmp_path, text, **options):
    (path := tmp_path / "history.csv").write_text(text, encoding="utf-8")
    return dr.Allocator(CHANNELS, 5000, history=path, **options).history


def dated(cells, header="week"):
    return f"{header},tv,search,reward\n" + "".join(f'"{cell}",1,2,3\n' for cell in cells)


def test_a_spreadsheet_with_a_title_notes_and_totals(tmp_path):
    history = history_of(
        tmp_path,
        "Spring campaign;;;;\n\nDatum;Notiz;Search (€);TV;Reward\n06.03.2026;Start;1.200,50 €;3.000;9.100\n"
        "13.03.2026;;900;0;8.000,25\n20.03.2026;offen;1.000;4.000;\n27.03.2026;;;;\nTotal;;3.100,50;7.000;17.100,25\n",
    )
    expected = [[3000, 1200.5, 9100], [0, 900, 8000.25], [4000, 1000, np.nan]]
    np.testing.assert_array_equal(history[["tv", "search", "reward"]], expected)
    assert history["Datum"].astype(str).tolist() == DATES and history["Notiz"].tolist() == [
        "Start",
        "",
        "offen",
    ]


def test_unlabelled_totals_are_not_a_day(tmp_path):
    assert len(history_of(tmp_path, "tv,search,reward\n1,2,5\n2,1,6\n1,1,4\n4,4,15\n")) == 3


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%a, %b %d, %Y",
        "%d %B %Y",
        "%d-%b-%y",
        "%Y-%m-%dT09:30:00Z",
        "Excel",
    ],
)
def test_dates_are_read_however_they_are_spelt(tmp_path, spelling):
    cells = [46087, 46094, 46101] if spelling == "Excel" else pd.to_datetime(DATES).strftime(spelling)
    assert history_of(tmp_path, dated(cells))["week"].astype(str).tolist() == DATES


def test_ambiguous_dates_need_a_format(tmp_path):
    text = dated(["01/02/2026", "01/03/2026"], header="when")
    with pytest.raises(
        ValueError, match="line 2: '01/02/2026' could be 01 February or 02 January; set date_format"
    ):
        history_of(tmp_path, text)
    history = history_of(tmp_path, text, date_format="%d/%m/%Y")
    plan = dr.Allocator(CHANNELS, 5000, history=history, date_format="%d/%m/%Y")
    plan.ask()
    assert plan.history["when"].astype(str).tolist() == ["2026-02-01", "2026-03-01", "2026-04-01"]


def test_a_note_does_not_make_a_day_a_summary(tmp_path):
    assert len(history_of(tmp_path, dated(["average", "total washout"], header="weather"))) == 2


def test_week_numbers_are_notes(tmp_path):
    assert history_of(tmp_path, dated(["1", "2"]))["week"].tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tv,search,sales\n1,2,3\n", "no column 'reward'.*Set reward ="),
        ("tv,serch,reward\n1,2,3\n", "no column 'search'; did you mean 'serch'"),
        ("tv,search,reward\n1,2,3\n1,,3\n", "line 3: the spend on 'search' is blank; write 0"),
        ("tv,search,reward\n-1,2,3\n", "line 2: the spend on 'tv' is negative"),
        ("tv,search,reward\n1,2,lots\n", "line 2"),
        (dated([*DATES, "2026-02-30"]), "line 5: cannot read '2026-02-30' as a date"),
        (dated([*DATES, ""]), "line 5: the date is missing"),
    ],
)
def test_a_bad_history_names_the_place(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        history_of(tmp_path, text)


@pytest.mark.parametrize("cell", [np.inf, "lots"])
def test_a_bad_frame_names_the_row(cell):
    with pytest.raises(ValueError, match="row 1: 'reward' must be a finite number"):
        dr.Allocator(CHANNELS, 5000, history=pd.DataFrame({"tv": 1, "search": 2, "reward": [3, cell]}))


def test_the_command_prints_what_the_guide_shows(tmp_path, capsys):
    files = [str(EXAMPLE / "plan.toml"), str(EXAMPLE / "history.csv")]
    assert main(["suggest", *files, "--figure", str(tmp_path / "curves.png")]) == 0
    printed, guide = capsys.readouterr().out, (ROOT / "docs/guides/budget.md").read_text(encoding="utf-8")
    shown = re.search(r"```text\n(Split for.*?)```", guide, re.S)[1]
    amount = r"\d[\d,]*(?:\.\d)?"
    assert re.sub(amount, "", printed).split() == re.sub(amount, "", shown).split()
    ours, theirs = (
        [float(n.replace(",", "")) for n in re.findall(amount, text)] for text in (printed, shown)
    )
    assert ours == pytest.approx(theirs, rel=0.05, abs=0.11)
    assert (tmp_path / "curves.png").stat().st_size > 10_000


def test_the_plan_can_name_its_history_and_how_to_read_it(tmp_path, capsys):
    (tmp_path / "past.csv").write_text("tv;search;reward\n1.000;2.000;9.000\n2.000;1.000;5.000\n")
    plan = 'budget = 3000\nhistory = { path = "past.csv", decimal = "," }\n'
    (tmp_path / "plan.toml").write_text(plan + "[channels]\ntv = [0, 900]\nsearch = [0, 1500]\n")
    assert main(["suggest", str(tmp_path / "plan.toml"), "--budget", "2500"]) == 0
    printed = capsys.readouterr().out
    assert "leave 100 of the budget unspent" in printed and "2 with a result" in printed


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("budgte = 5\n[channels]\ntv = [0, 9]", "did you mean 'budget'"),
        ("[channels]\ntv = [0, 9]\nbudget = 5", "'budget' belongs at the top"),
        ("budget = 5", "'channels' is missing"),
        ("budget = '5k'\n[channels]\ntv = [0, 9]", "budget must be a finite number"),
    ],
)
def test_a_bad_plan_says_why(tmp_path, capsys, plan, message):
    (tmp_path / "plan.toml").write_text(plan)
    assert main(["suggest", str(tmp_path / "plan.toml")]) != 0
    assert message in capsys.readouterr().err


def test_the_simulated_year_runs():
    year = runpy.run_path(str(ROOT / "scripts/budget_year.py"))["play_year"](0, 0.05, rough=False, days=30)
    assert 0 < year["best() at the end loses"] < year["an even split loses"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tv,search,reward\n3000,2000,9100\n4.000,1000,9000\n", "line 3: '4.000' is read as 4; set decimal"),
        ("tv,search,reward\n3,2,9.1\n4,1,9\n", "about 5 each, but the budget is 5,000"),
        ("week,tv,search,reward\n" + "2026-03-06,3000,2000,9100\n" * 2, "line 3 repeats an earlier row"),
    ],
)
def test_a_history_that_may_be_misread_warns(tmp_path, text, message):
    with pytest.warns(UserWarning, match=message):
        history_of(tmp_path, text)


def test_the_advice_on_thousands_works_at_the_top_of_a_plan(tmp_path, capsys):
    plan, history = tmp_path / "plan.toml", tmp_path / "history.csv"
    plan.write_text('budget = 5000\ndecimal = ","\n[channels]\ntv = [0, 9000]\nsearch = [0, 9000]\n')
    history.write_text("tv,search,reward\n3.000,2.000,9.100\n4.000,1.000,9.000\n2.000,3.000,9.200\n")
    assert main(["suggest", str(plan), str(history)]) == 0
    assert re.search(r"best guess: 9,\d\d\d ", capsys.readouterr().out)


def test_a_point_that_may_group_thousands_is_refused_in_a_limit():
    with pytest.raises(ValueError, match="write 4000 or 4.0000"):
        dr.Allocator(CHANNELS, 5000, limits=["tv >= 4.000"])
