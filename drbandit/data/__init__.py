"""Readers for users' graphs, ratings, spreadsheets and text files."""

from drbandit.data.graph import read_graph
from drbandit.data.ratings import Ratings, read_ratings
from drbandit.data.tables import read_table
from drbandit.data.text import read_text, read_toml

__all__ = ["Ratings", "read_graph", "read_ratings", "read_table", "read_text", "read_toml"]
