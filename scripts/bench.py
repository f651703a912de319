"""Time drbandit beside plain code that gives the same answer, and print each ratio beside its target.

Needs the `bench` extra. Run it on an idle machine: `python scripts/bench.py [section ...]`.
"""

import argparse
import importlib.metadata
import os
import platform

from benchmarks import (
    chain,
    influence,
    parts,
    reading,
    reports,
    rounds,
    set_play,
    softmax,
    startup,
    studies,
    touched,
    vector,
)
from benchmarks.table import HEADER
from threadpoolctl import threadpool_limits

SECTIONS = {
    "budget": rounds.budget,
    "parts": parts.round_by_parts,
    "polytope": rounds.polytope,
    "projection": rounds.projection,
    "gmfw": chain.gmfw,
    "step": rounds.step,
    "vector": vector.vector_step,
    "changing": vector.changing_round,
    "influence": influence.scaling,
    "touched": touched.sampled_rounds,
    "mse3": set_play.mse3,
    "auto": set_play.auto,
    "softmax": softmax.gradient,
    "reading": reading.edges,
    "long": rounds.ten_billion,
    "jobs": studies.two_jobs,
    "study": studies.many_runs,
    "plain": studies.plain_round,
    "rerun": startup.rerun_time,
    "report": reports.scaling,
    "help": startup.help_time,
    "compile": startup.compile_time,
}


def main() -> None:
    listing = "\n".join(f"  {name:<12}{section.__doc__}" for name, section in SECTIONS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"sections:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="section", help="by default, all of them")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    packages = ("numpy", "numba", "scipy", "highspy", "gymnasium")
    versions = ", ".join(f"{package} {importlib.metadata.version(package)}" for package in packages)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    print(HEADER)
    # Idle BLAS threads spin, which would be counted against the NumPy side.
    with threadpool_limits(1):
        for name in names:
            for row in SECTIONS[name]():
                print(row, flush=True)


if __name__ == "__main__":
    main()
