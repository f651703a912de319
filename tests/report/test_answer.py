"""The sentences that a report opens with, on made-up results whose truth is known."""

import dataclasses
import io
import sys

import numpy as np
import pandas as pd
import pytest
from report_samples import RECORD, lost, results_of, run

from drbandit.report import figures, summary
from drbandit.report.answer import answer
from drbandit.report.cautions import cautions
from drbandit.report.house_style import house_style
from drbandit.report.latex import latex


def power_law(power, scale=1.0, horizons=(100, 1000, 10000), **more):
    return [run(scale * t**power, horizon=t, seed=seed, **more) for t in horizons for seed in range(2)]


def words(results):
    return " ".join(summary(results).split())


def test_the_terminal_and_the_figure_open_with_the_first_agents_rates():
    runs = power_law(0.75, feedback="semi-bandit") + power_law(0.82, theory=5 / 6)
    results = results_of(runs + power_law(1, agent="idle", theory=np.nan))
    assert words(results).startswith(
        "On e, the regret of the agent a grows as T^0.75 with gradients and T^0.82 without; "
        "its theory allows T^(3/4) and T^(5/6)."
    )
    with house_style():
        panels = figures.rates_sheet(results).figure.axes
    labels = [[text.get_text() for text in ax.texts] for ax in panels]
    assert labels[0] == ["a", "T", "0.75", "theory for a: the power 3/4"]
    assert labels[1] == ["a", "T", "0.82", "idle", "T", "1.00", "theory for a: the power 5/6"]
    # An agent with no guarantee has its slope too.
    assert "10,000 T^(1.00) -" in words(results)


def test_horizons_that_are_too_short_say_so_and_claim_no_rate():
    results = results_of(power_law(0.98))
    headline, *details = answer(results)
    with house_style():
        (ax,) = figures.rates_sheet(results).figure.axes
    assert ax.texts[-1].get_text() == "too early to show the rate of a"
    assert "too short to show the rate" in headline and "T^0.98" in headline and "allows" not in headline
    assert "earned 16% without gradients" in " ".join(details)


def test_a_regret_that_outgrows_the_theory_is_not_set_beside_it():
    headline, *details = answer(results_of(power_law(1, scale=0.1)))
    assert "T^1.00" in headline and "allows" not in headline
    assert "does not bound this regret" in headline and "shortfall from alpha = 50%" in " ".join(details)


def test_where_alpha_regret_shows_the_promised_rate_it_leads():
    runs = [run(t / 2 + t**0.74, horizon=t, seed=seed) for t in (1000, 10_000) for seed in range(2)]
    results = results_of(runs)
    assert answer(results)[0].startswith("On e, the alpha-regret of the agent a grows as T^0.74")
    with house_style():
        (ax,) = figures.rates_sheet(results).figure.axes
    assert ax.lines[0].get_ydata() == pytest.approx([1000**0.74, 10_000**0.74])


def test_only_a_regret_that_the_theory_bounds_is_set_beside_a_lower_exponent():
    assert "does not bound this regret" in answer(results_of(power_law(0.79)))[0]
    runs = [run(t / 2 + t**0.78, horizon=t, seed=seed) for t in (1000, 10_000) for seed in range(2)]
    assert answer(results_of(runs))[0].endswith("T^0.78 without gradients; its theory allows T^(3/4).")


def test_a_failure_is_not_hidden_by_a_feedback_that_is_too_early():
    runs = power_law(1, scale=0.9, feedback="semi-bandit") + power_law(0.98)
    assert "FAILED its guarantee with gradients" in answer(results_of(runs))[0]


def test_a_summary_longer_than_a_screen_ends_with_its_answer_too():
    few = results_of(power_law(0.75))
    many = results_of([each for agent in "abcdefghijklmnopqrst" for each in power_law(0.75, agent=agent)])
    assert words(many).endswith(f"In short: {answer(many)[0]}") and "In short" not in words(few)


