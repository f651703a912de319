"""`Allocator` against a market whose best split is known in closed form."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drbandit as dr

CHANNELS = {"tv": (500, 9000), "paid search": (500, 9000), "radio": (0, 9000)}
WORTH, BUDGET = np.array([10_000, 30_000, 10_000]), 10_000
# Equal marginal returns: spend + 1000 is in proportion to worth.
BEST = (BUDGET + 3000) * WORTH / WORTH.sum() - 1000


pytestmark = pytest.mark.filterwarnings("ignore:the advice is outside the range")


def revenue(spend):
    return np.log1p(np.array(list(spend.values()) if isinstance(spend, dict) else spend) / 1000) @ WORTH


def loss(spend):
    return 1 - revenue(spend) / revenue(BEST)


def logged(days, seed=0, noise=1000):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(BUDGET * rng.dirichlet([4, 4, 4], days), columns=list(CHANNELS))
    return frame.assign(reward=rng.normal(revenue(frame.to_numpy()), noise))


def plan_of(history=None, **options):
    return dr.Allocator(CHANNELS, BUDGET, history=history, **options)


def uncapped(history, **options):
    return plan_of(history, max_change=None, **options)


def test_it_learns_from_late_results_within_its_limits():
    plan, rng, asked = plan_of(horizon=60), np.random.default_rng(0), []
    for day in range(60):
        asked.append(plan.ask())
        assert sum(asked[-1].values()) == BUDGET
        assert all(low <= asked[-1][name] <= high for name, (low, high) in CHANNELS.items())
        for spend in asked[:-4:-1] if day % 3 == 2 else ():
            plan.tell(spend, rng.normal(revenue(spend), 1000))
    assert plan.history[list(CHANNELS)].to_dict("records") == asked and plan.history["reward"].notna().all()
    assert loss(asked[0]) > 0.05 and np.mean([loss(spend) for spend in asked[30:]]) < 0.01


def test_the_history_is_the_whole_state(tmp_path):
    plan = plan_of(logged(20).assign(day=pd.date_range("2026-01-01", periods=20), note="a, b"), seed=3)
    plan.tell(plan.ask(budget=7000), 60_000)
    plan.ask()
    plan.history.to_csv(tmp_path / "saved.csv", index=False)
    twins = [plan_of(plan.history, seed=3), plan_of(tmp_path / "saved.csv", seed=3)]
    twins += [copy.deepcopy(plan), pickle.loads(pickle.dumps(plan))]
    assert uncapped(plan.history, seed=4).ask() != uncapped(plan.history, seed=3).ask()
    spend = plan.ask()
    for twin in twins:
        assert twin.ask() == spend
        pd.testing.assert_frame_equal(twin.history, plan.history, check_dtype=False)


def test_units_do_not_matter():
    history = logged(30)
    in_cents = dr.Allocator(
        {name: np.multiply(limits, 100) for name, limits in CHANNELS.items()},
        100 * BUDGET,
        history=(100 * history).assign(reward=history["reward"] / 1e6 - 5),
    )
    assert [amount / 100 for amount in in_cents.ask().values()] == pytest.approx(
        list(plan_of(history).ask().values()), abs=2
    )


def test_reports_find_their_day():
    plan = plan_of()
    first, second = plan.ask(date="2026-03-02"), plan.ask(budget=5000)
    assert plan.ask(budget=5000, date="2026-03-03") == second and len(plan.history) == 2
    plan.tell(second | {"radio": 0}, 2.0)
    plan.tell(first, 9.0)
    plan.tell(first | {"tv": 20_000}, 1.0, date="2026-03-02")
    plan.tell(first, 3.0)
    assert plan.history["reward"].tolist() == [1, 2, 3] and plan.history["tv"][0] == 20_000
    assert plan.history["date"].dt.day.tolist() == [2, 3, 4]
    with pytest.raises(ValueError, match="2026-03-02 already has its reward"):
        plan.ask(date="2026-03-02")


@pytest.mark.parametrize(
    ("changes", "reward", "message"),
    [
        ({}, np.nan, "reward must be a finite number"),
        ({}, None, "reward must be a finite number"),
        ({"tv": np.nan}, 1, "spend on 'tv' must be a finite number"),
        ({"tv": -1}, 1, "spend on 'tv' must be at least 0"),
        ({"radoi": 1}, 1, "did you mean 'radio'"),
    ],
)
def test_a_bad_report_is_refused_and_changes_nothing(changes, reward, message):
    plan = plan_of()
    spend, before = plan.ask(), plan.history
    with pytest.raises(ValueError, match=message):
        plan.tell(spend | changes, reward)
    pd.testing.assert_frame_equal(plan.history, before)


def test_further_limits_hold_whatever_the_budget():
    limits = ["paid search <= 0.3 * budget", "tv + 2radio >= paid search*2 - 500", "radio = 0.5 * tv"]
    plan = plan_of(logged(30), limits=limits)
    for budget in (3000, 10_000, 12_345.67):
        tv, search, radio = plan.ask(budget).values()
        assert tv + search + radio == pytest.approx(budget, abs=1e-6) and radio == pytest.approx(
            tv / 2, abs=1e-6
        )
        assert search <= 0.3 * budget + 1e-6 and tv + 2 * radio >= 2 * search - 500 - 1e-6
    assert plan.best().spend["paid search"] == pytest.approx(3000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 900}, r"\(tv 500 \+ paid search 500\) come to 1,000, above the budget of 900"),
        ({"limits": ["radio <= 50", "tv >= 9500"]}, "all be met: tv >= 9500; tv <= 9,000$"),
        (
            {"limits": ["tv >= 6000", "tv <= 8000", "radio >= tv"]},
            "all be met: tv >= 6000; radio >= tv; the budget of 10,000$",
        ),
        ({"limits": ["tv + radoi <= 5"]}, "did you mean 'radio'"),
        ({"limits": ["tv <= 5,000"]}, "no thousands separators"),
        ({"limits": ["tv * radio <= 5"]}, "cannot read the limit"),
        ({"limits": ["tv + radio"]}, "needs a channel and one of"),
        ({"channels": {"tv": (5, 1)}}, "'tv', 5, is above its highest"),
        ({"channels": {"tv": 5}}, "'tv' needs its lowest and highest"),
    ],
)
def test_limits_that_cannot_be_met_or_read_say_why(options, message):
    with pytest.raises(ValueError, match=message):
        dr.Allocator(**{"channels": CHANNELS, "budget": BUDGET} | options)


@pytest.mark.parametrize(("budget", "expected"), [(1000, [500, 500, 0]), (50_000, [9000] * 3)])
def test_a_budget_that_leaves_no_choice(budget, expected):
    plan = plan_of(logged(10))
    assert list(plan.ask(budget).values()) == list(plan.best(budget).spend.values()) == expected


def test_a_closed_channel_still_teaches():
    plan = dr.Allocator(CHANNELS | {"radio": (0, 0)}, BUDGET, history=logged(80), max_change=None)
    assert plan.best().spend["radio"] == 0 and loss(plan.best().spend) < loss([2000, 8000, 0]) + 0.01


def test_money_is_left_only_where_spending_may_hurt():
    rng = np.random.default_rng(0)
    history = pd.DataFrame(rng.uniform(500, 4000, (80, 3)), columns=list(CHANNELS))
    history["reward"] = rng.normal(revenue(history.to_numpy()) - 8 * history.sum(axis=1), 500)
    assert sum(plan_of(history).best().spend.values()) == BUDGET
    # The profit peaks at spends of 500, 2750 and 250.
    assert sum(uncapped(history, monotone=False).best().spend.values()) == pytest.approx(3500, abs=600)


@pytest.mark.parametrize("absurd", [0, 1e9, -5e4])
@pytest.mark.parametrize("row", [0, 39])
def test_an_absurd_reading_is_left_out(absurd, row):
    history = logged(40)
    clean = plan_of(history.assign(reward=history["reward"].mask(history.index == row)))
    history.loc[row, "reward"] = absurd
    assert plan_of(history).outliers().index.tolist() == [row] and clean.outliers().empty
    assert plan_of(history).best() == clean.best()


def test_one_zero_at_an_untried_split_is_an_outage_but_two_are_its_effect():
    plan, corner = plan_of(logged(12, noise=8000)), {"tv": 9000, "paid search": 0, "radio": 0}
    plan.tell(corner, 0)
    assert plan.outliers().index.tolist() == [12]
    plan.tell(corner, 0)
    assert plan.outliers().empty


def test_a_lasting_jump_is_not_absurd():
    history = logged(100)
    history.loc[85:, "reward"] += 50_000
    best = plan_of(history).best()
    assert plan_of(history).outliers().empty and best.reward > revenue(best.spend) + 35_000


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("kind", ["weekly", "trend"])
def test_the_baseline_is_not_taken_for_the_effect_of_spending(kind, dated):
    """Radio is bought on the days that would have been good anyway."""
    history, days = logged(140), np.arange(140)
    good = (days % 7 >= 5) if kind == "weekly" else (days / 140) ** 2
    history[list(CHANNELS)] = 0.7 * history[list(CHANNELS)] + 3000 * np.column_stack(
        [0 * days, 1 - good, good]
    )
    history["reward"] = np.random.default_rng(1).normal(
        revenue(history[list(CHANNELS)].to_numpy()) + 30_000 * good, 1000
    )
    blind = uncapped(history.sample(frac=1, random_state=0))
    if dated:
        history = history.set_axis(pd.date_range("2026-01-05", periods=140)).sample(frac=0.8, random_state=0)
    assert loss(uncapped(history).best().spend) < 0.01 and loss(blind.best().spend) > 0.05


def test_the_interval_covers_and_is_narrow():
    results = [plan_of(logged(50, seed, noise=3000)).best() for seed in range(20)]
    assert np.mean([best.low <= revenue(best.spend) <= best.high for best in results]) >= 0.85
    # Narrower than the range that holds 95% of the rewards.
    assert np.mean([best.high - best.low for best in results]) < 4 * logged(50, noise=3000)["reward"].std()


def test_there_is_no_estimate_before_the_rewards_have_a_scale():
    with pytest.raises(ValueError, match="two days with different rewards"):
        plan_of(logged(1)).best()


def test_the_curves_follow_the_truth():
    history = logged(150)
    history[list(CHANNELS)] *= np.random.default_rng(0).uniform(0.4, 1.6, (150, 1))
    history["reward"] = np.random.default_rng(1).normal(revenue(history[list(CHANNELS)].to_numpy()), 3000)
    curves = plan_of(history).curves()
    for (name, (low, _)), worth in zip(CHANNELS.items(), WORTH, strict=True):
        curve = curves[curves["channel"] == name]
        truth = worth * np.log((1000 + curve["spend"]) / (1000 + low))
        assert curve["gain"].is_monotonic_increasing and curve["best"].sum() == 1
        assert (curve["low"] <= curve["gain"]).all() and (curve["gain"] <= curve["high"]).all()
        assert np.abs(curve["gain"] - truth).max() < 0.25 * truth.max()


def test_names_stay_text_in_the_figure():
    names = dict(zip(CHANNELS, [r"$\oops$", "_hidden", "=1+1"], strict=True))
    plan = dr.Allocator(
        {names[name]: CHANNELS[name] for name in names}, BUDGET, history=logged(20).rename(columns=names)
    )
    every, one = Figure().subplots(2)
    assert plan.plot(ax=every) is every and len(every.collections) == 3
    assert [text.get_text() for text in every.get_legend().get_texts()] == list(names.values())
    assert plan.plot(r"$\oops$", one).get_xlabel() == r"spend on $\oops$"
    every.figure.draw_without_rendering()


def test_a_cold_start_learns_to_leave_money_where_spending_hurts():
    def profit(spend):
        return revenue(spend) - 8 * sum(spend.values())

    plan = plan_of(horizon=25, monotone=False)
    rng = np.random.default_rng(0)
    for _ in range(25):
        spend = plan.ask()
        plan.tell(spend, rng.normal(profit(spend), 500))
    # The profit peaks at spends of 500, 2750 and 250. The even split makes a loss.
    assert profit(plan.best().spend) > 0.9 * profit({"tv": 500, "paid search": 2750, "radio": 250})
