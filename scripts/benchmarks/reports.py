"""Reports of made-up results, to show that their cost grows no faster than the study."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks.table import overhead, timed
from drbandit.report import Results, summary, write_report, write_tables

_HORIZONS = (100, 1000, 10_000)
_PROBLEM = {"env": "e", "case": "A", "alpha": 0.5, "dim": 3, "optimum": 1.0, "upper_bound": 1.0}
_PROBLEM |= {"proven": True, "limit": 1.0, "limit_error": 0.0}


def scaling() -> Iterator[str]:
    """A whole report on 100 and 300 agents, and the statistics of 30,000 and 300,000 seeds."""
    _report(_made_up(2, 8, 2))
    yield from _growth("a report", "agents", 100, 300, lambda agents: _made_up(agents, 8, 60), _report)
    yield from _growth("the statistics", "seeds", 30_000, 300_000, lambda n: _made_up(1, n, 0), summary)


def _growth(
    what: str,
    unit: str,
    few: int,
    many: int,
    make: Callable[[int], Results],
    work: Callable[[Results], object],
) -> Iterator[str]:
    def cost(count: int) -> tuple[float, float]:
        results = make(count)
        again = make(count)
        seconds = timed(lambda: work(results)).seconds
        tracemalloc.start()
        work(again)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds, peak

    quick, small = cost(few)
    slow, large = cost(many)
    # Sorting adds a logarithm.
    most = round(1.25 * many / few, 2)
    against = f"{few:,} {unit}"
    yield overhead(f"{what} of {many:,} {unit}", slow, against, quick, most)
    yield overhead("  its peak memory", large, against, small, most, lambda size: f"{size / 1e6:.0f} MB")


def _report(results: Results) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_tables(results, folder)
        write_report(results, folder)
    summary(results)


def _made_up(agents: int, seeds: int, points: int) -> Results:
    """Noisy power laws, with curves of this many points."""
    levels = {"env": ["e"], "agent": [f"agent-{n}" for n in range(agents)], "feedback": ["bandit"]}
    runs = pd.MultiIndex.from_product(
        [*levels.values(), _HORIZONS, range(seeds)], names=[*levels, "horizon", "seed"]
    ).to_frame(index=False)
    regret = runs["horizon"] ** 0.75 * np.random.default_rng(0).lognormal(-1, 0.3, len(runs))
    curves = runs.assign(regret=regret).merge(
        pd.Series(np.arange(1, points + 1) / max(points, 1), name="share"), how="cross"
    )
    share = curves.pop("share")
    curves = curves.assign(
        round=(share * curves["horizon"]).round().astype(int), regret=share * curves["regret"]
    )
    runs = runs.assign(
        regret=regret, alpha_regret=regret - runs["horizon"] / 2, offline_regret=regret, theory=0.75
    )
    runs = runs.assign(
        agent_alpha=0.5, commit_round=np.nan, explore_regret=np.nan, path="compiled", seconds=1e-3
    )
    return Results(runs, curves, pd.DataFrame([_PROBLEM]), pd.DataFrame(), {})
