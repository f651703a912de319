import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from agent_support import begin, compiled_totals
from report_samples import results_of, run, runs_of
from scipy import stats

import drbandit as dr
from drbandit.analysis.intervals import Sample, log_contrast, mean_interval, median_interval
from drbandit.analysis.rates import fit_slope
from drbandit.problems.catalogue import CATALOGUE

SCRIPT = Path(__file__).parents[2] / "scripts" / "interval_coverage.py"


def pooled(table):
    """A row an instance, a column a seed."""
    instances, seeds = np.indices(table.shape)
    return Sample(seeds.ravel(), table.ravel(), instances.ravel())


@pytest.mark.parametrize("count", [6, 8, 9, 17, 100])
def test_the_medians_interval_is_the_sign_tests(count):
    values = np.random.default_rng(count).lognormal(0, 3, count)
    found = median_interval(Sample(np.arange(count), values))
    assert found[:3] == (np.median(values), *stats.quantile_test(values).confidence_interval())


def test_the_ranking_gives_the_median_and_the_worst_seed():
    row = results_of(runs_of({100: [3, 1, 900, 4, 2, 5]})).ranking.iloc[0]
    assert (row["median"], row.median_low, row.median_high, row.worst) == (3.5, 1, 900, 900)
    few = results_of(runs_of({100: [3, 1, 900, 4, 2]})).ranking.iloc[0]
    assert few["median"] == 3 and np.isnan([few.median_low, few.median_high]).all()


def test_the_median_slope_ignores_a_trapped_seed():
    row = results_of(runs_of({100: [10] * 9, 10000: [100] * 8 + [1e4]})).rates.iloc[0]
    assert row.slope > 1 and [row.median_low, row["median"], row.median_high] == pytest.approx([0.5] * 3)


def test_on_real_runs_that_are_sometimes_trapped_only_the_medians_intervals_hold():
    problem = CATALOGUE["Quadratic"]()

    def regret(horizon, seed):
        env, agent = begin(
            lambda task, _: dr.make_agent("gradient-ascent", task), problem, "semi-bandit", horizon, seed
        )
        return horizon * problem.optimum.value - compiled_totals(env, agent, horizon)[0][0]

    regrets = pd.DataFrame({t: [regret(t, seed) for seed in range(160)] for t in (1000, 30000)})
    assert regrets[30000].max() > 50 * regrets[30000].median()
    shares = runpy.run_path(str(SCRIPT))["coverage"](regrets, seeds=8, studies=300)
    assert shares["median"] > 0.95 and shares["median slope"] > 0.95
    # What the report's caveat is there for.
    assert shares["mean"] < 0.8 and shares["slope of the mean"] < 0.8


def test_seeds_that_agree_do_not_narrow_the_interval_over_instances():
    means = [500.0, 543.0, 610.0, 480.0]
    runs = [run(mean, instance=n, seed=seed) for n, mean in enumerate(means) for seed in range(3)]
    row = results_of(runs).ranking.iloc[0]
    assert [row.low, row.high] == pytest.approx(stats.ttest_1samp(means, 0).confidence_interval())
    assert (row.instances, row.seeds, row.worst) == (4, 3, 610)


def test_a_pooled_gap_is_paired_by_instance_and_seed():
    runs = [
        run(100.0 * n + seed + lead, agent=agent, instance=n, seed=seed)
        for agent, lead in (("a", 0), ("b", 2))
        for n in range(3)
        for seed in range(2)
    ]
    row = results_of(runs[:-1]).ranking.set_index("agent").loc["a"]
    assert (row.gap_low, row.gap_high) == (-2, -2) and "over 5 runs" in row.note


@pytest.mark.parametrize(
    ("by_instance", "by_seed", "by_run"), [(1, 0, 0.1), (0, 0, 1), (1, 1, 1), (0.2, 1, 0.2)]
)
def test_pooled_intervals_cover_whichever_varies(by_instance, by_seed, by_run):
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        parts = (by_instance, (8, 1)), (by_seed, (1, 4)), (by_run, (8, 4))
        sample = pooled(20 + sum(rng.normal(0, size, shape) for size, shape in parts))
        mean, logarithm = mean_interval(sample), log_contrast([sample], np.ones(1))
        covered.append([mean.low <= 20 <= mean.high, logarithm.low <= np.log(20) <= logarithm.high])
    assert (np.mean(covered, axis=0) > 0.91).all() and (np.mean(covered, axis=0) < 0.99).all()


def test_one_trapped_run_leaves_a_pooled_ratio_its_interval():
    table = np.ones((6, 3))
    table[0, 0] = 1000
    found = log_contrast([pooled(table)], np.ones(1))
    assert found.low < 0 < found.value < found.high


def test_a_pooled_median_covers_though_the_seeds_of_an_instance_agree():
    rng = np.random.default_rng(0)
    tables = rng.standard_cauchy((300, 10, 1)) + rng.normal(0, 0.01, (300, 10, 8))
    assert np.mean([each.low <= 0 <= each.high for each in map(median_interval, map(pooled, tables))]) > 0.95


def test_very_many_seeds_take_little_memory_and_keep_their_interval():
    count = 300_000
    ends = np.random.default_rng(0).normal(100, 10, count)
    samples = {10: Sample(np.arange(count), np.ones(count)), 1000: Sample(np.arange(count), ends)}
    tracemalloc.start()
    slope = fit_slope(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert slope.high - slope.value == pytest.approx(1.96 * 0.1 / count**0.5 / np.log(100), rel=0.15)
