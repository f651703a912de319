"""Objective, set and noise together: the catalogue and problem files."""
