"""`read_ratings`: what users gave items, as a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.data import counted, grids
from drbandit.data.header import find_header
from drbandit.data.names import RATING_ROLES
from drbandit.data.pairs import Indices, Pairs, check_count, merge_repeats, ordered
from drbandit.data.records import read_records
from drbandit.data.sheet import Options, Sheet, check_choice
from drbandit.data.tables import open_sheet
from drbandit.data.text import FilePath
from drbandit.limits import real_number, whole_number

_OTHER_FORMS = (
    '; if a row is a user and a column an item, set format="wide", and any missing and skip_columns'
)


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
    format: str | None = None,
    sheet: str | int | None = None,
    missing: Any = (),
    skip_columns: int | None = None,
    shift: float = 0.0,
    scale: float = 1.0,
) -> Ratings:
    """Read ratings. Ids stay text, leading zeros included. Other options are those of `read_graph`.

    Args:
        user, item, rating: a column's name, or its number from 1. `rating=False` counts every row as 1.
        format: "long" for a rating a row, "wide" for a row a user and a column an item, or "mtx".
        missing: the number or text that stands for no rating, or a list of them.
        skip_columns: how many columns on the left of a wide table to leave out.
        shift, scale: each rating r becomes (r + shift) * scale.
    """
    check_choice("format", format, ("long", "wide", "mtx"))
    marks = missing if isinstance(missing, list | tuple) else [missing]
    numbers = [real_number("missing", mark) for mark in marks if not isinstance(mark, str)]
    given = header, skip, delimiter, decimal, comment, repeats, encoding, format, sheet, frozenset(marks)
    table = open_sheet(path, Options(RATING_ROLES, (user, item, rating), _OTHER_FORMS, *given))
    pairs, users, items = _read(table, skip_columns and whole_number("skip_columns", skip_columns))
    check_count(table, None, len(items), "items")
    table.document.warn_if_guessed(users + items)
    pairs = pairs.take(~np.isnan(pairs.values) & ~np.isin(pairs.values, numbers))
    pairs = pairs._replace(ids=users + items, second=pairs.second + len(users))
    pairs, _ = merge_repeats(table, pairs, pairs.first * len(pairs.ids) + pairs.second)
    is_code = np.isin(np.abs(pairs.values), (99, 999, 9999))
    if not marks and is_code.any() and 0 < np.abs(pairs.values[~is_code]).max(initial=0) <= 20:
        code, line = pairs.values[is_code][0], int(pairs.lines[is_code][0]) or None
        table.warn(
            line, f'{code:g} may stand for no rating; set missing={code:g}, or missing="" if it is one'
        )
    values = (pairs.values + real_number("shift", shift)) * real_number("scale", scale)
    matrix = sparse.csr_array((values, (pairs.first, pairs.second - len(users))), (len(users), len(items)))
    return Ratings(matrix, users, items)


def _read(sheet: Sheet, skip_columns: int | None) -> tuple[Pairs, list[str], list[str]]:
    """The ratings by position, the users and the items."""
    format = sheet.options.format or (
        "mtx" if counted.MATRIX_MARKET.search(sheet.document.text[:8192]) else None
    )
    if format in (None, "long"):
        find_header(sheet)
        format = format or (
            "wide" if grids.is_wide(sheet) else counted.counted_format(sheet, ("long", "mtx"))
        )
    if format == "wide":
        return grids.read_wide(sheet, skip_columns)
    if skip_columns:
        raise sheet.error(
            None, 'skip_columns belongs with format="wide"; otherwise set user, item and rating'
        )
    if format == "mtx":
        pairs = counted.read_matrix_market(sheet, is_graph=False)
        users, items = (
            [str(k + 1) for k in range(size)] for size in (pairs.left, len(pairs.ids) - pairs.left)
        )
        return pairs._replace(second=pairs.second - pairs.left), users, items
    pairs = read_records(sheet)
    if not pairs.has_values and sheet.options.columns[2] is not False:
        advice = "set rating to one, or rating=false to count every row as 1"
        raise sheet.error(sheet.header_line or None, f"no column of ratings; {advice}")
    (users, rows), (items, columns) = _side(pairs.ids, pairs.first), _side(pairs.ids, pairs.second)
    return pairs._replace(first=rows, second=columns), users, items


def _side(ids: list[str], mentions: Indices) -> tuple[list[str], Indices]:
    """The ids of one column in their final order, and each row's position among them."""
    distinct, first_rows = np.unique(mentions, return_index=True)
    distinct, place = distinct[np.argsort(first_rows)], np.empty(len(ids), dtype=np.int64)
    names, place[distinct] = ordered([ids[k] for k in distinct], as_integers=False)
    return names, place[mentions]
