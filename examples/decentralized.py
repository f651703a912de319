"""Decentralized play: nodes on a ring each see their own function, and talk only to their neighbours.

Node i plays x_i, and moves to P(sum_j W_ij x_j + step g_i), where g_i is the gradient of its own function.
Its regret is on the mean of all the nodes' functions, which it never sees.
"""

import numpy as np

import drbandit as dr

NODES, ITEMS, USERS, HORIZON = 8, 10, 5, 1000
NOISE = 0.1

rng = np.random.default_rng(0)
functions = [dr.FacilityLocation(rng.random((USERS, ITEMS)) ** 8) for _ in range(NODES)]
shared = dr.Problem(dr.Sum(functions, np.full(NODES, 1 / NODES)), dr.Budget(ITEMS, 2))


def mean_regret(mixing: np.ndarray) -> float:
    """The regret of a node over the whole run, as a mean over the nodes."""
    points = np.tile(shared.action_set.center, (NODES, 1))
    regret = 0.0
    for _ in range(HORIZON):
        regret += shared.optimum.value - np.mean([shared.objective.value(x) for x in points])
        gradients = np.array([own.gradient(x) for own, x in zip(functions, points, strict=True)])
        gradients += NOISE * rng.standard_normal(gradients.shape)
        targets = mixing @ points + gradients / HORIZON**0.5
        points = np.array([shared.action_set.project(target) for target in targets])
    return regret


alone = np.eye(NODES)
ring = (alone + np.roll(alone, 1, axis=0) + np.roll(alone, -1, axis=0)) / 3
everyone = np.full((NODES, NODES), 1 / NODES)
for name, mixing in {"alone": alone, "ring": ring, "everyone": everyone}.items():
    print(f"{name}: regret {mean_regret(mixing):.0f}")
