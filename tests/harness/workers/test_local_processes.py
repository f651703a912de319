"""Studies as processes: stopped, killed, and run side by side."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from harness_support import is_alive, start_command, stored_runs, wait_until, write, write_agent

import drbandit as dr
from drbandit.study import load_results

# After 5 runs for each unit in the file `gate`, a run says who it is and spins without releasing the GIL.
GATED = """
    done = len(list(pathlib.Path().glob("results/drbandit-store/runs/*/*.json")))
    if done >= len(os.listdir("gate")) * 5:
        open(f"stuck/{os.getpid()}", "w").close()
        sum(range(10**18))
    return [self.rng.random() / 2, np.random.rand() / 2]
"""
FLAGS = ["--env", "tiny.toml", "--agent", "my.py", "--horizons", "5", "--seeds", "10", "--no-report"]


def stuck_workers(count):
    wait_until(lambda: len(os.listdir("stuck")) == count)
    return [int(name) for name in os.listdir("stuck")]


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as a POSIX signal")
def test_an_interrupted_study_ends_with_the_same_numbers(project):
    write_agent("my.py", GATED)
    write("gate/1", "")
    os.mkdir("stuck")
    with start_command(*FLAGS, "--jobs", "1", start_new_session=True) as study:
        (worker,) = stuck_workers(1)
        os.killpg(study.pid, signal.SIGINT)
        errors = study.communicate(timeout=30)[1]
    assert study.returncode == 130
    assert "run the same command again" in errors
    assert "Traceback" not in errors
    wait_until(lambda: not is_alive(worker), seconds=30)
    partial = load_results("results")
    assert len(partial.runs) >= 5
    assert list(partial.unfinished["status"]) == ["missing"] * (20 - len(partial.runs))

    kept = stored_runs("results")
    for index in range(9):
        write(f"gate/{index}", "")
    for out in ("results", "whole"):
        dr.run_study(env="tiny.toml", agent="my.py", horizons=5, seeds=10, jobs=1, out=out, report=False)
    assert kept.items() < stored_runs("results").items()
    assert Path("results/runs.csv").read_bytes() == Path("whole/runs.csv").read_bytes()


WITH_A_CHILD = """
    import subprocess, sys
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)"])
    for pid in (os.getpid(), child.pid):
        open(f"stuck/{pid}", "w").close()
    sum(range(10**18))
"""


def test_killing_a_study_ends_its_workers_and_their_children(project):
    write_agent("my.py", WITH_A_CHILD)
    os.mkdir("stuck")
    with start_command(*FLAGS, "--jobs", "1") as study:
        pids = stuck_workers(2)
        assert all(map(is_alive, pids))
        study.kill()
        wait_until(lambda: not any(map(is_alive, pids)), seconds=30)


SCRIPT = """
    import sys
    import drbandit as dr
    print("script ran")

    class Mine:
        def __init__(self, task, rng): pass
        def act(self): return [float(HEIGHT), 0]
        def observe(self, feedback): pass

    HEIGHT, name = sys.argv[1:]
    dr.run_study(env="tiny.toml", agent={name: Mine}, horizons=[5, 50], seeds=20, jobs=1, quiet=True,
                 report=name == "=1+1")
"""


def test_two_unguarded_scripts_share_a_folder_with_no_display(project):
    write("script.py", SCRIPT)
    environment = {k: v for k, v in os.environ.items() if k != "DISPLAY"} | {"MPLBACKEND": "TkAgg"}
    studies = {"=1+1": "0.5", "<b>x</b>": "1"}
    scripts = [
        subprocess.Popen([sys.executable, "script.py", height, name], env=environment, stdout=subprocess.PIPE)
        for name, height in studies.items()
    ]
    assert [script.communicate()[0].strip() for script in scripts] == [b"script ran"] * 2
    assert [script.returncode for script in scripts] == [0, 0]
    assert len(stored_runs("results")) == 160
    runs, table = load_results("results").runs, pd.read_csv("results/runs.csv")
    (name,) = set(runs["agent"])
    assert set(table["agent"]) == {"'=1+1" if name == "=1+1" else name}
    expected = runs["horizon"] * (2 - float(studies[name]))
    assert list(table["regret"]) == list(runs["regret"]) == pytest.approx(list(expected))
    # The figures on show belong to the study whose tables are.
    assert os.path.exists("results/regret.png") == (name == "=1+1")
