import dataclasses
import io

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cycler import cycler
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from report_samples import results_of, run, runs_of, study
from scipy import stats

from drbandit import plot
from drbandit.agents import AGENTS
from drbandit.plot.looks import agent_looks

NAMES = ["=1+1", "<b>x</b>", "$x^$", "_a"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def results():
    return results_of(study(["e", "f"], "abc", feedbacks=("semi-bandit", "bandit")))


def lines(ax):
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_child")}


def points(ax):
    return {name: line.get_xydata().round(9).tolist() for name, line in lines(ax).items()}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def swept():
    """Regret is dim x step for f, and 3 x dim for g."""
    agents = {"f[step=1]": 1, "f[step=10]": 10, "f[step=2]": 2, "g": np.nan}
    return results_of(
        [
            run(dim * np.nan_to_num(step, nan=3), f"Q[case={case},dim={dim}]", agent, seed=seed, **options)
            for case in "AB"
            for dim in (20, 5)
            for agent, step in agents.items()
            for seed in range(2)
            for options in [{"env.dim": dim, "env.case": case, "agent.step": step}]
        ]
    )


def test_regret_draws_means_and_students_intervals_on_the_given_axes(ax):
    regrets = {100: [8, 9, 13], 10000: [290, 300, 340]}
    assert plot.regret(results_of(runs_of(regrets)), ax=ax) is ax and not plt.get_fignums()
    assert points(ax) == {"a": [[100, 10], [10000, 310]]}
    bars = [segment[:, 1] for segment in ax.collections[0].get_segments()]
    assert np.allclose(bars, [stats.ttest_1samp(each, 0).confidence_interval() for each in regrets.values()])
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_title(), list(ax.texts)) == ("log", "log", "", [])


def test_other_metrics_the_median_and_the_rate_per_round():
    results = results_of(runs_of({100: [8, 9, 13], 1000: [10, 20, 90]}, queries=500))
    assert points(plot.regret(results, estimator="median"))["a"] == [[100, 9], [1000, 20]]
    assert points(plot.regret(results, "reward"))["a"] == [[100, 90], [1000, 960]]
    assert points(plot.regret(results, "queries", per_round=True))["a"] == [[100, 5], [1000, 0.5]]


def test_a_choice_left_open_is_the_first_and_is_named(results):
    chosen, default = plot.regret(results, env="e", feedback="semi-bandit"), plot.regret(results)
    assert chosen is not default and points(chosen) == points(default) != points(
        plot.regret(results, env="f")
    )
    assert [each.get_legend().get_title().get_text() for each in (chosen, default)] == ["", "e, semi-bandit"]


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (
            plot.regret,
            {"feedback": "full"},
            "no feedback 'full' here; the choices are 'semi-bandit' and 'bandit'",
        ),
        (plot.regret, {"metric": "loss"}, "no metric 'loss'"),
        (plot.regret, {"agents": ["a", "z"]}, "no agent 'z'"),
        (plot.regret, {"scale": "logit"}, "no scale 'logit'"),
        (plot.curves, {"horizon": 5}, "the choices are 100, 1000 and 10000"),
        (plot.sweep, {"x": "env.dim"}, "no option 'env.dim'"),
    ],
)
def test_a_wrong_choice_is_refused_before_a_figure_is_made(results, draw, options, message):
    with pytest.raises(ValueError, match=message):
        draw(results, **options)
    assert not plt.get_fignums()


def test_the_users_style_is_obeyed_and_left_alone(results):
    colours = ["#000080", "#008000", "#800000"]
    style = {"axes.prop_cycle": cycler(color=colours), "font.size": 7, "figure.figsize": (2.5, 2)}
    with matplotlib.rc_context(style | {"lines.linewidth": 4}):
        before = repr(dict.items(matplotlib.rcParams))
        ax = plot.regret(results)
        assert repr(dict.items(matplotlib.rcParams)) == before
    assert sorted(to_hex(line.get_color()) for line in lines(ax).values()) == colours
    assert min(line.get_linewidth() for line in lines(ax).values()) > 3
    assert list(ax.figure.get_size_inches()) == [2.5, 2] and ax.xaxis.label.get_size() == 7


