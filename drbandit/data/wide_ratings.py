"""Ratings with a row a user and a column an item."""

from collections import Counter

import numpy as np

from drbandit.data.cells import is_bookkeeping, is_number, is_summary, plain
from drbandit.data.delimiters import BLANKS
from drbandit.data.document import NO_LINE
from drbandit.data.grids import read_grid, without_titles
from drbandit.data.header import is_numeric
from drbandit.data.pairs import Pairs
from drbandit.data.sheet import Row, Sheet

_NOT_RATED = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "-", "?"})


def is_wide(sheet: Sheet) -> bool:
    """Whether each row starts with another user, and three or more columns have numbers under odd names."""
    if len(sheet.names) < 4 or any(sheet.columns):
        return False
    corner, *items = sheet.names
    rows = sheet.sample
    user_role = sheet.roles[0]
    has_users = user_role.matches(corner) if corner else not is_numeric(rows, 0)
    if not has_users or any(_belongs_in_long_table(sheet, name) for name in items):
        return False
    users_are_distinct = len({row.cells[0] for row in rows}) == len(rows)
    ratings = (cell for row in rows for cell in row.cells[1:])
    return users_are_distinct and all(is_number(cell) or cell in _NOT_RATED for cell in ratings)


def _belongs_in_long_table(sheet: Sheet, name: str) -> bool:
    has_role = any(role.matches(name) for role in sheet.roles[1:])
    return has_role or is_bookkeeping(name) or plain(name).endswith("id")


def read_wide(sheet: Sheet, skip_columns: int | None) -> Pairs:
    """Users and items without names are numbered from 1."""
    sheet.missing |= _NOT_RATED
    rows = without_titles(sheet)
    top = rows[0]
    skipped = skip_columns or 0
    has_header = _has_header(sheet, top, skipped)
    header = _with_corner(top, rows[1:]) if has_header else None
    _refuse_chosen_columns(sheet, top, skipped)
    has_users = _has_users(sheet, header, rows[1:] if has_header else rows, skipped)
    first_item = skipped + 1 if has_users else skipped

    # Between blanks no cell can be empty, so every row is as wide as the first.
    is_full = sheet.delimiter == BLANKS
    width = len((header or top).cells[first_item:]) if has_header or is_full else None
    first_line = top.line + 1 if has_header else top.line
    pairs, row_names = read_grid(
        sheet, line=first_line, column=first_item, width=width, is_full=is_full, blanks=("",)
    )
    items = header.cells[first_item:] if header else _numbered(pairs.second.max(initial=0) + 1)
    users = row_names if has_users else _numbered(len(row_names))
    _check_names(sheet, users, items)
    if skip_columns is None and not has_users and _first_column_is_unlike_ratings(pairs, len(users)):
        advice = "set skip_columns=1 if it is a count, user=1 if it holds ids, or skip_columns=0"
        sheet.doubt(top.line, f"column 1 is read as an item, but is unlike the others; {advice}")
    return pairs._replace(ids=users + items, second=pairs.second + len(users), left=len(users))


def _has_header(sheet: Sheet, top: Row, skipped: int) -> bool:
    if sheet.header is not None:
        return sheet.header
    corner, *others = top.cells
    if _are_mostly_words(sheet, top.cells[skipped + 1 :]) or sheet.roles[0].matches(corner):
        return True
    could_be_ids = len(set(top.cells)) == len(top.cells) and all(map(str.isdigit, others))
    if could_be_ids and (len(top.cells) > 5 or corner in ("", "0")):
        raise sheet.error(top.line, f"{top} could name the items; set header=true or header=false")
    return False


def _with_corner(header: Row, body: list[Row]) -> Row:
    """R writes no corner."""
    if len(header.cells) + 1 == min((len(row.cells) for row in body), default=0):
        return Row(header.line, ["", *header.cells])
    return header


def _refuse_chosen_columns(sheet: Sheet, top: Row, skipped: int) -> None:
    user, item, rating = sheet.columns
    if item or rating or user not in (None, skipped + 1, top.cell(skipped)):
        message = "a wide table has its users first, then only items; set skip_columns instead"
        raise sheet.error(top.line, message)


def _has_users(sheet: Sheet, header: Row | None, body: list[Row], column: int) -> bool:
    if sheet.columns.first or _are_mostly_words(sheet, [row.cell(column) for row in body]):
        return True
    if header is None:
        return False
    corner = plain(header.cell(column))
    return corner in ("", "id") or sheet.roles[0].matches(corner)


def _are_mostly_words(sheet: Sheet, cells: list[str]) -> bool:
    """More words than numbers, so that one typo makes no header."""
    numbers = list(filter(is_number, cells))
    words = [cell for cell in cells if not is_number(cell) and cell not in sheet.missing]
    return len(words) > len(numbers)


def _numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _check_names(sheet: Sheet, users: list[str], items: list[str]) -> None:
    for name, count in Counter(users).most_common(1) + Counter(items).most_common(1):
        if count > 1:
            message = f"{count} users or items are named {name!r}; check header and skip_columns"
            raise sheet.error(NO_LINE, message)
    for name in filter(is_summary, users[-1:] + items[-1:]):
        sheet.warn(NO_LINE, f"{name!r} is read as a user or an item; remove it if it sums up the others")


def _first_column_is_unlike_ratings(pairs: Pairs, users: int) -> bool:
    """Whether it counts each user's ratings, numbers the rows, or is far larger than the rest."""
    first_column = pairs.values[pairs.second == 0]
    others = pairs.take((pairs.second > 0) & ~np.isnan(pairs.values))
    if len(first_column) != users or users <= 2 or not others.first.size:
        return False
    counts_ratings = (first_column == np.bincount(others.first, minlength=users)).all()
    numbers_rows = (np.diff(first_column) == 1).all()
    is_far_larger = np.median(first_column) > 3 * np.median(abs(others.values))
    return bool(counts_ratings or numbers_rows or is_far_larger)
