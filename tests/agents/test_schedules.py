"""Each size that a theorem ties to the horizon grows with the published power of T."""

import math
from operator import attrgetter

import numpy as np
import pytest

import drbandit as dr
from drbandit.agents import AGENTS

# Past every cap on delta, and long enough for rounding not to matter.
SHORT, LONG = 10**8, 10**10


def boosted_block(agent):
    return agent.state.boost.idle + 1


@pytest.mark.parametrize(
    ("name", "feedback", "size", "power"),
    [
        ("block-fw", "semi-bandit", "state.energies.size", 1 / 4),
        ("block-fw", "semi-bandit", "state.block", 1 / 2),
        ("block-fw", "bandit", "state.energies.size", 1 / 6),
        ("block-fw", "bandit", "state.block", 1 / 3),
        ("block-fw", "bandit", "state.delta", -1 / 6),
        ("coin-fw", "bandit", "state.chain.energies.size", 1 / 6),
        ("coin-fw", "bandit", "state.chance", -1 / 3),
        ("coin-fw", "bandit", "state.chain.delta", -1 / 6),
        ("bandit-fw", "bandit", "state.energies.size", 2 / 3),
        ("bandit-fw", "bandit", "state.block", 7 / 9),
        ("bandit-fw", "bandit", "state.delta", -1 / 9),
        ("boosted", "semi-bandit", boosted_block, 1 / 3),
        ("boosted", "bandit", boosted_block, 1 / 5),
        ("boosted", "bandit", "state.reader.delta", -1 / 5),
        ("fkm", "bandit", "state.delta", -1 / 4),
        ("barrier", "bandit", "state.block", 1 / 4),
        ("barrier", "bandit", "state.delta", -1 / 8),
        ("barrier", "bandit", "state.least_z", -1 / 4),
        # Algorithm 2's powers of Q, for Q = T^(5/6).
        ("etc", "bandit", "explorer.state.estimator.batch", 1 / 3),
        ("etc", "bandit", "explorer.state.steps", 1 / 2),
        ("etc", "bandit", "explorer.state.estimator.delta", -1 / 6),
        ("etc", "semi-bandit", "explorer.state.steps", 3 / 4),
    ],
)
def test_a_size_follows_its_power_of_the_horizon(name, feedback, size, power):
    read = attrgetter(size) if isinstance(size, str) else size
    short, long = (
        read(AGENTS[name](dr.Task(dr.Cube(1), horizon, feedback, True), np.random.default_rng(0)))
        for horizon in (SHORT, LONG)
    )
    assert math.log(long / short, LONG / SHORT) == pytest.approx(power, abs=0.01)
