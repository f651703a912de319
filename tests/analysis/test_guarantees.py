import numpy as np
import pytest
from report_samples import results_of, run, runs_of


def guarantee(regrets, problem=None, **more):
    """OPT is 1, alpha 1/2 and the exponent 3/4, unless given."""
    return results_of(runs_of(regrets, **more), **(problem or {})).guarantees.iloc[0]


def test_earning_the_share_of_a_proven_optimum_holds():
    row = guarantee({16: [12, 12], 1000: [99, 101]})
    assert (row.held, row.horizon, row.reward_share, row.alpha_regret) == ("yes", 1000, 0.9, -400)
    # Alpha-regret was 12 - 8 at T = 16, where T^(3/4) is 8.
    assert row.constant == pytest.approx(0.5)


@pytest.mark.parametrize(("bound", "held"), [(1.7, "yes"), (1.9, "vs best found"), (np.inf, "vs best found")])
def test_an_unproven_optimum_is_judged_by_its_upper_bound(bound, held):
    assert guarantee({1000: [99, 101]}, {"proven": False, "upper_bound": bound}).held == held


def test_the_agents_own_alpha_is_the_one_judged():
    row = guarantee({1000: [600, 600]}, agent_alpha=0.25)
    assert (row.alpha, row.alpha_regret, row.held) == (0.25, -150, "yes")


def short_by(scales, power, horizons=(100, 10_000)):
    """Regrets whose alpha-regret is scale x T^power, with a scale for each seed."""
    return {t: [t / 2 + scale * t**power for scale in scales] for t in horizons}


def wandering(share, horizons=(100, 1000, 10_000)):
    """Regrets of an agent that earns about this share at every horizon."""
    rng = np.random.default_rng(0)
    return {t: t * (1 - share + 1e-4 * rng.standard_normal(4)) for t in horizons}


@pytest.mark.parametrize(
    ("power", "held"), [(0.5, "rate fits"), (0.79, "rate fits"), (0.81, "too early"), (0.96, "too early")]
)
def test_a_shortfall_that_falls_is_judged_by_its_slope(power, held):
    row = guarantee(short_by([0.1, 0.2], power))
    assert row.held == held and f"alpha-regret has slope {power:.2f}" in row.note


def test_a_slope_whose_interval_holds_the_theory_and_worse_is_undecided():
    regrets = short_by([1, 1, 1, 1], 0.7, [100]) | short_by([0.5, 0.7, 1.2, 1.6], 0.7, [10_000])
    row = guarantee(regrets, theory=0.55)
    assert row.alpha_low < 0.6 and 0.8 < row.alpha_high < 1 and row.held == "undecided"


@pytest.mark.parametrize("agent", ["a", "fkm"])
@pytest.mark.parametrize("scales", [[0.04], [0.04, 0.041]])
def test_an_agent_that_never_moves_fails(agent, scales):
    row = guarantee(short_by(scales, 1), agent=agent)
    assert row.held == "grew faster" and "exactly the same a round" in row.note


def test_an_agent_that_has_hardly_heard_back_is_not_failed_for_standing_still():
    assert guarantee(short_by([0.04, 0.041], 1), {"delay": 100}).held == "too early"


@pytest.mark.parametrize("horizons", [(10, 100), (5000, 10_000), (10_000,)])
def test_horizons_that_are_short_or_close_fail_no_one(horizons):
    assert guarantee(short_by([0.04, 0.041], 1, horizons)).held == "too early"


@pytest.mark.parametrize("agent", ["a", "fkm"])
@pytest.mark.parametrize(("share", "held"), [(0.46, "grew faster"), (0.12, "too early")])
def test_a_flat_shortfall_fails_once_the_agent_has_learnt_whatever_its_name(agent, share, held):
    assert guarantee(wandering(share), agent=agent).held == held