def test_a_new_figure_fits_one_column_and_its_legend_covers_nothing():
    agents = ["etc", "uniform", "gradient-ascent", "fkm[step=0.1]", "auto", "block-fw"]
    ax = plot.regret(results_of(study(["e"], agents)))
    ax.figure.savefig(io.BytesIO(), format="png")
    box, page = ax.get_legend().get_window_extent(), ax.figure.bbox
    assert ax.figure.get_figwidth() <= 3.5 and ax.bbox.width > 0.7 * page.width
    assert (
        page.contains(*box.p0) and page.contains(*box.p1) and box.y1 < ax.xaxis.label.get_window_extent().y0
    )


@pytest.mark.parametrize("best", range(4))
def test_the_best_agent_is_on_top_widest_and_not_faintest_and_lines_differ_in_grey(best, ax):
    runs = [
        run((1 if n == best else 2 + n) * t, agent=f"a{n}", horizon=t) for n in range(4) for t in (10, 100)
    ]
    with matplotlib.rc_context({"axes.prop_cycle": cycler(color=["yellow", "red", "blue", "green"])}):
        drawn = lines(plot.regret(results_of(runs), ax=ax))
    assert len({line.get_marker() for line in drawn.values()}) == 4
    winner = drawn.pop(f"a{best}")
    assert all(winner.get_zorder() > line.get_zorder() for line in drawn.values())
    assert all(winner.get_linewidth() > line.get_linewidth() for line in drawn.values())
    assert to_rgb(winner.get_color()) != to_rgb("yellow")


def test_an_agent_looks_the_same_in_every_figure(results):
    drawn = [plot.regret(results, env="f"), plot.curves(results, feedback="bandit")]
    first, second = ({n: (a.get_color(), a.get_marker()) for n, a in lines(each).items()} for each in drawn)
    assert first == second


@pytest.mark.parametrize(
    "values",
    [
        [5, -3, -90],
        [0, 0],
        [0, 3],
        [-1, 0],
        [-4, -4e5],
        [1e-13, -1e-13, 1e8],
        [1, 1.001],
        [1e-9, 1e12],
        [7, 7],
    ],
    ids=str,
)
def test_every_value_stays_in_view_and_ticks_stay_apart(values, ax):
    plot.regret(results_of(runs_of({10 ** (n + 1): [v] for n, v in enumerate(values)})), slopes=[1], ax=ax)
    (low, high), line = ax.get_ylim(), lines(ax)["a"]
    assert list(line.get_ydata()) == values and low < min(values) and max(values) < high
    ticks = [(0, tick) for tick in ax.get_yticks() if low <= tick <= high]
    assert len(ticks) >= 2 and np.diff(ax.transData.transform(ticks)[:, 1]).min() > 0.06 * ax.bbox.height


def test_a_wide_interval_does_not_squash_the_lines(ax):
    plot.regret(results_of(runs_of({10: [1, 9], 100: [10, 90]})), ax=ax)
    assert ax.get_yscale() == "log" and 1 < ax.get_ylim()[0] < 5 and ax.get_ylim()[1] < 300


def test_guide_lines_have_their_slopes_and_flank_the_agent_proven_to_have_one(ax):
    other = runs_of({100: [900], 10000: [9e4]}, agent="other", theory=np.nan)
    plot.regret(results_of(other + runs_of({100: [8], 10000: [300]})), slopes=[5 / 6, 3 / 4], ax=ax)
    under, over = (line.get_ydata() for line in ax.lines[2:])
    assert [np.log(y[1] / y[0]) / np.log(100) for y in (under, over)] == pytest.approx([3 / 4, 5 / 6])
    assert (under < [8, 300]).all() and (over > [8, 300]).all() and (over < [24, 900]).all()


