"""`read_ratings`: a table of user, item and rating as a sparse matrix."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from drbandit import limits
from drbandit.data.header import find_table
from drbandit.data.ids import ordered, positions, tidied
from drbandit.data.names import RATING_ROLES
from drbandit.data.pairs import Indices, merge_repeats
from drbandit.data.records import read_records
from drbandit.data.sheet import Options, Sheet
from drbandit.data.text import FilePath, read_document


class Ratings(NamedTuple):
    """`matrix[u, i]` is what `users[u]` gave `items[i]`. A rating of 0 is a stored zero."""

    matrix: sparse.csr_array
    users: list[str]
    items: list[str]


def read_ratings(
    path: FilePath,
    *,
    user: str | int | None = None,
    item: str | int | None = None,
    rating: str | int | bool | None = None,
    header: bool | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comment: str | None = None,
    repeats: str | None = None,
    encoding: str | None = None,
    shift: float = 0.0,
    scale: float = 1.0,
) -> Ratings:
    """Read a table with one rating a row; without a header its columns are user, item and rating.

    Ids stay text, leading zeros included. Users and items are each in ascending order if all their ids
    are whole numbers, and otherwise in order of first mention.

    `user`, `item` and `rating` give a column's name, or its number from 1; `rating=False` counts every
    row as 1. Each rating r becomes (r + shift) * scale. The other options are those of `read_graph`.
    """
    options = Options(RATING_ROLES, (user, item, rating), header, skip, delimiter, decimal, comment, repeats)
    document = read_document(path, encoding)
    table = find_table(Sheet(document, options))
    records = read_records(table)
    if records.values is None and rating is not False:
        raise document.error(
            (table.header or table.sample[0]).line,
            "no column of ratings; set rating to one, or rating=false to count every row as 1",
        )
    users, rows = _side(records.ids, records.first)
    items, columns = _side(records.ids, records.second)
    if len(items) > limits.MAX_DIM:
        raise document.error(None, f"{len(items):,} items are above the limit of {limits.MAX_DIM:,}")
    pairs = merge_repeats(document, records.as_pairs(rows, columns), repeats, (users, items))
    document.warn_if_guessed(users + items)
    values = (pairs.values + limits.real_number("shift", shift)) * limits.real_number("scale", scale)
    matrix = sparse.csr_array((values, (pairs.first, pairs.second)), shape=(len(users), len(items)))
    return Ratings(matrix, users, items)


def _side(ids: list[str], mentions: Indices) -> tuple[list[str], Indices]:
    """The ids of one column in their final order, and each row's position among them."""
    distinct, first_rows = np.unique(mentions, return_index=True)
    distinct = distinct[np.argsort(first_rows)]
    written = tidied([ids[k] for k in distinct])
    names = ordered(written)
    place = np.empty(len(ids), dtype=np.int64)
    place[distinct] = positions(written, names)
    return names, place[mentions]
