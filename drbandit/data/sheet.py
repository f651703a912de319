"""Text to rows of cells: the options of a table, its comments, its blank rows and its decimal mark."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from drbandit.data.cells import DECIMAL_MARKS, Roles, has_mark, readings
from drbandit.data.delimiters import BLANKS, find_delimiter, split_row
from drbandit.data.document import Document
from drbandit.limits import whole_number

SAMPLE_ROWS = 200
# A format is recognised within so many characters from the top.
SIGNATURE_REACH = 8192
REPEATS = ("sum", "mean", "min", "max", "first", "last")

_CHOICES = {"directed": (True, False), "header": (True, False), "decimal": DECIMAL_MARKS, "repeats": REPEATS}
_FORMATS_WITHOUT_ROWS = ("graphml", "gexf", "gml", "pajek", "json")
_USUAL_COMMENT_MARKS = ("#", "%", "//")
_EXCEL_DELIMITER_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_MAX_LINES_IN_CELL = 100


class Row(NamedTuple):
    line: int
    # Trimmed, and up to the last filled one.
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def __str__(self) -> str:
        return repr(" ".join(self.cells)[:60])


class ColumnOptions(NamedTuple):
    """The columns that the caller chose, each by its name or its number from 1."""

    first: str | int | None = None
    second: str | int | None = None
    # False asks for no column of values.
    value: str | int | None = None


def check_choice(option: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value is None or (isinstance(value, type(choices[0])) and value in choices):
        return
    shown = [f'"{choice}"' if isinstance(choice, str) else str(choice).lower() for choice in choices]
    raise ValueError(f"{option} must be one of {', '.join(shown)}, got {value!r}")


@dataclass(kw_only=True)
class Sheet(Document):
    """The rows of a delimited file, and what the caller settled about it; None leaves that to the file."""

    roles: Roles
    # The pattern by which each format is recognised.
    signatures: Mapping[str, Any] = field(default_factory=dict)
    # Advice for a table that does not have one pair a row.
    other_forms: str = ""

    columns: ColumnOptions = field(default_factory=ColumnOptions)
    directed: bool | None = None
    header: bool | None = None
    skip: int | None = None
    delimiter: Any = None
    decimal: str | None = None
    comment: str | None = None
    repeats: str | None = None
    format: str | None = None
    missing: frozenset[str] = frozenset()

    # The first rows. `find_header` takes the names from them, if there are any, and the sample of data.
    head: list[Row] = field(init=False)
    names: list[str] = field(init=False)
    header_line: int = field(init=False)
    sample: list[Row] = field(init=False)

    def __post_init__(self) -> None:
        self._check_options()
        self.format = self.format or self._recognised_format()
        if self.format in _FORMATS_WITHOUT_ROWS:
            return
        self.comment_marks = self._comment_marks()
        self._skipped_lines = 0 if self.skip is None else whole_number("skip", self.skip, 0, 2**31)
        self._settle_delimiter()
        self.head = list(islice(self.rows(), SAMPLE_ROWS))
        self.names = []
        self.header_line = 0
        self.sample = self.head

    @property
    def value_option(self) -> str:
        """The keyword that picks the column of values: "weight" or "rating"."""
        return self.roles[2].option

    @property
    def wants_values(self) -> bool:
        return self.columns.value is not False

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """The numbered lines from `start` on, without ever holding them all."""
        texts = (line[0] for line in re.finditer(r"(?m)^.*", self.text))
        left_out = max(self._skipped_lines, start - self.first_line)
        return islice(enumerate(texts, self.first_line), left_out, None)

    def rows(self, start: int = 0) -> Iterator[Row]:
        """The rows from line `start` on, without comments and blank ones."""
        lines = self.lines(start)
        has_trailing_comments = self.delimiter == BLANKS and "#" in self.comment_marks
        for line, text in lines:
            if self._is_comment(text):
                continue
            cells = split_row(text, self.delimiter)
            if cells is None:
                cells = self._split_across_lines(line, text, lines)
            if has_trailing_comments and "#" in cells:
                cells = cells[: cells.index("#")]
            if cells:
                yield Row(line, cells)

    def count_rows(self, start: int, most: int) -> int:
        """The number of rows from line `start` on, counted no further than `most`."""
        return sum(1 for _ in islice(self.rows(start), min(most, 2**31)))

    def comments(self, stop: float = math.inf) -> Iterator[tuple[int, str]]:
        """The numbered comment lines above line `stop`."""
        if not any(mark[0] in self.text for mark in self.comment_marks):
            return
        for line, text in self.lines():
            if line >= stop:
                return
            if self._is_comment(text):
                yield line, text.strip()

    def split(self, text: str) -> list[str]:
        return split_row(text, self.delimiter) or []

    def as_given(self, labels: list[Any], spellings: list[str], places: Any) -> list[Any]:
        """The caller's own ids for `labels`, where `spellings[k]` became `labels[places[k]]`.

        A file holds only text, so its labels stay as they were read.
        """
        return labels

    def numbers(self, first_lines: Mapping[str, int], role: str, advice: str) -> list[float]:
        """The values of distinct cells, under one decimal mark. A blank is NaN.

        `first_lines` has the line on which each cell first stands. `advice` ends the error for a word.
        """
        mark = self.decimal or evident_mark(first_lines)
        return [self._number(cell, line, mark, role, advice) for cell, line in first_lines.items()]

    def _number(self, cell: str, line: int, mark: str | None, role: str, advice: str) -> float:
        if not cell:
            return math.nan
        values = readings(cell)
        if not values:
            raise self.error(line, f"the {role} {cell[:40]!r} {advice}")
        # A point groups thousands only where commas are decimal, and there files use semicolons.
        if mark is None and ("," in cell or ("." in cell and self.delimiter == ";")):
            choices = [f'decimal="{choice}" to read {value:g}' for choice, value in values.items()]
            raise self.error(line, f"{cell!r} is ambiguous: set {' or '.join(choices)}")
        value = values.get(mark or ".")
        if value is None:
            fault = f"does not fit the decimal mark {mark!r}; correct it, or set decimal"
            raise self.error(line, f"the {role} {cell[:40]!r} {fault}")
        if math.isinf(value):
            raise self.error(line, f"the {role} {cell[:40]!r} is too large")
        return value

    def _check_options(self) -> None:
        for option, choices in _CHOICES.items():
            check_choice(option, getattr(self, option), choices)
        if not isinstance(self.delimiter, str | None) or self.delimiter in ("", '"', "\n"):
            raise ValueError(f'delimiter must be text such as "," or " ", got {self.delimiter!r}')
        if not isinstance(self.comment, str | None):
            raise ValueError(f'comment must be text such as "#", or "" for none, got {self.comment!r}')

    def _recognised_format(self) -> str | None:
        top = self.text[:SIGNATURE_REACH]
        for format, signature in self.signatures.items():
            if re.search(signature, top):
                return format
        return None

    def _comment_marks(self) -> tuple[str, ...]:
        if self.comment is None:
            return _USUAL_COMMENT_MARKS
        return (self.comment,) if self.comment else ()

    def _is_comment(self, text: str) -> bool:
        return text.lstrip().startswith(self.comment_marks)

    def _settle_delimiter(self) -> None:
        if self.delimiter is not None:
            self.delimiter = self.delimiter.replace("\\t", "\t")
        if declared := _EXCEL_DELIMITER_LINE.match(self.text):
            self.delimiter = self.delimiter or declared[1]
            self._skipped_lines = max(self._skipped_lines, 1)
        if self.delimiter is None:
            filled = (text for _, text in self.lines() if text.strip(" \t,;") and not self._is_comment(text))
            self.delimiter = find_delimiter(list(islice(filled, SAMPLE_ROWS)), self.roles)

    def _split_across_lines(self, line: int, text: str, following: Iterator[tuple[int, str]]) -> list[str]:
        """The cells of a row whose line ends inside quotes. It uses up `following` lines as needed."""
        for _, more in islice(following, _MAX_LINES_IN_CELL):
            text += "\n" + more
            cells = split_row(text, self.delimiter) if '"' in more else None
            if cells is not None:
                return cells
        raise self.error(line, "a quote is opened and not closed; close it or remove it")


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that fits only one."""
    for cell in filter(has_mark, cells):
        marks = list(readings(cell))
        if len(marks) == 1:
            return marks[0]
    return None
