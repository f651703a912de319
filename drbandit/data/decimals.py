"""Numbers as people write them. The decimal mark is decided once for a whole column."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from drbandit.data.text import Document


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '\u2019\xa0\u202f]\d{{3}})+"
    digits = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[-+\u2212]?{digits}(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans(mark + "\u2212", ".-", separator + " '\u2019\xa0\u202f")
    for mark, separator in (".,", ",.")
}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def parse_numbers(
    document: Document, cells: dict[str, int], role: str, decimal: str | None, delimiter: str, advice: str
) -> NDArray[np.float64]:
    """The values of a column's distinct `cells`, which map to their first lines. An empty cell is NaN."""
    mark = decimal or _decimal_mark(document, cells, delimiter)
    values = np.empty(len(cells))
    for index, (cell, line) in enumerate(cells.items()):
        if cell and not _NUMBER[mark].fullmatch(cell):
            misfit = f"does not fit the decimal mark {mark!r}; correct it, or set decimal"
            problem = misfit if is_number(cell) else f"is not a number; {advice}"
            raise document.error(line, f"the {role} {cell[:40]!r} {problem}")
        values[index] = value = float(cell.translate(_TO_PYTHON[mark]) or "nan")
        if math.isinf(value):
            raise document.error(line, f"the {role} {cell[:40]!r} is too large")
    return values


def _decimal_mark(document: Document, cells: dict[str, int], delimiter: str) -> str:
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            # A point groups thousands only where commas are decimal, and there files use semicolons.
            if marks and doubtful is None and ("," in cell or delimiter == ";"):
                doubtful = cell
    if doubtful is not None:
        point, comma = (float(doubtful.translate(_TO_PYTHON[mark])) for mark in ".,")
        advice = f'set decimal="." to read {point:g}, or decimal="," to read {comma:g}'
        raise document.error(cells[doubtful], f"{doubtful!r} is ambiguous: {advice}")
    return "."
