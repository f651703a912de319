"""The agent to deploy: multistart ascent that opens with a model where that pays, and restarts on change."""

from drbandit.agents.auto.agent import Auto

__all__ = ["Auto"]
