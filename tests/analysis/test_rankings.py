import numpy as np
import pandas as pd
import pytest
from report_samples import lost, results_of, run, runs_of, study
from scipy import stats

from drbandit.report import summary


def ranking(unfinished=(), **agents):
    runs = [row for agent, regrets in agents.items() for row in runs_of(regrets, agent=agent)]
    return results_of(runs, unfinished).ranking.set_index("agent")


def on_problems(**agents):
    """A regret for each problem, or None. Two seeds give 0.9 and 1.1 times it."""
    return results_of(
        [
            run(regret * factor, f"e{place}", agent, seed=seed)
            for agent, regrets in agents.items()
            for place, regret in enumerate(regrets)
            for seed, factor in enumerate((0.9, 1.1))
            if regret is not None
        ]
    )


def test_pairing_separates_agents_whose_own_intervals_overlap():
    first, second, third = [10, 50, 90, 30], [11, 52, 91, 31.5], [60, 20, 100, 10]
    table = ranking(c={100: third}, b={100: second}, a={100: first})
    assert list(table.index) == ["a", "b", "c"] and list(table["rank"]) == [1, 2, 3]
    assert list(table.verdict) == ["best", "behind", "not separated"]
    paired, own = stats.ttest_rel(second, first), stats.ttest_1samp(second, 0)
    assert list(table.loc["b", ["gap_low", "gap_high"]]) == pytest.approx(paired.confidence_interval())
    assert list(table.loc["b", ["low", "high"]]) == pytest.approx(own.confidence_interval())
    assert table.low["b"] < table.high["a"]


def test_agents_meet_at_the_longest_horizon_that_they_share():
    table = ranking(a={10: [9], 100: [1], 1000: [50]}, b={10: [1], 100: [2]})
    assert list(table.horizon) == [100, 100] and list(table.regret) == [1, 2]


def test_an_agent_without_the_shared_horizon_is_listed_unranked():
    table = ranking(c={1000: [0]}, a={100: [1]}, b={100: [2]})
    assert list(table.verdict) == ["best", "not separated", "unranked"]
    assert pd.isna(table["rank"]["c"]) and table.note["c"] == "no finished run at T = 100"


def test_a_gap_uses_only_shared_seeds_and_says_so():
    table = ranking([lost(agent="b", seed=2)], a={1000: [1, 2, 6]}, b={1000: [11, 14]})
    assert (table.regret["a"], table.gap["b"]) == (3, 11)
    assert "over 2 seeds" in table.note["b"] and "1 unfinished run" in table.note["b"]


def test_ties_share_a_rank():
    table = ranking(b={10: [0, 0]}, a={10: [0, 0]}, c={10: [1, 1]})
    assert list(table["rank"]) == [1, 1, 3] and list(table.verdict) == ["best", "best", "behind"]


def test_the_leaderboard_against_worked_values():
    board = on_problems(a=[1, 100, 10], b=[2, 4, 1], c=[2, 200, 160]).leaderboard
    assert list(board.agent) == ["b", "a", "c"]
    assert list(board.geometric_mean) == pytest.approx([2, 10, 40])
    assert list(board.mean_rank) == pytest.approx([4.5 / 3, 5 / 3, 8.5 / 3])
    assert list(board.wins) == [2, 1, 0]
    # A seed scales every agent alike: the means are uncertain, but their paired ratios are not.
    assert (board.high > 2 * board.geometric_mean).all()
    assert np.allclose([board.ratio_low[1:], board.ratio_high[1:]], [5, 20])


@pytest.mark.parametrize("regret", [0, -5, 1e-13])
def test_a_regret_without_a_logarithm_leaves_the_geometric_mean_of_every_agent(regret):
    board = on_problems(a=[1, 4, regret], b=[2, 8, 1000]).leaderboard
    assert list(board.geometric_mean) == pytest.approx([2, 4])
    assert (list(board.wins), list(board.compared), list(board.averaged)) == ([3, 0], [3, 3], [2, 2])
    assert all("not positive: e2" in note for note in board.note)


def test_with_no_positive_problem_the_mean_rank_decides():
    results = on_problems(a=[-1, 0], b=[-2, -3])
    assert list(results.leaderboard.agent) == ["b", "a"] and results.leaderboard.geometric_mean.isna().all()
    assert "b had the best mean rank" in summary(results)


def test_missing_a_hard_problem_is_no_advantage():
    board = on_problems(a=[1, 1, 1, 1e6], b=[2, 2, 2, None]).leaderboard
    assert list(board.geometric_mean) == pytest.approx([1, 2]) and list(board.problems) == [4, 3]
    assert all("no result: e3" in note for note in board.note)


def test_an_agent_with_few_problems_stands_apart():
    board = on_problems(a=[4, 1, 4, 1], b=[9, 1, 9, 1], c=[1, None, None, None]).leaderboard.set_index(
        "agent"
    )
    assert list(board.geometric_mean[:2]) == pytest.approx([2, 3])
    assert pd.isna(board["rank"]["c"]) and board.ratio["c"] == pytest.approx(1 / 4) and board.wins["c"] == 1
    assert "finished 1 of 4 problems" in board.note["c"]


def test_agents_that_share_no_problem_get_no_order():
    results = on_problems(a=[1, None], b=[None, 2])
    assert results.leaderboard["rank"].isna().all()
    assert "no overall ranking" in " ".join(summary(results).split())


def test_the_order_of_the_runs_changes_no_number():
    runs = study(["e", "f", "g"], ["a", "b", "c"])
    forward, backward = results_of(runs), results_of(runs[::-1])
    pd.testing.assert_frame_equal(forward.leaderboard, backward.leaderboard, check_exact=True)
    by_env = [each.ranking.sort_values(["env", "rank"], ignore_index=True) for each in (forward, backward)]
    pd.testing.assert_frame_equal(*by_env, check_exact=True)
