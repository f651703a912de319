"""A quick way through a large table of plain, equally long rows, by pandas' parser."""

import io
from typing import Any

import numpy as np

from drbandit.data.cells import is_number
from drbandit.data.columns import Columns
from drbandit.data.delimiters import BLANKS
from drbandit.data.pairs import Pairs
from drbandit.data.sheet import Sheet

_PLAIN_DELIMITERS = (",", "\t", "|", BLANKS)
# Pandas and the rules for a row read these differently.
_ODD_CHARACTERS = '"\v\f\x1c\x1d\x1e\x1f'
_WORD_BYTES = 8
# An odd factor merges no two words, and spreads them over pandas' hash table.
_SCRAMBLE = 0x9E3779B97F4A7C15


def read_uniform(sheet: Sheet, columns: Columns) -> Pairs | None:
    """What reading row by row would give; None if the table needs that care."""
    first_row = sheet.sample[0]
    width = len(first_row.cells)
    body = _body(sheet)
    if columns.last >= width or not _is_plain(sheet, body) or not _has_decimal_points(sheet, columns):
        return None
    cell_bytes = _bytes_for_a_cell(sheet, columns)
    parts = _parsed(sheet, body, width, columns.value, cell_bytes)
    if parts is None:
        return None
    count = len(parts[0])
    values = np.broadcast_to(1.0, count) if columns.value is None else parts[columns.value]
    texts = [part for part in parts if part is not values]
    if not np.isfinite(values).all() or any(map(_has_empty_cell, texts)):
        return None
    spellings, places = _factorize(parts[columns.first], parts[columns.second])
    if cell_bytes in map(len, spellings):
        # An id may have been cut short.
        return None
    ids = [name.strip() for name in b"\n".join(spellings).decode(errors="replace").split("\n")]
    repeats_header = not set(sheet.names).isdisjoint(ids)
    if repeats_header or not all(ids):
        return None
    lines = np.arange(first_row.line, first_row.line + count, dtype=np.int32)
    return Pairs(ids, places[::2], places[1::2], values, lines, columns.value is not None)


def _body(sheet: Sheet) -> str:
    lines_above = sheet.sample[0].line - sheet.first_line
    body = sheet.text.split("\n", lines_above)[-1].rstrip("\n ")
    # KONECT and Biq Mac end their lines with a blank.
    return body.replace(" \n", "\n") if " \n" in body[:999] else body


def _is_plain(sheet: Sheet, body: str) -> bool:
    if sheet.delimiter not in _PLAIN_DELIMITERS:
        return False
    if sheet.delimiter == BLANKS and ("\t" in body or not body.isascii()):
        return False
    comment_starts = [mark[0] for mark in sheet.comment_marks]
    return not any(character in body for character in (*comment_starts, *_ODD_CHARACTERS))


def _has_decimal_points(sheet: Sheet, columns: Columns) -> bool:
    if columns.value is None:
        return True
    return sheet.decimal != "," and is_number(sheet.sample[0].cell(columns.value))


def _bytes_for_a_cell(sheet: Sheet, columns: Columns) -> int:
    """Whole words, with room for longer ids than the sample has."""
    longest = max(len(row.cell(column).encode()) for row in sheet.sample for column in columns.ids)
    return ((longest + 1) // _WORD_BYTES + 1) * _WORD_BYTES


def _parsed(
    sheet: Sheet, body: str, width: int, value_column: int | None, cell_bytes: int
) -> list[np.ndarray] | None:
    """Each column as an array: floats for the values, and bytes of one length for the others."""
    import pandas as pd

    types = {column: float if column == value_column else f"S{cell_bytes}" for column in range(width)}
    options: dict[str, Any] = {"header": None, "na_filter": False, "skip_blank_lines": False}
    if pd.__version__ < "3.1":
        # From then on it is the default.
        options["float_precision"] = "round_trip"
    try:
        frame = pd.read_csv(io.BytesIO(body.encode()), sep=sheet.delimiter, dtype=types, **options)
    except ValueError:
        return None
    if frame.shape[1] > width:
        return None
    return [np.asarray(frame[column], dtype=kind) for column, kind in types.items()]


def _has_empty_cell(cells: np.ndarray) -> bool:
    first_bytes = cells.view("u1")[:: cells.itemsize]
    return not first_bytes.all()


def _factorize(first: np.ndarray, second: np.ndarray) -> tuple[list[bytes], np.ndarray]:
    """The distinct ids in order of first mention, and the place among them of each row's two in turn."""
    from pandas import factorize

    # As integers, which pandas hashes far more quickly than text.
    rows = np.hstack([ids.view("u8").reshape(len(ids), -1) for ids in (first, second)])
    words = rows.reshape(2 * len(rows), -1)
    places, *later_words = (factorize(word * _SCRAMBLE, size_hint=1024)[0] for word in words.T)
    for word_places in later_words:
        places, _ = factorize((places << 32) | word_places)
    a_mention = np.empty(places.max() + 1, np.int32)
    a_mention[places] = np.arange(len(places), dtype=np.int32)
    return words[a_mention].view(first.dtype).ravel().tolist(), places
