"""Whether a stored number is stale."""
