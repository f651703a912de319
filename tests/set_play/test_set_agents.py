"""Each agent against its published rule, written out again here, on functions with known answers."""

import math
import pickle

import numpy as np
import pytest

import drbandit as dr
from drbandit.agents.set_play import BanditIg, Etcg, Mse3, OgOpaque, Rgl, SubEw, weights

ALL = [Etcg, Rgl, OgOpaque, BanditIg, Mse3, SubEw]


def build(kind, action_set, horizon, seed=0, **options):
    task = dr.Task(action_set, horizon, "bandit", True, actions="sets")
    return kind(task, np.random.default_rng(seed), **options)


def played(agent, function, rounds):
    actions = []
    for _ in range(rounds):
        actions.append(agent.act())
        agent.observe(dr.Feedback(float(function(actions[-1]))))
    return np.array(actions)


def items_of(actions):
    return [np.flatnonzero(action).tolist() for action in actions]


def test_etcg_tries_each_item_in_a_row_and_keeps_the_one_that_adds_most():
    cover = dr.Coverage(sets=[list("abc"), list("abcd"), ["e"], ["a"]])
    width = math.sqrt(2 * math.log(200))
    m = math.ceil((200 * width / (4 + 16 * width)) ** (2 / 3))
    agent = build(Etcg, dr.Budget(4, 2), 200)
    trials = [[0], [1], [2], [3], [0, 1], [1, 2], [1, 3]]
    assert items_of(played(agent, cover.value, 7 * m)) == [trial for trial in trials for _ in range(m)]
    assert not agent.commit_forever
    assert agent.act().tolist() == [0, 1, 1, 0] and agent.commit_forever and agent.note == ""


def test_etcg_divides_the_gain_by_the_cost_and_keeps_to_groups():
    # By value for its cost the cheapest item would win, and by gain alone the dearest.
    agent = build(Etcg, dr.Budget(4, 4, costs=[1, 2, 2, 4]), 100, repeats=1)
    assert played(agent, lambda x: 100 + x @ [0.1, 3, 3, 4], 20)[-1].tolist() == [0, 1, 1, 0]
    grouped = build(Etcg, dr.GroupBudget(list("aabb")), 100)
    assert played(grouped, lambda x: x @ [4, 3, 1, 2], 100)[-1].tolist() == [1, 0, 0, 1]
    assert not grouped.guarantees


def test_etcg_breaks_ties_evenly():
    agents = (build(Etcg, dr.Budget(3, 1), 10, seed, repeats=1) for seed in range(90))
    assert sum(played(agent, sum, 4)[-1] for agent in agents).min() >= 18


def test_rgl_rotates_four_sets_and_keeps_an_item_in_proportion_to_its_gain():
    # The first item gains 3 when added and 1 when dropped. The second does the reverse.
    cut, kept = dr.Cut([[0, 3], [1, 0]]), []
    for seed in range(200):
        actions = played(build(Rgl, dr.Cube(2), 100, seed, repeats=2), cut.value, 17)
        first = actions[0].argmax()
        assert items_of(actions[:8]) == [[first], [], [0, 1], [1 - first]] * 2
        kept.append(actions[-1])
    np.testing.assert_allclose(np.mean(kept, axis=0), [0.75, 0.25], atol=0.09)


def test_rgl_tries_each_set_as_often_as_published_and_keeps_an_item_that_changes_nothing():
    m = math.ceil((500 * math.sqrt(25 / 32 * math.log(500))) ** (2 / 3))
    agent = build(Rgl, dr.Cube(1), 500)
    played(agent, lambda x: 1, 4 * m)
    assert not agent.commit_forever
    assert agent.act().tolist() == [1] and agent.commit_forever


def test_exploration_that_outlasts_the_horizon_is_noted():
    assert "horizon can end before" in build(Rgl, dr.Cube(34), 10**5).note
    assert build(Rgl, dr.Cube(2), 10**5).note == ""
    short = build(Etcg, dr.Budget(50, 5), 200)
    assert "horizon can end before" in short.note and not short.guarantees


def test_mse3_follows_its_update():
    n, k, horizon, boost = 5, 3, 300, 2
    agent, logs = build(Mse3, dr.Budget(n, k), horizon, boost=boost, reward_range=10), np.zeros(n)
    eta = boost * math.sqrt(math.log(n) / (2 * k * (n + k - 1) * horizon))
    for _ in range(horizon):
        x = agent.act()
        counts, reward = np.bincount(agent.state.drawn, minlength=n), x @ [1, 4, 0, 3, 2]
        assert counts.sum() == k and ((counts > 0) == x).all()
        agent.observe(dr.Feedback(reward))
        logs += eta * (reward / 10 - 1) * counts / (np.exp(logs) / np.exp(logs).sum())
    np.testing.assert_allclose(agent.state.weights.logs, logs, rtol=1e-6)


def test_a_reward_above_the_range_counts_as_the_range():
    agent = build(Mse3, dr.Budget(5, 2), 100)
    played(agent, lambda x: 3, 10)
    assert not agent.state.weights.logs.any()


