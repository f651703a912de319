import pickle

import numpy as np
import pytest
from gymnasium import wrappers

import drbandit as dr
from drbandit.harness.run.play_rounds import play_run, with_claim
from drbandit.learning.assumptions import claim_for

# It rises on the action set, and falls further out in the cube.
PEAKED = dr.Problem(dr.Quadratic(-2 * np.eye(2), [1, 1]), dr.Budget(2, 0.5))


def claim(problem, *guarantees):
    agent = type("Agent", (), {"guarantees": guarantees})
    return claim_for(agent, problem.task(10, "bandit"), problem.departures)


@pytest.mark.parametrize(
    ("changes", "keyword", "reason"),
    [
        ({"objective": dr.Changing([PEAKED.objective])}, "changing", "the function changes"),
        ({"delay": (0, 1)}, "delayed", "the feedback is delayed"),
        ({"prices": 1, "allowance": 0.2}, "priced", "the actions are priced"),
        ({"actions": "sets", "action_set": dr.Cube(2)}, "rounded", "the actions are rounded to sets"),
        ({}, "noisy", "the rewards are noisy"),
        ({"objective": dr.Quadratic(-2 * np.eye(2), [1, 1], 1), "noise": 0}, "offset", "F(0) is above zero"),
    ],
)
def test_a_guarantee_holds_only_in_what_it_covers(changes, keyword, reason):
    problem = PEAKED.replace(**changes)
    narrow = dr.Guarantee("bandit", "B", 0.5, **{keyword: False})
    wide = dr.Guarantee("bandit", "B", 0.75, **{keyword: True})
    assert claim(problem, narrow) == (None, reason)
    found = claim(problem, narrow, pickle.loads(pickle.dumps(wide))).guarantee
    assert tuple(found)[2:4] == (0.75, 1 / np.e) and found.covers(keyword) and len(found) == 5
    assert claim(PEAKED.replace(noise=0), narrow).guarantee.exponent == 0.5


def test_assuming_monotone_moves_the_case_and_voids_every_guarantee():
    assumed = PEAKED.replace(assume_monotone=True, delay=1)
    assert (PEAKED.case, assumed.case, assumed.task(1, "bandit").monotone) == ("B", "A", True)
    assert assumed.limit.value == pytest.approx(0.375, abs=1e-3)
    outside = claim(assumed, dr.Guarantee("bandit", "ABCD", 0.5)).outside
    assert outside == "the feedback is delayed and the objective is only assumed monotone"


def played(wrap, agent="etc", feedback="semi-bandit", **changes):
    env = wrap(dr.BanditEnv(PEAKED.replace(**changes), feedback, 30))
    env.reset(seed=0)
    agent = dr.make_agent(agent, env.unwrapped.task)
    return with_claim(play_run(env, agent, 1.0), agent, env, has_own_step=False)


def late(env):
    return wrappers.DelayObservation(env, 2)


def doubled(env):
    return wrappers.TransformReward(env, lambda reward: 2 * reward)


@pytest.mark.parametrize(
    "wrap", [late, doubled, lambda env: wrappers.TransformAction(env, lambda x: x / 2, None)]
)
def test_a_wrapper_that_changes_the_round_puts_it_outside(wrap):
    record = played(wrap)
    assert record.theory is None and record.outside.startswith("a wrapper changes")


@pytest.mark.parametrize("delay", [0, (1, 2)])
def test_a_wrapper_that_only_watches_and_a_pool_keep_the_guarantee(delay):
    assert played(wrappers.RecordEpisodeStatistics, delay=delay).theory == 0.75


def test_nothing_goes_round_a_wrapper():
    for wrap in (late, doubled):
        with pytest.raises(dr.Unsupported, match="queries would go round it"):
            played(wrap, "boosted", "full")
    with pytest.raises(dr.Unsupported, match="use a fixed delay"):
        played(doubled, delay=(1, 2))
    env = doubled(dr.BanditEnv(PEAKED.replace(delay=1, noise=0)))
    env.reset()
    env.step([0.5, 0])
    (arrival,) = env.unwrapped.feedback_from(*env.step([0, 0])[:2]).arrivals
    assert (arrival.round, arrival.reward) == (1, 0.5)
