import numpy as np
import pytest
from report_samples import results_of, run, runs_of, study

from drbandit.plot.axis_scales import linear_axis, log_axis
from drbandit.plot.regret_lines import gallery
from drbandit.plot.style import agent_looks
from drbandit.report.run_tables import split_tables, time_table

AWKWARD = [[5, -3, -90], [0, 0], [7], [-4], [0, 3], [-1, 0], [1e-13, -1e-13, 1e8], [1, 1.001], [1e-9, 1e12]]


@pytest.mark.parametrize("values", AWKWARD)
@pytest.mark.parametrize("build", [log_axis, linear_axis])
def test_an_axis_keeps_every_value_in_view_and_in_order(build, values):
    axis = build(values)
    places = axis.position(sorted(values))
    assert (places > 0.01).all() and (places < 0.99).all() and (np.diff(places) >= 0).all()
    assert len(set(axis.labels)) == len(axis.ticks) >= 2
    assert np.diff(axis.position(axis.ticks)).min() > 0.06
    assert axis.position(axis.value_at([0, 0.1, 0.5, 1])) == pytest.approx([0, 0.1, 0.5, 1])


def test_beside_negative_values_a_power_law_is_still_straight_and_gets_most_of_the_room():
    powers = 3 * np.logspace(2, 6, 5)
    places = log_axis([*powers, -1e7]).position(powers)
    assert np.diff(places) == pytest.approx(np.diff(places)[0], rel=1e-4)
    assert places[-1] - places[0] > 0.55


def test_guide_lines_have_the_papers_slopes_and_flank_its_agent():
    runs = runs_of({100: [900], 10000: [9e4]}, agent="other", theory=np.nan) + runs_of(
        {100: [8], 10000: [300]}
    )
    panel = gallery(results_of(runs)).shown[0].horizons.panels[1]
    under, over = panel.guides
    slopes = [np.log(guide.y[1] / guide.y[0]) / np.log(guide.x[1] / guide.x[0]) for guide in (under, over)]
    assert slopes == pytest.approx([3 / 4, 5 / 6])
    assert (under.y < [8, 300]).all() and (over.y > [8, 300]).all() and (over.y < [24, 900]).all()
    assert panel.remarks == [("a", "slope 0.79, theory 3/4")]


def test_the_commit_is_marked_and_regret_is_split_there():
    results = results_of([run(100.0, commit_round=100, explore_regret=70.0), run(40.0, seed=1)])
    along, average, split = gallery(results).shown[0].within.panels
    assert along.lines[0].commit_point == pytest.approx((100, (70 + 4) / 2))
    assert average.lines[0].y[-1] == pytest.approx(0.07)
    # The seed that never committed explored throughout.
    assert [(line.dashed, line.y[0]) for line in split.lines] == [(False, 55), (True, 15)]
    assert split_tables(results)["e", "bandit"].rows[0].cells == ["a", "1e3", "100", "55", "15", "79%"]


def test_time_a_round_counts_only_rounds_that_were_played():
    results = results_of([run(1.0, horizon=10**6, commit_round=999, explore_regret=1.0, seconds=0.002)])
    assert time_table(results).rows[0].cells[-1] == "2"


def test_many_problems_become_their_median_over_one_set_of_problems():
    runs = [row for n in range(1, 10) for row in runs_of({10: [2 * n], 100: [20 * n]}, env=f"e{n}")]
    runs += [run(1e6, env="e1", horizon=1000), run(8.0, env="e1", agent="b", horizon=100)]
    charts = gallery(results_of(runs, optimum=2.0))
    (shown,) = charts.shown
    panel = shown.horizons.panels[0]
    assert len(charts.each) == 9 and "1 to 9 problems" in shown.horizons.title
    assert [(list(line.x), list(line.y)) for line in panel.lines] == [([10, 100], [5, 50]), ([100], [4])]
    assert panel.remarks == [("b", "only 1 problem")]


def test_agents_look_different():
    looks = list(agent_looks(results_of(study(["e"], range(30), horizons=[10], seeds=1))).values())
    assert len({look.colour for look in looks[:10]}) == len({look.marker for look in looks[:10]}) == 10
    assert len({(look.colour, look.marker) for look in looks}) == 30
