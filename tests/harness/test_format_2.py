"""A results folder as the second format's release wrote it, with the CSV files that it wrote."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from drbandit.report import summary, write_tables
from drbandit.study import load_results

FORMAT_2 = Path(__file__).with_name("format_2")


@pytest.fixture
def results(tmp_path):
    return load_results(shutil.copytree(FORMAT_2, tmp_path / "stored"))


@pytest.mark.parametrize("name", ["runs.csv", "curves.csv"])
def test_every_old_column_keeps_its_order_and_its_digits(results, name, tmp_path):
    write_tables(results, tmp_path)
    old, new = (pd.read_csv(folder / name, dtype=str) for folder in (FORMAT_2, tmp_path))
    assert [column for column in new if column in old] == list(old)
    pd.testing.assert_frame_equal(new[list(old)], old)
    assert new["violation"].isna().all()


def test_it_opens_whole(results):
    assert len(results.runs) == 4 and results.unfinished.empty
    assert list(results.tuning["chosen"]) == [False, True]
    assert list(results.problems["changing"]) == [True, False]
    assert "switch.toml" in summary(results)
    fixed = "env != 'switch.toml'"
    ends = results.curves.query(f"{fixed} and round == 8")
    assert list(ends["offline_regret"]) == list(results.runs.query(fixed)["offline_regret"])
