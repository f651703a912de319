"""A concave function lies under its tangent planes, and one linear oracle call maximizes a plane."""

from scipy import sparse

from drbandit.compiled import Vector
from drbandit.objectives import Objective, Quadratic
from drbandit.objectives.curvature import DENSE_DIM, top_eigenvalue
from drbandit.objectives.quadratic import AnyQuadratic
from drbandit.optimum.bounds.certificate import Certificate, evaluation_error, support
from drbandit.optimum.local_search import Search
from drbandit.sets import Ball, ConvexSet


def by_concavity(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    """The Frank-Wolfe gap of the objective itself if it is concave, or else of its concave majorant."""
    majorant = objective if objective.concave else objective.concave_majorant()
    if majorant is None or not majorant.has_gradient:
        return None
    return _highest_tangent(majorant, action_set, best, effort)


def by_sphere(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    """A quadratic on a ball has no duality gap: F + w (r^2 - |x - c|^2) is concave at the optimum's w."""
    if not (isinstance(objective, Quadratic) and isinstance(action_set, Ball)) or objective.dim > DENSE_DIM:
        return None
    center = action_set.center
    radius = action_set.radius
    multiplier = float(objective.gradient(best) @ (best - center)) / (2 * radius**2)
    weight = max(multiplier, top_eigenvalue(objective.hessian) / 2, 0)
    majorant = AnyQuadratic(
        sparse.csr_array(objective.hessian) - 2 * weight * sparse.eye_array(objective.dim),
        objective.linear + 2 * weight * center,
        objective.constant + weight * (radius**2 - float(center @ center)),
    )
    return _highest_tangent(majorant, action_set, best, effort)


def _highest_tangent(concave: Objective, action_set: ConvexSet, start: Vector, effort: float) -> Certificate:
    search = Search(concave, action_set, effort=effort)
    search.offer(start)
    x = search.x
    gradient = concave.gradient(search.x)
    gap = support(action_set, gradient) - gradient @ x
    return Certificate(float(search.value + gap + evaluation_error(search.value, gradient)), x)