@pytest.mark.parametrize(
    ("changes", "held"),
    [
        ({}, "grew faster"),
        ({"agent_alpha": 0.7}, "too early"),
        ({"feedback": "semi-bandit"}, "too early"),
        ({"commit_round": 1}, "too early"),
        ({"agent.explorer": "auto"}, "too early"),
    ],
)
def test_random_play_fails_where_the_papers_agent_reaches_alpha_from_rewards(changes, held):
    etc = {"agent": "any label", "theory": 5 / 6, "commit_round": 2155, "explore_regret": 2000} | changes
    runs = runs_of(wandering(0.1)) + runs_of({10_000: [4000, 4000]}, **etc)
    assert results_of(runs).guarantees["held"][0] == held


def paced(runs, *shares):
    """The first verdict, beside agents like etc that earn these shares."""
    like_etc = {"theory": 5 / 6, "commit_round": 2155, "explore_regret": 2000}
    for share in shares:
        runs = runs + runs_of({10_000: [10_000 * (1 - share)] * 2}, agent=f"earns {share}", **like_etc)
    return results_of(runs, idle_share=0.1).guarantees.iloc[0]


def test_random_play_fails_however_noisy_its_short_runs_and_whoever_else_commits():
    runs = runs_of({100: [84, 88, 92, 96], 10_000: [8990, 9000, 9005, 9010]})
    assert paced(runs, 0.6, 0.2).held == paced(runs, 0.2, 0.6).held == "grew faster"
    assert paced(runs, 0.2).held == "too early"
    assert "etc under bandit feedback would set a pace" in paced(runs).note


def test_a_stall_in_the_first_thousand_rounds_fails_no_one():
    assert guarantee(wandering(0.46, (100, 1000))).held == "too early"


def test_one_seed_at_the_promised_rate_is_not_called_too_early():
    row = guarantee(short_by([0.1], 0.74))
    assert row.held == "undecided" and "0.74, with no interval" in row.note


def test_a_negative_mean_is_not_enough_when_seeds_disagree():
    assert guarantee({1000: [300, 600]}).held == "undecided"


def test_one_seed_is_named():
    assert "the verdict rests on one seed" in guarantee({1000: [100]}).note


def test_an_agent_without_a_guarantee_has_no_row():
    assert results_of(runs_of({10: [1]}, theory=np.nan, agent_alpha=np.nan)).guarantees.empty


@pytest.mark.parametrize(("idle", "informative", "held"), [(0.49, True, "yes"), (0.5, False, "cannot test")])
def test_a_pass_counts_only_where_not_learning_fails(idle, informative, held):
    row = guarantee({1000: [99, 101]}, {"idle_share": idle})
    assert (row.idle_share, row.informative, row.held) == (idle, informative, held)


def test_informative_is_judged_by_the_agents_own_alpha():
    assert not guarantee({1000: [99, 101]}, {"idle_share": 0.3}, agent_alpha=0.25).informative


def test_a_failure_is_shown_even_where_not_learning_passes():
    assert guarantee({t: [0.9 * t] * 2 for t in (100, 1000)}, {"idle_share": 0.6}).held == "grew faster"


def test_a_slope_that_may_be_linear_does_not_fit():
    assert guarantee({100: [60, 60], 1000: [570, 630]}).held == "undecided"


def test_an_unknown_idle_share_is_no_pass():
    row = guarantee({1000: [99, 101]}, {"idle_share": np.nan})
    assert row.held == "undecided" and "not known whether not learning would pass" in row.note


def test_each_pooled_run_is_judged_by_its_own_optimum_and_alpha():
    facts = [{"optimum": 1.0, "agent_alpha": 0.5}, {"optimum": 3.0, "agent_alpha": 0.25}]
    runs = [run(100.0, instance=n, upper_bound=own["optimum"], **own) for n, own in enumerate(facts)]
    row = results_of(runs, optimum=2.0).guarantees.iloc[0]
    assert (row.alpha, row.reward_share) == (0.375, 0.95)
    assert row.alpha_regret == ((500 - 900) + (750 - 2900)) / 2
