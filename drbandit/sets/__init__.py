"""Convex action sets inside [0,1]^d."""

from drbandit.sets.ball import Ball
from drbandit.sets.base import ConvexSet
from drbandit.sets.budget import Budget, Cube, GroupBudget
from drbandit.sets.polytope import Polytope
from drbandit.sets.rounding import round_to_set

__all__ = ["Ball", "Budget", "ConvexSet", "Cube", "GroupBudget", "Polytope", "round_to_set"]
