"""One entry in the table of metrics reaches every place where numbers are shown."""

import json
import subprocess
import sys

import pytest
from harness_support import REPOSITORY

# In a process of its own, because the table is read as the package loads.
PROGRAM = """
import json, pathlib, sys
from drbandit.metrics import METRICS, Metric

for metric in (
    Metric("doubled", "twice the regret", lambda sums: 2 * (sums.best - sums.earned), has_curve=True),
    Metric("effort", "effort", lambda sums: 1 + sums.queries, is_additive=False, has_curve=True),
    Metric("unsummed", "read off the run"),
):
    METRICS[metric.name] = metric

import pandas as pd
import drbandit as dr
from drbandit.report import figures, write_tables

results = dr.load_results(sys.argv[1])
write_tables(results, ".")
runs = pd.read_csv("runs.csv")
curves = pd.read_csv("curves.csv")
env = dr.RecordRegret(dr.BanditEnv(dr.Problem(dr.Quadratic([[0]], [1]), dr.Cube(1))))
env.reset(seed=0)
sheet = figures.regret_sheet(results)
shown = {
    "runs": runs[["regret", "doubled"]].to_dict("list"),
    "curves": curves[["regret", "doubled"]].to_dict("list"),
    "has_effort_curve": bool(curves["effort"].notna().any()),
    "step": env.step([0.25])[4]["doubled"],
    "axes": [ax.get_ylabel() for ax in sheet.figure.axes] + [ax.get_xlabel() for ax in sheet.figure.axes],
}
print(json.dumps(shown))
"""


def test_one_entry_reaches_the_csv_files_the_wrapper_and_the_report(tmp_path):
    command = [sys.executable, "-c", PROGRAM, str(REPOSITORY / "tests/harness/format_2")]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    shown = json.loads(ended.stdout)
    for table in (shown["runs"], shown["curves"]):
        assert any(table["regret"])
        assert table["doubled"] == pytest.approx([2 * regret for regret in table["regret"]])
    assert shown["step"] == pytest.approx(1.5)
    assert any("twice the regret" in label for label in shown["axes"])
    # Queries are not stored along a run, and must not be taken for zero there.
    assert not shown["has_effort_curve"]
