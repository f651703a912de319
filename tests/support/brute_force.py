"""Exact maxima by enumeration, which share no code with the search or the bounds."""

import itertools

import numpy as np


def best_vertex_value(objective, action_set):
    vertices = itertools.product([0.0, 1.0], repeat=objective.dim)
    return max(objective.value(x) for x in vertices if action_set.contains(x))


def quadratic_maximum(hessian, linear, rows, limits):
    """The maximum of x'Hx/2 + b'x on the cube with rows x <= limits: the best stationary point of a face."""
    dim, best = len(linear), -np.inf
    faces = np.vstack([rows, np.eye(dim), -np.eye(dim)])
    sides = np.concatenate([limits, np.ones(dim), np.zeros(dim)])
    for count in range(dim + 1):
        for tight in map(list, itertools.combinations(range(len(faces)), count)):
            system = np.block([[hessian, faces[tight].T], [faces[tight], np.zeros((count, count))]])
            if abs(np.linalg.det(system)) > 1e-12:
                x = np.linalg.solve(system, np.concatenate([-linear, sides[tight]]))[:dim]
                if (faces @ x <= sides + 1e-11).all():
                    best = max(best, x @ hessian @ x / 2 + linear @ x)
    return best
