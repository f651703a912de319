"""Thompson sampling on a linear model, for many coordinates and for sets."""

from drbandit.agents.linear_thompson.agent import LinearThompson

__all__ = ["LinearThompson"]