def test_sub_ew_draws_its_sizes_and_weighs_its_updates_as_published():
    n, horizon, sizes = 6, 4000, np.array([1, 2, 3])
    beta = 1 / math.e - 8 / 27
    q = np.array([beta / (1 + 0.5**0.5), beta / (2**0.5 + 1), 1 - beta])
    b = np.array([q[0] + 2 / 3 * q[1] + 4 / 9 * q[2], q[1] + 2 / 3 * q[2], q[2]])
    eta = math.sqrt(2 * math.log(2) / (horizon * (b**2 * [6, 7, 8] / (sizes * q)).sum()))
    agent, seen = build(SubEw, dr.Budget(n, 3), horizon), np.zeros(3)
    for _ in range(horizon):
        before = agent.state.weights.logs.copy()
        played(agent, lambda x: 0.75, 1)
        size = agent.state.size
        seen[size - 1] += 1
        counts = np.bincount(agent.state.drawn[:size], minlength=n)
        chances = np.exp(before) / np.exp(before).sum()
        step = -0.25 * eta * b[size - 1] / (size * q[size - 1]) * counts / chances
        assert np.allclose(agent.state.weights.logs, before + step)
    np.testing.assert_allclose(seen / horizon, q, atol=0.01)


@pytest.mark.parametrize(
    ("form", "horizon"),
    [("redraw", 10**4), ("redraw", 600), ("union", 600), ("union", 200), ("bandit-ig", 10**4)],
)
def test_slots_are_probed_and_credited_as_published(form, horizon):
    n, k, rounds = 6, 3, 3000
    if form == "bandit-ig":
        agent = build(BanditIg, dr.Budget(n, k), horizon, boost=3)
        stop = (n * n * math.log(n) / horizon) ** (1 / 3)
        chances = [stop * (1 - stop) ** slot for slot in range(k)]
    else:
        agent = build(OgOpaque, dr.Budget(n, k), horizon, boost=3, redraw=form == "redraw")
        gamma = min(0.5 if form == "redraw" else 1, k * (n * math.log(n) / horizon) ** (1 / 3))
        chances = [gamma / k] * k
        squared = (k if form == "redraw" else 2 * k * n) / (gamma * horizon)
    logs, probes, tried, repeats = np.zeros((k, n)), np.zeros(k + 1), np.zeros(n), 0
    for _ in range(rounds):
        (x,) = played(agent, lambda x: x[0] / 2, 1)
        slot, drawn = agent.state.probed, agent.state.drawn
        probes[slot] += 1
        assert set(np.flatnonzero(x)) == set(drawn[: slot + 1])
        repeats += x.sum() < min(slot + 1, k)
        tried[drawn[0]] += slot == 0
        if slot < k:
            if form == "bandit-ig":
                squared = 2 / probes[slot]
            logs[slot, drawn[slot]] += 3 * x[0] / 2 * math.sqrt(squared * math.log(n))
    assert (repeats == 0) == (form == "redraw")
    assert tried.min() > 0.6 * tried.mean()
    np.testing.assert_allclose(probes[:k] / rounds, chances, atol=0.025)
    np.testing.assert_allclose([slot.logs for slot in agent.state.slots], logs)


def test_a_slot_whose_favourite_is_taken_draws_its_second_choice():
    agent = build(OgOpaque, dr.Budget(5, 2), 100, gamma=1e-9)
    for slot in agent.state.slots:
        weights.set_log(slot, 1, 5000.0)
        weights.set_log(slot, 3, 2000.0)
    assert items_of(played(agent, lambda x: 0, 20)) == [[1, 3]] * 20


def test_draws_follow_the_weights():
    agent = build(Mse3, dr.Budget(5, 1), 100)
    shares = np.array([0.1, 0.4, 0.05, 0.15, 0.3])
    for item, share in enumerate(shares):
        weights.set_log(agent.state.weights, item, 900 + math.log(share))
    np.testing.assert_allclose(played(agent, lambda x: 1, 4000).mean(axis=0), shares, atol=0.025)


@pytest.mark.parametrize("kind", ALL[2:])
def test_a_wrong_reward_range_drops_the_guarantee(kind):
    for reward_range, holds in ((1, False), (20, True)):
        agent = build(kind, dr.Budget(4, 2), 50, reward_range=reward_range)
        agent = pickle.loads(pickle.dumps(agent))
        played(agent, lambda x: 10 * x.sum(), 50)
        assert bool(agent.guarantees) == holds and ("reward_range=1" in agent.note) != holds


@pytest.mark.parametrize(
    ("kind", "action_set", "message"),
    [
        (Etcg, dr.Budget(4, 2, 1), "lower limit"),
        (Rgl, dr.Budget(4, 2), "every set"),
        (Mse3, dr.Budget(2, 2, costs=[1, 2]), "unequal costs"),
        (OgOpaque, dr.GroupBudget(list("aabb")), "without groups"),
        (BanditIg, dr.Budget(4, 0.5), "at least one item"),
        (SubEw, dr.Budget(4, 1), "at least 2"),
    ],
)
def test_a_limit_that_an_agent_cannot_play_is_declined(kind, action_set, message):
    with pytest.raises(dr.Unsupported, match=message):
        build(kind, action_set, 100)
    with pytest.raises(dr.Unsupported, match='actions="sets"'):
        kind(dr.Task(dr.Cube(3), 100, "bandit", True), np.random.default_rng(0))
