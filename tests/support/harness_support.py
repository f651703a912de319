"""Small problems and plug-ins that the harness's tests share."""

import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pandas as pd
import psutil

REPOSITORY = Path(__file__).resolve().parents[2]

# F(x) = x0 + 2 x1 - x0 x1 under x0 + x1 <= 1: OPT is 2, at (0, 1).
TINY = """
noise = 0.1
[objective]
kind = "quadratic"
hessian = [[0, -1], [-1, 0]]
linear = [1, 2]
[action_set]
kind = "budget"
upper = 1
"""

# `act` runs BODY, and then plays (0.5, 0), which is worth 0.5.
_AGENT = """
import os, pathlib, random, time
import numpy as np
{top}
class Agent:
    def __init__(self, task, rng, **options):
        self.task, self.rng, self.options, self.round = task, rng, options, 0
    def act(self):
        self.round += 1
{body}
        return [0.5, 0]
    def observe(self, feedback):
        self.feedback = feedback
"""


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text))
    return str(path)


def write_agent(path, body="pass", top=""):
    body = textwrap.indent(textwrap.dedent(body), " " * 8)
    return write(path, _AGENT.format(top=textwrap.dedent(top), body=body))


def numbers(results):
    """The runs in a fixed order, less their timings."""
    runs = results.runs.drop(columns="seconds")
    return runs.sort_values(["env", "agent", "feedback", "horizon", "seed"], ignore_index=True)


def assert_same_numbers(first, second):
    pd.testing.assert_frame_equal(numbers(first), numbers(second), check_exact=True)


def stored_runs(folder):
    """Each run's file with its inode and time, which change if it is computed again."""
    files = Path(folder).glob("drbandit-store/runs/*/*.json")
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def start_command(*arguments, **options):
    command = [sys.executable, str(REPOSITORY / "scripts" / "regret.py"), *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
