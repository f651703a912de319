"""What every agent owes: feasible, repeatable, the same compiled as stepped, blind to scale, and copyable.

Agents and explorers come from their registries, so one that is added later is held to all of this.
"""

import copy
import functools
import pickle
import subprocess
import sys
from itertools import product

import agent_support
import gymnasium
import numpy as np
import pytest
from agent_support import Quarter, begin, compiled_totals, finish_round, stepped_values

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.harness.run.play_rounds import play_run
from drbandit.learning.protocol import ALL_FEEDBACKS, guarantee_for
from drbandit.offline.explorers import EXPLORERS
from drbandit.offline.schedule import AT_CAP
from drbandit.options import options_of

# Those that play only sets are held to the same in tests/set_play.
BUILDERS = {name: kind for name, kind in AGENTS.items() if ".set_play." not in kind.__module__}
BUILDERS |= {f"etc[{name}]": functools.partial(AGENTS["etc"], explorer=name) for name in list(EXPLORERS)[1:]}
BUILDERS["boosted[ader]"] = functools.partial(AGENTS["boosted"], learner="ader")
# The least feedback that each agent takes, where that is not bandit.
NEEDS = dict.fromkeys(["gradient-ascent", "one-shot-fw", "primal-dual"], "semi-bandit") | dict.fromkeys(
    ["meta-fw", "mono-fw", "gmfw", "four-ninths"], "full"
)
# The sets of the agents that do not take all.
ONLY_ON = {"barrier": ("A", "B", "polytope"), "four-ninths": ("A", "B")}
# Those that need prices, which only a set of linear constraints can have.
PRICED = ["primal-dual"]
OTHER_SETS = {
    "slice": lambda: dr.Budget(4, 1.5, 1.5, costs=[1, 2, 1, 0.5]),
    "polytope": lambda: dr.Polytope([[1, 2, 0, 1]], [1.5], [[1, -1, 0, 0]], [0], [(0, 1)] * 3 + [(0, 0)]),
    "ball": lambda: dr.Ball([0.5, 0.4, 0.6, 0.5], 0.3),
}
COPIED_SETS = {
    "rows": lambda: dr.Polytope(np.random.default_rng(0).random((5, 4)), np.ones(5)),
    "own": lambda: Quarter(4),
}


@functools.cache
def problem(name, scale=1, priced=False):
    base = gymnasium.make(
        "drbandit/Quadratic-v0", case=name if name in "ABCD" else "B", dim=4
    ).unwrapped.problem
    objective = dr.Quadratic(scale * base.objective.hessian, scale * base.objective.linear)
    action_set = (OTHER_SETS | COPIED_SETS).get(name, lambda: base.action_set)()
    budget = {"prices": np.ones(4), "allowance": 1.1 * action_set.center.sum()} if priced else {}
    return dr.Problem(objective, action_set, 0.02 * scale, **budget)


def start(agent, where, feedback, horizon, seed=0, scale=1, **options):
    played = problem(where, scale, priced=agent in PRICED)
    return begin(functools.partial(BUILDERS[agent], **options), played, feedback, horizon, seed)


def feedbacks(agent):
    return ALL_FEEDBACKS[ALL_FEEDBACKS.index(NEEDS.get(agent, "bandit")) :]


