"""Readers for users' graphs, ratings, spreadsheets and text files.

A file goes one way through them. `packing` and `text` make it text, `tables` and `sheet` make that rows,
`header` and `columns` say what the rows hold, and a module for each format makes them `Pairs`.
"""

from drbandit.data.graph import read_graph
from drbandit.data.ratings import Ratings, read_ratings
from drbandit.data.spreadsheet import read_table
from drbandit.data.text import read_text, read_toml

__all__ = ["Ratings", "read_graph", "read_ratings", "read_table", "read_text", "read_toml"]
