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
        tight = np.array(list(itertools.combinations(range(len(faces)), count)), dtype=int)
        systems = np.zeros((len(tight), dim + count, dim + count))
        systems[:, :dim, :dim], systems[:, dim:, :dim] = hessian, faces[tight]
        systems[:, :dim, dim:] = faces[tight].transpose(0, 2, 1)
        targets = np.hstack([np.tile(-linear, (len(tight), 1)), sides[tight]])
        regular = np.abs(np.linalg.det(systems)) > 1e-12
        points = np.linalg.solve(systems[regular], targets[regular, :, None])[:, :dim, 0]
        points = points[(points @ faces.T <= sides + 1e-13).all(axis=1)]
        best = ((points @ hessian / 2 + linear) * points).sum(axis=1).max(initial=best)
    return best


def polytope_vertices(rows, limits):
    """The vertices of the cube's part with rows x <= limits."""
    dim = np.shape(rows)[1]
    faces = np.vstack([rows, np.eye(dim), -np.eye(dim)])
    sides = np.concatenate([limits, np.ones(dim), np.zeros(dim)])
    tight = np.array(list(itertools.combinations(range(len(faces)), dim)))
    tight = tight[np.abs(np.linalg.det(faces[tight])) > 1e-12]
    points = np.linalg.solve(faces[tight], sides[tight][..., None])[..., 0]
    points = points[(points @ faces.T <= sides + 1e-13).all(axis=1)].clip(0, 1)
    return points[np.unique(points.round(12), axis=0, return_index=True)[1]]


def best_mixture_value(objective, points):
    """Nearly the maximum over the hull of `points`, and never more: line searches towards each in turn."""
    best = max(points, key=objective.value)
    for shares in ([0.25, 0.5, 0.75], [0.05, 0.15], [0.01]):
        for point in points[:24]:
            best = max((best + share * (point - best) for share in (0, *shares)), key=objective.value)
    return objective.value(best)
