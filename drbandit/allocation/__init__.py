"""Splitting a real budget, in the user's own units and names."""

from drbandit.allocation.allocator import Allocator, Best

__all__ = ["Allocator", "Best"]
