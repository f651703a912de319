"""Advice from histories that stay near a habit: the model, the cap and the warnings."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drbandit as dr
from drbandit.allocation.command import suggest
from drbandit.allocation.response import HABIT, Response

SIMULATION = runpy.run_path(str(Path(__file__).parents[2] / "scripts/budget_history.py"))
CHANNELS = dict.fromkeys(["tv", "search", "email"], (0, 20_000))
BUDGET = 10_000
USUAL = np.array([6000, 3700, 300])
WORTH = np.array([10_000, 30_000, 1000])

pytestmark = pytest.mark.filterwarnings("error", "ignore:the advice is outside the range")


def revenue(spend):
    return np.log1p(np.asarray(spend) / 1000) @ WORTH


def habit(weeks=80, variation=0.25, decays=(0, 0, 0), noise=500, usual=USUAL):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(usual * rng.lognormal(0, variation, (weeks, 3)), columns=list(CHANNELS))
    stocks = [
        frame[name].ewm(alpha=1 - decay, adjust=False).mean()
        for name, decay in zip(frame, decays, strict=True)
    ]
    frame["reward"] = rng.normal(50_000 + revenue(np.transpose(stocks)), noise)
    return frame.assign(week=pd.date_range("2024-01-01", periods=weeks, freq="7D"))


def with_promotions(labels):
    """Television doubles in weeks that sell well anyway."""
    history = habit()
    is_on = np.random.default_rng(1).random(len(history)) < 0.25
    history.loc[is_on, "tv"] *= 2
    history["reward"] += revenue(history[list(CHANNELS)]) - revenue(habit()[list(CHANNELS)]) + 15_000 * is_on
    return history.assign(promo=np.where(is_on, *labels), weather=np.random.default_rng(2).normal(size=80))


def plan_of(history, channels=CHANNELS, budget=BUDGET, **options):
    return dr.Allocator(channels, budget, history=history, **options)


def return_on_tv(plan):
    """As a multiple of the true one."""
    tv = plan.compare().loc["tv"]
    return tv["marginal_return"] * (1000 + tv["recent"]) / WORTH[0]


def printed(tmp_path, history, keys=""):
    history.to_csv(tmp_path / "history.csv", index=False)
    ranges = "".join(f"{name} = [0, 20000]\n" for name in CHANNELS)
    (tmp_path / "plan.toml").write_text(f"budget = {BUDGET}\n{keys}\n[channels]\n{ranges}")
    return suggest(tmp_path / "plan.toml", tmp_path / "history.csv")


def test_the_response_follows_its_definition_and_its_derivatives_follow_it():
    rng = np.random.default_rng(0)
    spends = rng.random((12, 3))
    response = Response(spends, rng.random(3), HABIT, monotone=False)
    parameters = rng.normal(size=response.size)
    predicted, jacobian = response.predict(parameters)
    curves = response.curves(parameters)
    stock = spends.mean(axis=0)
    for spend, value in zip(spends, predicted, strict=True):
        stock = (1 - curves.decay) * spend + curves.decay * stock
        earned = curves.height * stock / (stock + curves.bend) - curves.cost * spend
        assert value == pytest.approx(sum(earned - curves.earnings(spends.mean(axis=0))))
    nudged = [response.predict(parameters + 1e-7 * step)[0] for step in np.eye(response.size)]
    assert (np.transpose(nudged) - predicted[:, None]) / 1e-7 == pytest.approx(jacobian, abs=1e-4)


@pytest.mark.parametrize("world", ["carry-over", "demand, a control"])
def test_advice_beats_the_habit_on_curves_of_another_shape(world):
    careless = SIMULATION["WORLDS"][world]._replace(habit=0.7)
    trials = pd.DataFrame([SIMULATION["trial"](careless, "log", seed) for seed in range(10)])
    assert trials["best loses"].mean() < 0.75 * trials["recent loses"].mean()
    assert trials["interval covers"].mean() >= 90 and not trials["names a column"].any()


def test_a_marginal_return_includes_what_is_carried_over():
    # Only three tenths of television's return show in its own week.
    assert return_on_tv(plan_of(habit(150, decays=(0.7, 0, 0), noise=200))) == pytest.approx(1, abs=0.15)


def test_a_season_is_not_credited_to_the_channel_that_follows_it():
    history = habit(156, variation=0.1, noise=1500)
    season = np.sin(2 * np.pi * np.arange(156) / 52.18)
    before = revenue(history[list(CHANNELS)])
    history["tv"] *= np.exp(0.3 * season)
    history["reward"] += revenue(history[list(CHANNELS)]) - before + 20_000 * season
    assert return_on_tv(plan_of(history)) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("labels", [(1, 0), (True, False), ("yes", ""), ("Sale", "na"), (7.5, 9.99)])
def test_a_control_takes_the_credit_that_is_its_own(labels):
    assert return_on_tv(plan_of(with_promotions(labels), controls=["promo"])) == pytest.approx(1, abs=0.15)


def test_an_unused_column_that_tracks_both_is_named_and_others_are_not():
    history = with_promotions(("sale", ""))
    history = history.assign(viewers=80 * history["tv"], spent=history[list(CHANNELS)].sum(axis=1))
    with pytest.warns(UserWarning, match="spend on 'tv'.*add 'promo' to controls") as caught:
        assert return_on_tv(plan_of(history)) > 1.5
    assert sum("to controls" in str(warning.message) for warning in caught) == 1


def test_a_week_that_a_control_flags_is_not_absurd():
    history = habit().assign(event="na")
    history.loc[30, ["event", "reward"]] = ["launch", 300_000]
    assert plan_of(history).outliers().index.tolist() == [30]
    assert plan_of(history, controls="event").outliers().empty


def test_controls_are_told_saved_and_read_again(tmp_path):
    plan = plan_of(with_promotions((1, 0)), controls=["promo"])
    plan.tell(plan.ask(), 130_000, controls={"promo": True})
    plan.history.to_csv(tmp_path / "saved.csv", index=False)
    twin = plan_of(tmp_path / "saved.csv", controls=["promo"])
    assert twin.history["promo"].iloc[-1] == 1 and twin.ask() == plan.ask()


def test_a_faulty_control_says_why():
    history = habit(20).assign(price=[*np.arange(19.0), None], note=[f"note {n}" for n in range(20)])
    with pytest.raises(ValueError, match="no column 'prise'; did you mean 'price'"):
        plan_of(history, controls=["prise"])
    with pytest.raises(ValueError, match="no other use, got 'tv'"):
        plan_of(history, controls=["tv"])
    plan = plan_of(history, controls=["price"])
    with pytest.raises(ValueError, match="'price' holds numbers, but here it is 'low'"):
        plan.tell(history.loc[0, list(CHANNELS)], 1, controls={"price": "low"})
    with pytest.warns(UserWarning, match="'price' is blank in 1 of the rows"):
        plan.best()
    with pytest.warns(UserWarning, match="'note' has another text in most rows"):
        plan_of(history, controls=["note"]).best()


def test_more_budget_never_predicts_less_even_if_the_history_says_so():
    history = habit()
    history["reward"] = 200_000 - history["reward"]
    plan = plan_of(history)
    rewards = [plan.best(budget).reward for budget in (1000, 8000, 10_000, 30_000, 59_000)]
    assert rewards == sorted(rewards)


def test_the_lift_is_against_the_last_13_rows_scaled_to_the_budget():
    history = habit()
    plan = plan_of(history.iloc[::-1])
    recent = history[list(CHANNELS)].tail(13).mean()
    recent *= BUDGET / recent.sum()
    table = plan.compare()
    assert table["recent"].to_dict() == pytest.approx(recent.to_dict())
    assert table["best"].to_dict() == plan.best().spend
    assert plan.lift(recent) == pytest.approx((0, 0, 0), abs=1e-6)
    for spend in (table["best"], pd.Series({"tv": 7000, "search": 2700, "email": 300})):
        mean, low, high = plan.lift(spend)
        truth = revenue(spend) - revenue(recent)
        assert low < truth < high and mean == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(("options", "most"), [({}, 0.3), ({"max_change": 0.1}, 0.1), ({"max_change": 0}, 0)])
def test_advice_stays_within_the_cap(options, most):
    plan = plan_of(habit(), **options)
    table = plan.compare()
    for spend in (table["best"], pd.Series(plan.ask())):
        assert (spend / table["recent"] - 1).abs().max() == pytest.approx(most, abs=1e-3)
        assert (spend / table["recent"] - 1).abs().max() <= most + 1e-9
    assert table.loc["search", "capped"]


@pytest.mark.parametrize("lifted", [None, np.inf, False])
def test_the_cap_can_be_lifted_and_advice_then_warns_of_the_range(lifted):
    with pytest.warns(
        UserWarning, match=r"outside the range of spend ever observed for tv \([\d,]+ to [\d,]+\)"
    ):
        assert plan_of(habit(), max_change=lifted).best().spend["search"] > 6000


def test_the_plan_comes_before_the_cap_and_moves_only_what_it_must(tmp_path):
    table = plan_of(habit(), limits=["email >= 1000"]).compare()
    assert table.loc["email", "best"] == 1000
    assert table.loc["search", "best"] / table.loc["search", "recent"] == pytest.approx(1.3, abs=1e-3)
    text = printed(tmp_path, habit(), 'limits = ["email >= 1000"]')
    assert "limits take email beyond the cap of 30%" in text and "binds for search." in text


def test_a_channel_that_was_never_used_is_tried():
    history = habit(usual=np.array([6000, 4000, 0]))
    trials = [plan_of(history, seed=seed).ask()["email"] for seed in range(6)]
    assert 100 < max(trials) <= 0.05 * BUDGET


def test_a_cold_start_has_no_cap_after_a_restart_but_an_even_habit_has():
    plan = plan_of(None)
    for _ in range(6):
        spend = plan.ask()
        plan.tell(spend, revenue(list(spend.values())))
    table = plan_of(plan.history).compare()
    assert not table["capped"].any() and (table["best"] / table["recent"] - 1).abs().max() > 0.35
    even = habit(8, variation=0.05, noise=10, usual=np.full(3, BUDGET / 3))
    assert plan_of(even).compare()["capped"].any()


def test_a_history_that_never_varied_changes_nothing_and_says_so(tmp_path):
    history = habit(variation=0)
    assert list(plan_of(history).best().spend.values()) == pytest.approx(USUAL, abs=2)
    assert "not clearly positive" in printed(tmp_path, history)
    assert "not clearly positive" not in printed(tmp_path, habit())


def test_a_budget_for_another_period_and_a_channel_that_sums_others_warn():
    with pytest.warns(UserWarning, match="budget is 120,000; it must be for the period of one row"):
        plan_of(habit(), budget=12 * BUDGET)
    history = habit().eval("digital = search + email")
    with pytest.warns(UserWarning, match="'digital' is the sum of 'search' and 'email'"):
        plan_of(history, CHANNELS | {"digital": (0, 9000)})
    with warnings.catch_warnings(action="error"):
        plan_of(habit(variation=0, usual=np.array([5000, 3000, 2000])))


def test_the_picture_marks_the_spends_observed_on_a_small_channel_s_own_scale():
    history = habit()
    ax = plan_of(history).plot("email", Figure().add_subplot())
    assert any(np.array_equal(line.get_xdata(), history["email"]) for line in ax.lines)
    assert ax.get_xlim()[1] < 1.3 * history["email"].max()


def test_only_a_channel_that_was_mostly_closed_passes_the_cap_and_that_is_said(tmp_path):
    history = habit(usual=np.array([6000, 3950, 50]))
    history.loc[75, "email"] = 0
    splits = plan_of(history).compare().loc["email"]
    assert splits["best"] <= 1.3 * splits["recent"] + 1
    history.loc[70:, "email"] = 0
    assert "tried beyond the cap of 30% on change (max_change): email." in printed(tmp_path, history)


def test_planning_ahead_does_not_move_the_cap():
    plan = plan_of(habit())
    before = plan.compare().loc["tv", "recent"]
    assert min(plan.ask()["tv"] for _ in range(13)) > 0.6 * before


def test_a_cold_start_stays_one_when_the_budget_changes():
    channels = CHANNELS | {"tv": (6000, 20_000)}
    plan = plan_of(None, channels)
    for _ in range(5):
        spend = plan.ask()
        plan.tell(spend, revenue(list(spend.values())))
    assert plan_of(plan.history, channels, budget=2 * BUDGET)._advice().is_opening