@pytest.mark.parametrize("feedback", ALL_FEEDBACKS)
@pytest.mark.parametrize("where", [*"ABCD", *OTHER_SETS])
@pytest.mark.parametrize("agent", BUILDERS)
def test_contract(agent, where, feedback):
    if agent in PRICED and where == "ball":
        return
    if feedback not in feedbacks(agent) or where not in ONLY_ON.get(agent, [where]):
        with pytest.raises(dr.Unsupported, match="it needs"):
            start(agent, where, feedback, 10)
        return

    def totals(horizon, feedback=feedback, scale=1):
        # An infeasible action or query raises on either path.
        env, learner = start(agent, where, feedback, horizon, scale=scale)
        earned, queries = compiled_totals(env, learner, (horizon + 1) // 2, horizon)
        if horizon > 100:
            assert queries == pytest.approx(horizon * learner.queries_per_round, rel=0.05)
        return earned / scale, queries

    # These two take far longer over a round than the others.
    longest = 60 if agent in ("meta-fw", "bayes") else 300
    compiled, queries = totals(longest)
    if feedback == "full" and not queries:
        if agent.partition("[")[0] != "boosted":
            np.testing.assert_array_equal(compiled, totals(longest, "semi-bandit")[0])
        return
    for horizon in (1, 2, 3, 8, longest):
        env, learner = start(agent, where, feedback, horizon)
        earned = stepped_values(env, learner, horizon).cumsum()[[(horizon - 1) // 2, -1]]
        expected, queries = totals(horizon)
        np.testing.assert_allclose(earned, expected, rtol=1e-12, atol=1e-15)
        assert env.queries == queries
    np.testing.assert_array_equal(expected, compiled)
    for scale in (2.0**-30, 2.0**20) if where in ("A", "B", "slice") else ():
        np.testing.assert_allclose(totals(longest, scale=scale)[0], compiled, rtol=1e-9)


@pytest.mark.parametrize("agent", [name for name in BUILDERS if name != "uniform"])
def test_an_agent_learns(agent):
    feedback = NEEDS.get(agent, "bandit")
    horizon = 10**4 if feedback == "full" else 10**6
    # Its play stays below the budget in case A, where it promises less than the others.
    env, learner = start(agent, "B" if agent == "four-ninths" else "A", feedback, horizon)
    (early, whole), _ = compiled_totals(env, learner, 3 * horizon // 4, horizon)
    late, F = (whole - early) / (horizon / 4), env.problem.objective
    assert late > 0.85 * env.problem.optimum.value
    assert late > F.value(
        learner.task.action_set.lowest if agent == "four-ninths" else env.task.action_set.center
    )


COPY_HORIZON, COPY_ROUNDS = 50, (0, 3, 14, 35)


@functools.cache
def undisturbed(agent, where, feedback):
    return stepped_values(*start(agent, where, feedback, COPY_HORIZON), COPY_HORIZON)


def copied_settings(agent):
    """Every feedback on a closed-form set; the least and the most on a polytope and on a user's own set."""
    ends = dict.fromkeys([feedbacks(agent)[0], "full"])
    sets = ["rows"] if agent in [*ONLY_ON, *PRICED] else COPIED_SETS
    return [(agent, *pair) for pair in [*product("A", feedbacks(agent)), *product(sets, ends)]]


@pytest.mark.parametrize(
    "setting", [each for agent in BUILDERS for each in copied_settings(agent)], ids="-".join
)
def test_a_copy_goes_on_exactly_and_leaves_the_original_alone(setting):
    expected, run = undisturbed(*setting), start(*setting, COPY_HORIZON)
    earned, copiers = [], [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))]
    for turn, done in enumerate(COPY_ROUNDS):
        earned.extend(stepped_values(*run, done - len(earned)))
        # The copiers take turns: between rounds, and between act and observe.
        twin = copiers[turn % 2](run)
        np.testing.assert_array_equal(stepped_values(*twin, 8), expected[done : done + 8])
        action = run[1].act()
        twin = copiers[1 - turn % 2](run)
        rest = [finish_round(*twin, action), *stepped_values(*twin, 7)]
        np.testing.assert_array_equal(rest, expected[done : done + 8])
        earned.append(finish_round(*run, action))
    earned.extend(stepped_values(*run, COPY_HORIZON - len(earned)))
    np.testing.assert_array_equal(earned, expected)


def test_a_pickle_goes_on_exactly_in_a_new_process():
    pickles = {}
    for setting in (each for agent in BUILDERS for each in copied_settings(agent)):
        run = start(*setting, COPY_HORIZON)
        stepped_values(*run, 10)
        pickles[setting] = pickle.dumps(run)
    command = [sys.executable, agent_support.__file__]
    child = subprocess.run(command, input=pickle.dumps(pickles), capture_output=True)
    assert child.returncode == 0, child.stderr.decode()
    rests = pickle.loads(child.stdout)
    for setting in pickles:
        np.testing.assert_array_equal(rests[setting], undisturbed(*setting)[10:], err_msg=str(setting))


# Every option of a learner that claims a guarantee: a value, and whether the theorem then still holds.
OPTIONS = {
    "step": (0.3, True),
    "start": ("lowest", True),
    "learner": ("ader", True),
    "beta": (0.25, True),
    "chain": (1, False),
    "block": (40, False),
    "delta": (0.05, False),
    "batch": (1, False),
    "momentum": (False, False),
    "preset": ("authors", False),
    "chance": (0.1, False),
    "chain_step": (0.001, False),
}


@pytest.mark.parametrize("agent", BUILDERS)
def test_an_option_that_voids_a_theorem_drops_its_claim(agent):
    env, learner = start(agent, "A", NEEDS.get(agent, "bandit"), 1000)
    if guarantee_for(learner, env.task) is None:
        return
    for option in options_of(type(getattr(learner, "explorer", learner)), skip=2):
        value, holds = OPTIONS[option]
        if option == "learner":
            assert start(agent, "A", env.feedback, 1000, learner="fixed", step=0.1)[1].guarantees == ()
            value = "adagrad" if "chain" in options_of(type(learner)) else value
        # meta-fw has a theorem without momentum.
        holds |= (agent, option) == ("meta-fw", "momentum")
        feedback = "semi-bandit" if (agent, option) == ("block-fw", "preset") else env.feedback
        changed, voided = start(agent, "A", feedback, 1000, **{option: value})
        assert (guarantee_for(voided, changed.task) is not None) == holds, option
        assert ("no guarantee" not in voided.note) == holds, option


@pytest.mark.parametrize(
    ("agent", "where", "feedback", "options", "holds"),
    [
        ("block-fw", "C", "semi-bandit", {"chain": 1}, False),
        ("boosted", "A", "semi-bandit", {"block": 1}, False),
        ("boosted", "C", "semi-bandit", {"block": 1}, True),
        ("boosted", "A", "semi-bandit", {"delta": 0.1}, True),
        ("etc", "A", "semi-bandit", {"batch": 2}, True),
        ("etc", "A", "semi-bandit", {"batch": 100}, False),
        ("etc", "A", "semi-bandit", {"momentum": False}, False),
        ("meta-fw", "A", "full", {"beta": 0}, False),
        ("meta-fw", "C", "full", {"momentum": True, "beta": 1}, False),
    ],
)
def test_whether_an_option_voids_a_theorem_depends_on_the_task(agent, where, feedback, options, holds):
    env, learner = start(agent, where, feedback, 1000, **options)
    assert (guarantee_for(learner, env.task) is not None) == holds


@pytest.mark.parametrize(
    ("agent", "last"),
    [
        ("block-fw", 12**6),
        ("coin-fw", 12**6),
        ("bandit-fw", 4**9),
        ("boosted", 8**5),
        ("fkm", 2**4),
        ("etc", 3**6),
        ("barrier", 3**8),
    ],
)
def test_a_note_says_when_delta_is_at_its_cap(agent, last):
    assert AT_CAP in start(agent, "A", "bandit", int(0.9 * last))[1].note
    assert AT_CAP not in start(agent, "A", "bandit", int(1.1 * last))[1].note


@pytest.mark.parametrize("agent", BUILDERS)
def test_a_guarantee_says_whether_it_covers_changing_functions(agent):
    env, learner = start(agent, "A", NEEDS.get(agent, "bandit"), 100)
    fixed_only = agent.startswith("etc") or agent == "one-shot-fw"
    expected = None if fixed_only else guarantee_for(learner, env.task)
    assert guarantee_for(learner, env.task, changing=True) == expected


@pytest.mark.parametrize(
    ("agent", "where", "feedback", "expected"),
    [
        ("etc", "A", "semi-bandit", (1 - 1 / np.e, 3 / 4)),
        ("etc", "D", "bandit", (0.95 / 4, 5 / 6)),
        ("etc[boosted]", "B", "semi-bandit", (1 / np.e, 2 / 3)),
        ("etc[gradient-ascent]", "A", "bandit", (1 / 2, 4 / 5)),
        ("etc[gradient-ascent]", "B", "bandit", None),
        ("gradient-ascent", "C", "semi-bandit", (1 / 2, 1 / 2)),
        ("one-shot-fw", "A", "semi-bandit", (1 / np.e, 2 / 3)),
        ("bandit-fw", "C", "bandit", None),
        ("etc", "A", "full", (1 - 1 / np.e, 3 / 4)),
        ("boosted", "B", "full", (1 / np.e, 1 / 2)),
        ("gmfw", "C", "full", (1 / 2, 2 / 3)),
        ("mono-fw", "D", "full", None),
        # The point (0.3, ..., 0.3) spends case A's budget.
        ("four-ninths", "A", "full", (2.8 / 2.4**2, 1 / 2)),
        ("four-ninths", "B", "full", (1 / 2, 1 / 2)),
        ("barrier", "B", "bandit", None),
        ("uniform", "A", "bandit", None),
    ],
)
def test_a_guarantee_is_claimed_only_where_it_holds(agent, where, feedback, expected):
    env, learner = start(agent, where, feedback, 100)
    guarantee = guarantee_for(learner, env.task)
    assert (guarantee and (guarantee.alpha, guarantee.exponent)) == (expected and pytest.approx(expected))


@pytest.mark.parametrize(("feedback", "exponent"), [("semi-bandit", 3 / 4), ("bandit", 5 / 6)])
@pytest.mark.parametrize("instance", [0, 7])
def test_etc_shows_the_papers_rate(instance, feedback, exponent):
    horizons, regrets = [10**5, 10**6, 10**7, 10**8], []
    case_a = gymnasium.make("drbandit/Quadratic-v0", instance=instance).unwrapped.problem
    for horizon in horizons:
        env = dr.BanditEnv(case_a, feedback, horizon)
        env.reset(seed=0)
        regrets.append(
            play_run(env, AGENTS["etc"](env.task, np.random.default_rng(0)), case_a.limit.value).regrets[-1]
        )
    assert np.polyfit(np.log(horizons), np.log(regrets), 1)[0] == pytest.approx(exponent, abs=0.05)


def test_an_agent_that_spoils_its_set_harms_no_one_else():
    shared = problem("slice")
    before = play_run(*start("fkm", "slice", "bandit", 50), 1.0).regrets
    for array in vars(shared.task(10, "bandit").action_set).values():
        if isinstance(array, np.ndarray):
            array *= 0
    assert play_run(*start("fkm", "slice", "bandit", 50), 1.0).regrets == before
