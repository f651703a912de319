"""`read_ratings`: what users gave items, as a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.data.cells import RATING_ROLES, is_number
from drbandit.data.document import NO_LINE
from drbandit.data.header import find_header
from drbandit.data.matrix_market import MATRIX_MARKET, read_matrix_market
from drbandit.data.packing import FilePath
from drbandit.data.pairs import Pairs, check_count, ordered
from drbandit.data.records import read_records
from drbandit.data.repeats import merge_repeats
from drbandit.data.sheet import ColumnOptions, Sheet, check_choice
from drbandit.data.sizes import counted_format
from drbandit.data.tables import open_sheet
from drbandit.data.wide_ratings import is_wide, read_wide
from drbandit.limits import real_number, whole_number

_OTHER_FORMS = '; if a row is a user and a column an item, set format="wide" (see missing and skip_columns)'
_CODES_FOR_NO_RATING = (99, 999, 9999)
# Where three quarters of the ratings are no larger, those codes stand out.
_SMALL_RATING = 20


class Ratings(NamedTuple):
    """What `read_ratings` returns.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        `matrix[u, i]` is what `users[u]` gave `items[i]`. A rating of 0 is a stored zero, and a missing one
        is not stored.
    users : list of str
        The id of each row.
    items : list of str
        The id of each column.
    """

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
    """Read what users gave items.

    Parameters
    ----------
    path : str, path or DataFrame
        The file, packed or not.
    user, item : str or int, optional
        The column of each id, by its name or its number from 1.
    rating : str, int or False, optional
        The column of the ratings. False counts every row as 1.
    header, skip, delimiter, decimal, comment, repeats, encoding, sheet : optional
        As for `read_graph`.
    format : {"long", "wide", "mtx"}, optional
        A rating a row; a row a user and a column an item; or Matrix Market.
    missing : number, str or list, optional
        What stands for no rating.
    skip_columns : int, optional
        How many columns on the left of a wide table to leave out.
    shift, scale : float
        Each rating r becomes (r + shift) * scale.

    Returns
    -------
    Ratings
        The matrix, the users and the items. Ids are text, leading zeros included. Those of a frame that are
        neither numbers nor text stay as they are.

    Examples
    --------
    >>> import pandas as pd
    >>> stars = pd.DataFrame({"user": ["Al", "Al", "Bo"], "item": ["007", "042", "007"], "stars": [5, 3, 4]})
    >>> ratings = read_ratings(stars)
    >>> ratings.items, ratings.matrix.toarray().tolist()
    (['007', '042'], [[5.0, 3.0], [4.0, 0.0]])
    """
    check_choice("format", format, ("long", "wide", "mtx"))
    codes = _as_list(missing)
    numeric_codes = [real_number("missing", code) for code in codes if not isinstance(code, str)]
    table = open_sheet(
        path,
        roles=RATING_ROLES,
        signatures={"mtx": MATRIX_MARKET},
        other_forms=_OTHER_FORMS,
        columns=ColumnOptions(user, item, rating),
        header=header,
        skip=skip,
        delimiter=delimiter,
        decimal=decimal,
        comment=comment,
        repeats=repeats,
        encoding=encoding,
        format=format,
        sheet=sheet,
        missing=frozenset(map(str, codes)),
    )
    if skip_columns:
        skip_columns = whole_number("skip_columns", skip_columns)
    pairs = _read(table, skip_columns)
    users = pairs.ids[: pairs.left]
    items = pairs.ids[pairs.left :]
    check_count(table, NO_LINE, len(items), "items")
    table.warn_if_guessed(pairs.ids)

    pairs = pairs.take(~np.isnan(pairs.values) & ~np.isin(pairs.values, numeric_codes))
    keys = pairs.first * np.int64(len(pairs.ids)) + pairs.second
    pairs, _ = merge_repeats(table, pairs, keys, warn=False)
    if not codes:
        _warn_of_codes(table, pairs)
    values = (pairs.values + real_number("shift", shift)) * real_number("scale", scale)
    places = (pairs.first, pairs.second - len(users))
    return Ratings(sparse.csr_array((values, places), shape=(len(users), len(items))), users, items)


def _as_list(missing: Any) -> list[Any]:
    if missing is None:
        return []
    return list(missing) if isinstance(missing, list | tuple) else [missing]


def _warn_of_codes(sheet: Sheet, pairs: Pairs) -> None:
    sizes = abs(pairs.values)
    is_code = np.isin(sizes, _CODES_FOR_NO_RATING)
    if not is_code.any() or is_code.all() or np.quantile(sizes[~is_code], 0.75) > _SMALL_RATING:
        return
    entry = is_code.argmax()
    code = f"{pairs.values[entry]:g}"
    advice = f'set missing={code}, or missing="" if it is one'
    sheet.warn(pairs.lines[entry], f"{code} may stand for no rating; {advice}")


def _read(sheet: Sheet, skip_columns: int | None) -> Pairs:
    """The users are the first side, and the items the second."""
    format = sheet.format
    if format in (None, "long"):
        find_header(sheet)
    if format is None:
        format = counted_format(sheet, ("long", "mtx")) or ("wide" if is_wide(sheet) else "long")
    if format == "wide":
        return read_wide(sheet, skip_columns)
    if skip_columns:
        message = 'skip_columns belongs with format="wide"; otherwise set user, item and rating'
        raise sheet.error(NO_LINE, message)
    return _read_matrix_market(sheet) if format == "mtx" else _read_long(sheet)


def _read_matrix_market(sheet: Sheet) -> Pairs:
    """Users and items each count from 1."""
    pairs = read_matrix_market(sheet, is_graph=False)
    items = len(pairs.ids) - pairs.left
    numbers = [*range(1, pairs.left + 1), *range(1, items + 1)]
    return pairs._replace(ids=list(map(str, numbers)))


def _read_long(sheet: Sheet) -> Pairs:
    pairs = read_records(sheet)
    if sheet.wants_values and not pairs.has_values:
        raise sheet.error(sheet.header_line, "no column of ratings; set rating, or rating=false for all ones")
    users, user_places = _side(sheet, pairs.ids, pairs.first)
    items, item_places = _side(sheet, pairs.ids, pairs.second)
    return pairs._replace(
        ids=users + items, first=user_places, second=item_places + len(users), left=len(users)
    )


def _side(sheet: Sheet, ids: list[str], mentions: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The ids of one column in their final order, and each row's place among them."""
    distinct = list(dict.fromkeys(mentions.tolist()))
    spellings = [ids[place] for place in distinct]
    names, places = ordered(spellings, as_integers=False)
    given = sheet.as_given(names, spellings, places)
    labels = [name if is_number(name) else label for name, label in zip(names, given, strict=True)]
    final_places = np.empty(len(ids), dtype=np.int64)
    final_places[distinct] = places
    return labels, final_places[mentions]
