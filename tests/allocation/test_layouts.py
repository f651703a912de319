"""Histories as people keep them, and as the first release saved them."""

import contextlib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drbandit as dr
from drbandit.allocation.command import suggest
from drbandit.data import read_toml

HISTORIES = Path(__file__).with_name("histories")
FORMAT_1 = Path(__file__).with_name("format_1")
AMOUNTS = ["tv", "search", "social", "revenue"]
CLEAN = pd.read_csv(HISTORIES / "clean.csv", parse_dates=["week"])

pytestmark = pytest.mark.filterwarnings("error")


def read(source, **options):
    return dr.Allocator(**read_toml(HISTORIES / "plan.toml"), history=source, **options).history


def assert_clean(history):
    np.testing.assert_array_equal(history[AMOUNTS], CLEAN[AMOUNTS])


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("dollars", None),
        ("kronor", None),
        ("long", None),
        ("iso-weeks-newest-first", None),
        ("thousands-header", None),
        ("future-zeros", "line 16: from here on there are only zeros"),
        ("two-regions", "differ in 'region', are summed"),
    ],
)
def test_each_kind_reads_as_the_clean_file(name, doubt):
    with pytest.warns(UserWarning, match=doubt) if doubt else contextlib.nullcontext():
        history = read(HISTORIES / f"{name}.csv").sort_values("week")
    assert_clean(history)
    assert list(history["week"]) == list(CLEAN["week"])


def test_subtotals_and_averages_are_not_weeks():
    assert_clean(read(HISTORIES / "subtotals.csv"))
    table = pd.read_csv(HISTORIES / "subtotals.csv")
    assert_clean(read(table.rename(columns={"week": "label"})))


def test_numbered_weeks_get_the_advice_of_dated_ones():
    numbered, dated = (
        suggest(HISTORIES / "plan.toml", HISTORIES / name).splitlines()
        for name in ("subtotals.csv", "clean.csv")
    )
    assert numbered == ["Split for the next week:", *dated[1:]]


def test_a_dash_is_zero_and_na_is_not_yet_in():
    history = read(HISTORIES / "dash-and-pending.csv")
    assert_clean(history[:-1])
    np.testing.assert_array_equal(history[AMOUNTS].iloc[-1], [9000, 0, 4000, np.nan])


@pytest.mark.parametrize(
    ("spelling", "step"),
    [("%Y-%m", "MS"), ("%b-%y", "MS"), ("w/c %d %b %Y", "7D"), ("Week %V %G", "7D"), ("%G-%V", "7D")],
)
def test_periods_are_dated_in_any_order(spelling, step):
    starts = pd.date_range("2025-12-01", periods=14, freq=step)[::-1]
    assert list(read(CLEAN.assign(week=starts.strftime(spelling)))["week"]) == list(starts)


def test_running_numbers_give_the_order():
    assert_clean(read(CLEAN.assign(week=[f"Week {(45 + n) % 52 + 1}" for n in range(14)]).iloc[::-1]))


@pytest.mark.parametrize("labels", [CLEAN["week"].dt.strftime("%b-%d"), list("abcdefghijklmn")])
def test_periods_that_are_not_understood_ask(labels):
    with pytest.warns(UserWarning, match="'week'.*is not understood, so the rows are taken as oldest first"):
        assert_clean(read(CLEAN.assign(week=labels)))


def test_rows_of_one_date_that_nothing_tells_apart_ask():
    with pytest.warns(UserWarning, match="row 1 has the date of an earlier row"):
        assert len(read(pd.read_csv(HISTORIES / "two-regions.csv").drop(columns="region"))) == 28


def test_a_long_table_may_share_out_the_reward_and_keeps_its_controls():
    table = pd.read_csv(HISTORIES / "long.csv").assign(promo=[1, 0] * 21)
    table["revenue"] *= np.repeat([0.5, 0.25, 0.25], 14)
    with pytest.warns(UserWarning, match="'revenue' differs between the channels of one period"):
        history = read(table, controls=["promo"])
    assert_clean(history)
    assert history["promo"].tolist() == [1, 0] * 7
    with pytest.raises(ValueError, match="a row for each channel, named in 'channel'"):
        read(table.rename(columns={"spend": "outlay"}))


def test_the_sheet_with_the_channels_is_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["Figures from finance"]}).to_excel(book, sheet_name="About", index=False)
        CLEAN.to_excel(book, sheet_name="Weeks", index=False)
    assert_clean(read(tmp_path / "book.xlsx"))


@pytest.mark.parametrize("name", ["dated", "undated", "week-labels"])
def test_files_of_the_first_release_open_whole(name):
    warnings.filterwarnings("ignore", "the advice is outside|.*is not understood")
    saved = FORMAT_1 / f"{name}.csv"
    plan = dr.Allocator({"tv": (0, 9000), "search": (500, 9000)}, 5000, 40, saved, reward="revenue")
    assert plan.history.to_csv(index=False, lineterminator="\n") == saved.read_text()
    results = pd.read_csv(saved)["revenue"].count()
    text = suggest(FORMAT_1 / "plan.toml", None if name == "dated" else saved)
    assert f"History: {results} with a result, 1 open." in text


def test_numbered_weeks_that_recur_by_region_ask_and_by_year_do_not():
    weeks = CLEAN.assign(week=range(1, 15))
    twice = pd.concat([weeks.assign(part="a"), weeks.assign(part="b")], ignore_index=True)
    with pytest.warns(UserWarning, match="differ in 'region', and each counts as a period"):
        read(twice.rename(columns={"part": "region"}))
    with warnings.catch_warnings(action="error"):
        assert len(read(twice.rename(columns={"part": "year"}))) == 28