@pytest.mark.parametrize(("problem", "advice"), [({}, "Hard[case=A]"), ({"greedy": 0.9}, "Needles[case=A]")])
def test_the_problems_that_can_test_a_guarantee_suit_its_actions(problem, advice):
    assert f"The problems {advice}" in words(results_of([run(1.0)], idle_share=0.9, **problem))


def test_one_horizon_gives_the_winner_and_no_rate():
    headline, *details = answer(results_of([run(9.0), run(2.0, agent="b")]))
    assert "b lost least" in headline and "no slope: one horizon" in details[1]


def test_noise_around_zero_gets_no_rate():
    noise = {100: [3, -2, 1, -1], 10000: [-2, 1, 2.4, -1]}
    runs = [
        run(0.1 * t, horizon=t, seed=seed, offline_regret=value)
        for t, values in noise.items()
        for seed, value in enumerate(values)
    ]
    assert "-0.20" not in summary(results_of(runs)) + latex(results_of(runs))


def test_a_sweep_of_the_delay_leads_with_regret_against_it():
    runs = [
        each
        for delay in (0, 3, 15)
        for each in power_law(0.5, (1 + delay) ** 0.5, env=f"C[delay={delay}]", **{"env.delay": delay})
    ]
    results = results_of(runs)
    assert answer(results)[0].endswith("100 at delay = 0 to 400 at delay = 15: it grows as (1 + delay)^0.50.")
    with house_style():
        (ax,) = figures.rates_sheet(results).figure.axes
    assert ax.lines[0].get_xydata().tolist() == [[0, 100], [3, 200], [15, 400]]
    # The power law is a straight line.
    first, middle, last = ax.transData.transform(ax.lines[0].get_xydata())
    assert middle == pytest.approx((first + last) / 2)


def test_notes_that_differ_only_in_a_number_are_said_once():
    runs = [run(1.0, f"e{size}", agent, note=f"a pool of {size}") for size in (4, 16) for agent in "ab"]
    text = words(results_of(runs))
    assert text.count("a pool of") == 1 and "a and b, with bandit feedback: a pool of 4 (and the like" in text


def test_a_brief_problem_takes_one_line_but_hides_no_failure():
    runs = power_law(0.75) + power_law(0.9, env="side")
    results = results_of(runs, [lost(env="side"), lost("skipped", "no gradients", env="side", agent="b")])
    results = dataclasses.replace(results, record=RECORD | {"brief": ["side"]})
    text = words(results)
    assert "side was played too" in text and "side, bandit" not in text and "no gradients" not in text
    assert "1 run of a on side: it broke" in text and "side" in set(results.ranking["env"])


@pytest.mark.parametrize(
    ("steps", "scores", "side"),
    [
        ([0.1, 1, 10], [3, 2, 1], "largest"),
        ([0.1, 1, 10], [1, 2, 3], "smallest"),
        ([0.1, 1, 10], [2, 1, 3], None),
        ([0.1, 1, 10], [1, 1, 1], None),
        ([0, 1, 10], [1, 2, 3], None),
        (["a", "b", "c"], [1, 2, 3], None),
    ],
)
def test_a_tuned_value_at_the_edge_of_its_grid_is_warned_of(steps, scores, side):
    trials = {"agent.step": steps, "score": scores, "chosen": np.arange(3) == np.argmin(scores)}
    tuning = pd.DataFrame({"agent": "a", "feedback": "bandit", **trials})
    results = dataclasses.replace(results_of([run(1.0)]), tuning=tuning)
    assert len(cautions(results)) == (1 if side else 0)
    assert side is None or f"the {side} value tried" in words(results)


def test_the_terminal_names_the_case_the_greedy_value_and_assume_monotone():
    text = words(results_of([run(1.0)], case="B", seems_monotone=True, greedy=0.875))
    assert "case B: not monotone" in text and "is against, earns 0.875" in text and "assume_monotone" in text
    assert "assume_monotone" not in words(results_of([run(1.0)], case="B"))


def test_a_label_that_the_terminal_cannot_write_is_escaped(monkeypatch):
    results = results_of([run(1.0, agent="η", note="η é")])
    assert "η" in summary(results)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert rb"\u03b7 " + "é".encode("cp1252") in summary(results).encode("cp1252")
