"""Measure agents' regret and write a report: the same as `drbandit regret`."""

import sys

from drbandit.cli import run_and_exit

if __name__ == "__main__":
    run_and_exit(["regret", *sys.argv[1:]])