def test_one_horizon_gets_dots_from_best_to_worst(ax):
    plot.regret(results_of([run(9.0, agent="worse"), run(2.0, agent="better")]), ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["better", "worse"] and ax.yaxis_inverted()
    assert (
        points(ax) == {"better": [[2, 0]], "worse": [[9, 1]]}
        and ax.get_xlabel() == r"regret at T = $\mathdefault{10^{3}}$"
    )


def test_the_ranking_of_several_problems_is_their_geometric_mean(ax):
    runs = [
        run(regret, env, agent)
        for agent, own in {"a": (1, 100), "b": (2, 8)}.items()
        for env, regret in zip("ef", own, strict=True)
    ]
    assert points(plot.ranking(results_of(runs), ax=ax)) == {"b": [[4, 0]], "a": [[10, 1]]}


def test_curves_are_means_along_the_run_with_the_commit_ringed(ax):
    results = results_of([run(100.0, commit_round=100, explore_regret=70.0), run(40.0, seed=1)])
    line, ring = plot.curves(results, commits=True, ax=ax).lines
    assert line.get_xydata()[-1].tolist() == [1000, 70] and ax.get_xscale() == ax.get_yscale() == "linear"
    assert ring.get_xydata()[0] == pytest.approx([100, (70 + 4) / 2])


def test_curves_of_dynamic_regret_use_their_own_column(ax):
    results = results_of([run(-5.0, dynamic_regret=20.0)], changing=True)
    results = dataclasses.replace(
        results, curves=results.curves.assign(dynamic_regret=-4 * results.curves.regret)
    )
    assert points(plot.curves(results, "dynamic_regret", ax=ax))["a"][-1] == [1000, 20]


def test_a_sweep_over_envs_keeps_other_options_apart(ax):
    plot.sweep(swept(), "env.dim", env="Q[case=B]", agents=["f[step=2]", "g"], ax=ax)
    assert (
        points(ax) == {"f[step=2]": [[5, 10], [20, 40]], "g": [[5, 15], [20, 60]]}
        and ax.get_xlabel() == "dim"
    )
    assert plot.sweep(swept(), "env.dim").get_legend().get_title().get_text() == "Q[case=A]"


def test_a_sweep_over_agents_joins_a_family_and_levels_the_rest(ax):
    plot.sweep(swept(), "agent.step", env="Q[case=A,dim=5]", ax=ax)
    assert points(ax) == {"f": [[1, 5], [2, 10], [10, 50]], "g": [[1, 15], [2, 15], [10, 15]]}
    assert lines(ax)["f"].get_zorder() > lines(ax)["g"].get_zorder()


def test_a_sweep_over_words_and_over_labelled_envs():
    ax = plot.sweep(swept(), "env.case", agents="g")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["A", "B"]
    for labels in (["d = 5", "d = 50"], ["small", "large"]):
        runs = [run(dim, env, **{"env.dim": dim}) for env, dim in zip(labels, (5, 50), strict=True)]
        assert points(plot.sweep(results_of(runs), "env.dim")) == {"a": [[5, 5], [50, 50]]}


def test_labels_stay_as_given_and_stay_text(ax):
    tuning = pd.DataFrame(
        {"agent": "_a", "feedback": "bandit", "agent.step": [1, 0.1], "chosen": [False, True]}
    )
    plot.regret(dataclasses.replace(results_of(study(["e"], NAMES)), tuning=tuning), ax=ax)
    ax.figure.savefig(io.BytesIO(), format="png")
    assert legend(ax) == NAMES


def test_past_twenty_agents_the_worst_share_one_grey_line(ax):
    runs = [run((30.0 - n) * t, agent=f"a{n}", horizon=t) for n in range(25) for t in (10, 100)]
    plot.regret(results_of(runs), ax=ax)
    assert legend(ax) == [f"a{n}" for n in range(5, 25)] + ["5 more"]
    assert len({(line.get_color(), line.get_marker()) for line in ax.lines}) == 21
    assert np.isfinite(lines(ax)["5 more"].get_ydata()).sum() == 10


def test_a_built_in_looks_the_same_in_any_company_and_every_one_has_a_colour():
    def looks(agents):
        drawn = lines(plot.regret(results_of(study(["e"], agents, seeds=1)), ax=Figure().add_subplot()))
        return {name: (line.get_color(), line.get_marker()) for name, line in drawn.items()}

    crowd = looks(["mine", "fkm[step=1]", "fkm[step=2]", "auto", "etc"])
    pair = looks(["etc", "fkm"])
    assert (crowd["etc"], crowd["fkm[step=1]"]) == (pair["etc"], pair["fkm"])
    assert len({colour for colour, _ in crowd.values()}) == 5
    own = agent_looks(["mine"])["mine"]
    assert [name for name in AGENTS if agent_looks([name])[name] == own] == []


def test_a_highlighted_agent_is_widest_and_on_top_however_far_behind(ax):
    runs = [run((1.0 + n) * t, agent=f"a{n}", horizon=t) for n in range(22) for t in (10, 100)]
    drawn = lines(plot.regret(results_of(runs), highlight="a21", ax=ax))
    ours = drawn.pop("a21")
    assert all(ours.get_linewidth() > line.get_linewidth() for line in drawn.values())
    assert all(ours.get_zorder() > line.get_zorder() for line in drawn.values())
    assert ours.get_alpha() is None and drawn["a0"].get_alpha() < 1


def test_long_names_keep_a_legend_on_the_page():
    agents = ["etc[explorer=boosted,exploration=0.25,momentum=0.9,WWWW=1]", "W" * 12, "M" * 12]
    ax = plot.regret(results_of(study(["e"], agents, seeds=1)))
    ax.figure.savefig(io.BytesIO(), format="png")
    box = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.contains(*box.p0) and ax.figure.bbox.contains(*box.p1)
    assert [name.replace("\n", "") for name in legend(ax)] == agents


def test_ticks_and_labels_write_a_number_one_way(ax):
    runs = runs_of({1000: [2000], 3000: [3000]})
    ticks = [label.get_text() for label in plot.regret(results_of(runs), ax=ax).get_xticklabels()]
    dots = plot.regret(results_of(runs[1:]), ax=Figure().add_subplot())
    assert dots.get_xlabel() == f"regret at T = {ticks[-1]}"
    assert ticks[-1] in [label.get_text() for label in ax.get_yticklabels()]


def test_rates_labels_stay_apart_and_follow_their_lines(ax):
    runs = [run(t**0.5 * (1 + n / 100), agent=f"a{n}", horizon=t) for n in range(3) for t in (1, 10000)]
    plot.rates(results_of(runs), ax=ax).set_ylim(1, 1e4)
    levels = [text.get_position()[1] for text in ax.texts if text.get_text().startswith("a")]
    assert np.diff(levels).min() > 0.04 and np.mean(levels) == pytest.approx(0.5, abs=0.01)
    assert [text.get_text() for text in ax.texts].count("0.50") == 3


def test_a_rate_that_one_seed_could_overturn_is_not_written_on_its_line(ax):
    results = results_of(runs_of({100: [1, 1, 1, 1], 1000: [2, 2, 3, 900]}))
    assert results.rates["slope"].notna().any()
    assert [text.get_text() for text in plot.rates(results, ax=ax).texts] == ["a"]


def test_a_plug_ins_metric_is_drawn_for_the_agents_that_report_it():
    own = [run(1.0, horizon=t, **{"metric.$x^$": 3.0 * t}) for t in (10, 100)]
    others = runs_of({10: [1], 100: [1]}, agent="silent")
    ax = plot.regret(results_of(own + others), "metric.$x^$")
    ax.figure.savefig(io.BytesIO(), format="png")
    assert points(ax) == {"a": [[10, 30], [100, 300]]}
    assert points(plot.regret(results_of(own[:1] + others[:1]), "metric.$x^$")) == {"a": [[30, 0]]}


def test_curves_take_offline_regret(ax):
    results = results_of([run(5.0)])
    curves = results.curves.assign(offline_regret=-results.curves["round"])
    drawn = plot.curves(dataclasses.replace(results, curves=curves), "offline_regret", ax=ax)
    assert points(drawn)["a"][-1] == [1000, -1000]


def test_leaving_an_agent_out_changes_no_others_look():
    order = ["mine", "yours", "etc"]
    assert agent_looks(["yours", "etc"], order)["yours"] == agent_looks(order, order)["yours"]
