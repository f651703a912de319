"""A problem's reference values: the best point, proven bounds, and Algorithm 2's limit."""
