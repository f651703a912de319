"""Multistart local ascent, shared by the agent `auto` and the explorer of that name."""
