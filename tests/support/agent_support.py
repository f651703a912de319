"""Playing agents without the harness, and a set as a user would write one."""

import pickle
import sys

import numpy as np

import drbandit as dr
from drbandit.learning.driver import play
from drbandit.learning.protocol import compiled_learner


class Quarter(dr.ConvexSet):
    """x >= 0 and |x| <= 1, in plain Python."""

    def __init__(self, dim=2):
        super().__init__(center=np.full(dim, 1 / (1 + dim**0.5)), radius=1 / (1 + dim**0.5))

    def contains(self, x):
        return x.min() >= -1e-6 and np.linalg.norm(x) <= 1 + 1e-6

    def project(self, x):
        return x.clip(0) / max(1, np.linalg.norm(x.clip(0)))

    def maximize_linear(self, direction):
        return direction.clip(0) / (np.linalg.norm(direction.clip(0)) or 1)


def begin(build, problem, feedback, horizon, seed=0):
    """A reset env that refuses infeasible points, and the agent that `build` makes for it."""
    env = dr.BanditEnv(problem, feedback, horizon, infeasible="raise")
    env.reset(seed=seed)
    agent = build(env.task, np.random.default_rng(seed))
    env.queries_outside = getattr(agent, "queries_outside", False)
    return env, agent


def finish_round(env, agent, action):
    observation, reward, _, _, info = env.step(action)
    agent.observe(env.feedback_from(observation, reward))
    return info["expected_reward"]


def stepped_values(env, agent, rounds):
    """The noise-free value of each of the next rounds, played through `env.step`."""
    return np.array([finish_round(env, agent, agent.act()) for _ in range(rounds)])


def compiled_totals(env, agent, *rounds):
    """The noise-free total after each number of rounds, on a fixed function, and the queries made."""
    match, totals = env.match(compiled_learner(agent), 0.0), []
    for until in rounds:
        play(match, until)
        if match.infeasible:
            raise env.refusal(match)
        totals.append(-match.regret - (until - match.rounds) * match.last_gap)
    return np.array(totals), match.queries


if __name__ == "__main__":
    # Goes on with pickled (env, agent) pairs, in a process that has seen none of them.
    runs = {name: pickle.loads(run) for name, run in pickle.load(sys.stdin.buffer).items()}
    rest = {name: stepped_values(env, agent, env.horizon - env.rounds) for name, (env, agent) in runs.items()}
    pickle.dump(rest, sys.stdout.buffer)
