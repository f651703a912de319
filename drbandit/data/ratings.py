"""`read_ratings`: what users gave items, as a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.data import counted, grids
from drbandit.data.cells import RATING_ROLES
from drbandit.data.header import find_header
from drbandit.data.pairs import Pairs, check_count, merge_repeats, ordered
from drbandit.data.records import read_records
from drbandit.data.sheet import Sheet, check_choice
from drbandit.data.tables import open_sheet
from drbandit.data.text import FilePath
from drbandit.limits import real_number, whole_number

_SHARED = ("header", "skip", "delimiter", "decimal", "comment", "repeats", "encoding", "format", "sheet")
_MARKS = [("mtx", counted.MATRIX_MARKET)]
_OTHER_FORMS = '; if a row is a user and a column an item, set format="wide" (see missing and skip_columns)'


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
    missing: Any = None,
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
    options = {name: value for name, value in locals().items() if name in _SHARED}
    check_choice("format", format, ("long", "wide", "mtx"))
    marks = missing if isinstance(missing, list | tuple) else [missing] * (missing is not None)
    numbers = [real_number("missing", mark) for mark in marks if not isinstance(mark, str)]
    options |= {"columns": (user, item, rating), "missing": frozenset(map(str, marks))}
    table = open_sheet(path, roles=RATING_ROLES, signatures=_MARKS, other_forms=_OTHER_FORMS, **options)
    pairs = _read(table, skip_columns and whole_number("skip_columns", skip_columns))
    users, items = pairs.ids[: pairs.left], pairs.ids[pairs.left :]
    check_count(table, 0, len(items), "items")
    table.warn_if_guessed(pairs.ids)
    pairs = pairs.take(~np.isnan(pairs.values) & ~np.isin(pairs.values, numbers))
    pairs, _ = merge_repeats(table, pairs, pairs.first * np.int64(len(pairs.ids)) + pairs.second, warn=False)
    is_code = np.isin(sizes := abs(pairs.values), (99, 999, 9999))
    if not marks and 0 < is_code.sum() < len(sizes) and np.quantile(sizes[~is_code], 0.75) <= 20:
        code, line = f"{pairs.values[is_code][0]:g}", pairs.lines[is_code][0]
        table.warn(line, f'{code} may stand for no rating; set missing={code}, or missing="" if it is one')
    values = (pairs.values + real_number("shift", shift)) * real_number("scale", scale)
    matrix = sparse.csr_array((values, (pairs.first, pairs.second - len(users))), (len(users), len(items)))
    return Ratings(matrix, users, items)


def _read(sheet: Sheet, skip_columns: int | None) -> Pairs:
    """The users are the first side, and the items the second."""
    if (format := sheet.format) in (None, "long"):
        find_header(sheet)
        format = format or counted.counted_format(sheet, ("long", "mtx"))
    if format == "wide" or (format is None and grids.is_wide(sheet)):
        return grids.read_wide(sheet, skip_columns)
    if skip_columns:
        raise sheet.error(0, 'skip_columns belongs with format="wide"; otherwise set user, item and rating')
    if format == "mtx":
        pairs = counted.read_matrix_market(sheet, is_graph=False)
        return pairs._replace(ids=[str(k - pairs.left * (k > pairs.left)) for k in pairs.ids])
    if not (pairs := read_records(sheet)).has_values and sheet.columns[2] is not False:
        raise sheet.error(sheet.header_line, "no column of ratings; set rating, or rating=false for all ones")
    (users, rows), (items, columns) = _side(pairs.ids, pairs.first), _side(pairs.ids, pairs.second)
    return pairs._replace(ids=users + items, first=rows, second=columns + len(users), left=len(users))


def _side(ids: list[str], mentions: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The ids of one column in their final order, and each row's position among them."""
    distinct, place = list(dict.fromkeys(mentions.tolist())), np.empty(len(ids), dtype=np.int64)
    names, place[distinct] = ordered([ids[k] for k in distinct], as_integers=False)
    return names, place[mentions]
