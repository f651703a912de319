import numpy as np
import pytest

import drbandit as dr
from drbandit.objectives.schedule import SCHEDULES
from drbandit.options import options_of
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.idle import idle_value

# F_j(x) = sum_i (peak_ji x_i - x_i^2 / 2) + 2 is highest at its peak, and a mixture at the mean of the peaks.
PEAKS = np.random.default_rng(0).random((12, 3))
HILLS = [dr.Quadratic(-np.eye(3), peak, 2) for peak in PEAKS]


@pytest.mark.parametrize("count", [3, 12])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_references_match_closed_forms(schedule, count):
    horizon, rounds = 100, [1, 37, 100]
    problem = dr.Problem(dr.Changing(HILLS[:count], schedule), dr.Cube(3), noise=0, effort=0.05)
    respond, peaks = problem.responders(np.random.default_rng(0), horizon).respond, np.zeros((horizon, 3))
    for peak in peaks:
        respond(np.zeros(3), peak)

    def earned(x):
        return np.cumsum((peaks * x - x**2 / 2).sum(axis=-1) + 2)

    reference, best = problem.reference(horizon), peaks.mean(axis=0)
    assert reference.optimum.proven and horizon * reference.optimum.value == pytest.approx(earned(best)[-1])
    expected = {
        "regret": earned(best),
        "alpha_regret": earned(best) / np.e,
        "offline_regret": earned(reference.limit.x),
        "dynamic_regret": earned(peaks),
    }
    offsets = reference.offsets(rounds)
    for name, totals in expected.items():
        found = offsets[name] + np.multiply(rounds, reference.optimum.value)
        np.testing.assert_allclose(found, totals[np.subtract(rounds, 1)], rtol=1e-6)
    by_round = np.sum([reference.targets(t) for t in range(horizon)], axis=0)
    np.testing.assert_allclose(by_round, [totals[-1] for totals in expected.values()], rtol=1e-6)
    x = np.full(3, 0.3)
    means = [(earned(x)[stop - 1] - earned(x)[9]) / (stop - 10) for stop in (11, 80)]
    np.testing.assert_allclose(problem.mean_values(x, horizon, 10, [11, 80]), means)


def test_no_round_is_searched_until_dynamic_regret_is_asked_for():
    problem = dr.Problem(dr.Changing(HILLS, "cycle"), dr.Cube(3), effort=0.05)
    assert "dynamic_regret" not in problem.reference(10**12).offsets([10**12], dynamic=False)
    assert not problem._row_optima._found
    problem.reference(5).offsets([5])
    assert len(problem._row_optima._found) == 5


def test_on_a_fixed_function_dynamic_regret_is_regret():
    offsets = dr.Problem(HILLS[0], dr.Cube(3)).reference(50).offsets([1, 50])
    assert offsets["regret"].tolist() == offsets["dynamic_regret"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("objective", "action_set", "share"),
    [
        # An even split; the same under costs; the lowest point.
        (dr.Quadratic(np.zeros((4, 4)), [1, 0, 0, 0]), dr.Budget(4, 1), 1 / 4),
        (dr.Quadratic(np.zeros((2, 2)), [0, 1]), dr.Budget(2, 1, costs=[1, 4]), 4 / 5),
        (dr.Quadratic(np.zeros((2, 2)), [-3, 1], 3), dr.Cube(2), 3 / 4),
    ],
)
def test_idle_share_is_the_best_way_of_not_learning(objective, action_set, share):
    assert dr.Problem(objective, action_set, effort=0.01).idle_share == pytest.approx(share)


def test_a_uniform_point_counts_as_not_learning():
    apart = dr.FunctionObjective(lambda x: abs(x[0] - x[1]), dim=2, monotone=False)
    assert idle_value(apart, dr.Cube(2)) == pytest.approx(1 / 3, abs=0.015)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if "change" in options_of(CATALOGUE[name])])
def test_every_random_catalogue_problem_can_change(name):
    if (fixed := CATALOGUE[name](instance=1)).changing:
        with pytest.raises(ValueError, match="changes already"):
            CATALOGUE[name](change="switch")
        return
    changing = CATALOGUE[name](instance=1, change="switch", phases=3)
    x = fixed.action_set.sample(0)
    first, *later = (changing.objective.at(t, 3).value(x) for t in range(3))
    assert first == fixed.objective.value(x) and set(later) != {first}
    assert (changing.action_set, changing.case) == (fixed.action_set, fixed.case)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"phases": 3}, "phases needs change"),
        ({"change": "drfit"}, "did you mean 'drift'"),
        ({"change": "switch", "phases": 10**6}, "limit of 1,000"),
        ({"change": "switch", "known_optimum": 1}, "depends on the horizon"),
    ],
)
def test_bad_change_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        CATALOGUE["Quadratic"](**options)


TWO_CUTS = """
[[objective]]
kind = "cut"
graph = [[0, 1], [0, 0]]
[[objective]]
kind = "cut"
graph = [[0, 0], [3, 0]]
[action_set]
kind = "cube"
"""
ONE_STREAM = (
    '[objective]\nkind = "rating_stream"\nratings = [[1, 0], [0, 3]]\nbatch = 1\n[action_set]\nkind = "cube"'
)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (TWO_CUTS, [1, 1, 0, 0]),
        ('schedule = "switch"\nphases = 4' + TWO_CUTS, [1, 0, 1, 0]),
        ("schedule = [[2, 1], [0.5, 1]]" + TWO_CUTS, [2, 2, 0.5, 0.5]),
        (ONE_STREAM, [1, 0, 1, 0]),
    ],
)
def test_a_problem_file_lists_several_objectives(tmp_path, text, values):
    (path := tmp_path / "problem.toml").write_text(text)
    objective = dr.load_problem(path).objective
    assert [objective.at(t, 4).value([1, 0]) for t in range(4)] == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TWO_CUTS.replace("[3, 0]", "[-3, 0]"), r"\[\[objective\]\] number 2: .*negative"),
        ('shedule = "drift"' + TWO_CUTS, "did you mean 'schedule'"),
        (TWO_CUTS + "phases = 3", "belongs at the top"),
        ("phases = 3\n" + ONE_STREAM, "needs several objectives"),
    ],
)
def test_a_file_of_several_objectives_names_its_fault(tmp_path, text, cause):
    (path := tmp_path / "problem.toml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        dr.load_problem(path)
