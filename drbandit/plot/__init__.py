"""Figures of a study's results. Each function draws on an Axes, in the user's style, and returns it."""

from drbandit.plot.against_horizon import regret
from drbandit.plot.against_option import sweep
from drbandit.plot.against_round import curves
from drbandit.plot.dot_chart import ranking
from drbandit.plot.growth_rates import rates

__all__ = ["curves", "ranking", "rates", "regret", "sweep"]
