"""From a user's name to an agent or an env."""
