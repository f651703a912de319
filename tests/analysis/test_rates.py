import numpy as np
import pandas as pd
import pytest
from report_samples import lost, results_of, runs_of, study
from scipy import stats

from drbandit.analysis.intervals import Sample
from drbandit.analysis.rates import fit_slope


def rate(regrets, metric="regret", unfinished=(), problem=None, **more):
    rates = results_of(runs_of(regrets, **more), unfinished, **(problem or {})).rates
    return rates.set_index("metric").loc[metric]


def test_the_slope_is_least_squares_on_the_log_of_the_mean():
    regrets = {100: [1, 9, 5], 1000: [10, 50, 30], 30000: [900, 700, 200]}
    row = rate(regrets)
    assert row.slope == pytest.approx(np.polyfit(np.log([100, 1000, 30000]), np.log([5, 30, 600]), 1)[0])
    assert row.low < row.slope < row.high
    assert (row.theory, row.guaranteed, row.min_horizon, row.max_horizon) == (0.75, True, 100, 30000)
    assert row.note == ""


def test_a_seed_is_resampled_with_all_of_its_horizons():
    # Seeds differ fourfold, but each has slope 1/2 exactly.
    row = rate({100: [10, 20, 40], 10000: [100, 200, 400]})
    assert [row.low, row.slope, row.high] == pytest.approx([0.5] * 3)


def test_with_little_noise_the_interval_is_students_on_each_seeds_slope():
    ends = 100 * np.random.default_rng(0).lognormal(0, 0.01, 6)
    row, slopes = rate({10: [1] * 6, 1000: ends}), np.log(ends) / np.log(100)
    low, high = stats.ttest_1samp(slopes, 0).confidence_interval()
    assert row.high - row.low == pytest.approx(high - low, rel=0.05)


@pytest.mark.parametrize("seeds", [2, 4, 8])
def test_the_interval_covers_the_true_slope_even_with_few_seeds(seeds):
    rng, covered = np.random.default_rng(seeds), []
    for _ in range(500):
        samples = {
            t: Sample(np.arange(seeds), t**0.75 * rng.lognormal(0, 0.3, seeds)) for t in (10, 100, 1000)
        }
        slope = fit_slope(samples)
        covered.append(slope.low <= 0.75 <= slope.high)
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize(
    ("regrets", "reason"),
    [
        ({10: [5, 5], 100: [-3, -3], 1000: [-90, -90]}, "not positive at T = 100 and 1e3"),
        ({10: [-1, -1], 100: [3, 3], 1000: [9, 9]}, "not positive at T = 10"),
        ({10: [0, 0], 100: [0, 0]}, "not positive at any horizon"),
        ({10: [1e-15, 1e-15], 100: [1e-14, 1e-14]}, "zero but for rounding"),
        ({10: [1, 2]}, "one horizon"),
        ({10: [1] * 10, 100: [-2, -2, *[4] * 8]}, "cannot be told from zero in some resamples"),
        ({10: [-1, 3, 2, -2], 100: [1, -1, 2, -0.8]}, "cannot be told from zero at T = 10 and 100"),
    ],
)
def test_no_slope_comes_with_its_reason(regrets, reason):
    row = rate(regrets)
    assert np.isnan([row.slope, row.low, row.high]).all()
    assert row.note.startswith("no slope") and reason in row.note


def test_a_tiny_regret_has_no_floor():
    assert rate({100: [1e-9] * 2, 10000: [1e-8] * 2}).slope == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("regrets", "reason"),
    [
        ({10: [1], 100: [10]}, "one seed"),
        ({10: [1, 1], 100: [10]}, "one seed"),
    ],
)
def test_no_interval_comes_with_its_reason(regrets, reason):
    row = rate(regrets)
    assert row.slope == pytest.approx(1) and np.isnan([row.low, row.high]).all()
    assert row.note.startswith("no interval") and reason in row.note


def test_every_finished_run_counts_and_the_others_are_named():
    unfinished = [lost(horizon=100, seed=2), lost("missing", horizon=1000), lost("skipped", horizon=10**4)]
    row = rate({10: [1, 1, 4], 100: [19, 21]}, unfinished=unfinished)
    assert row.slope == pytest.approx(1) and row.low < 1 < row.high
    assert row.note == "without 2 unfinished runs at T = 100 and 1e3; 2 to 3 seeds a horizon"


def test_an_agent_without_a_guarantee_is_marked():
    row = rate({10: [1, 1], 100: [9, 9]}, theory=np.nan)
    assert np.isnan(row.theory) and not row.guaranteed and row.note == "outside any guarantee"


@pytest.mark.parametrize(
    ("error", "note"),
    [(1e-5, ""), (5e-3, "could move the slope by 0.14"), (0.02, "all of the"), (np.inf, "all of the")],
)
def test_a_rough_limit_is_flagged(error, note):
    # At 5e-3 the regrets could be 9.5 and 50, whose slope is 0.36.
    regrets, problem = {100: [10, 10], 10000: [100, 100]}, {"limit_error": error}
    row = rate(regrets, "offline_regret", problem=problem)
    assert row.slope == pytest.approx(np.nan if note == "all of the" else 0.5, nan_ok=True)
    assert note in row.note and ("limit_error" in row.note) == bool(note)
    assert rate(regrets, problem=problem).note == ""


def test_beating_the_best_value_is_reported_even_if_regret_ends_positive():
    assert "beat the best value found, by up to 0.03 a round" in rate({100: [-3, 9]}).note
    assert "by up to 0.1 a round" in rate({1000: [10]}, commit_round=100, explore_regret=100).note
    assert "beat" not in rate({1000: [-1e-12]}).note


def test_a_mean_that_one_seed_carries_is_flagged():
    assert rate({10: [1, 1, 1], 100: [3, 3, 900]}).note == "a few seeds dominate the mean at T = 100"


def test_rates_do_not_depend_on_order_or_company():
    runs = study(["e", "f"], ["a", "b", "c"], seeds=5)
    alone = results_of([row for row in runs if (row["env"], row["agent"]) == ("f", "b")]).rates
    crowd = results_of([runs[i] for i in np.random.default_rng(0).permutation(len(runs))]).rates
    assert len(crowd) == 2 * 3 * 3
    own = crowd.query("env == 'f' and agent == 'b'").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, alone, check_exact=True)
