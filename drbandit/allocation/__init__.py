"""Splitting a real budget, in the user's own units and names.

`allocator` is the public class, and `command` prints its advice. `history_reader` turns a file into a
`history`. `advice` joins the fit (`estimate`, of `response` plus `baseline`) to what may be spent (`splits`
and `cap`). `cautions` says when the advice could mislead.
"""

from drbandit.allocation.allocator import Allocator
from drbandit.allocation.results import Best, Lift

__all__ = ["Allocator", "Best", "Lift"]
