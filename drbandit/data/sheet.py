"""Text to rows of cells: the options of a table, its delimiter, its comments and its blank rows."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, NamedTuple

from drbandit.data.cells import Roles, is_number, names_roles, readings
from drbandit.data.text import Document
from drbandit.limits import whole_number

SAMPLE_ROWS = 200
REPEATS = ("sum", "mean", "min", "max", "first", "last")
_CHOICES = {"directed": (True, False), "header": (True, False), "decimal": (".", ","), "repeats": REPEATS}
_DELIMITERS = ("::", "\t", ";", "|", ",")  # the earlier one wins a tie
_QUOTED = re.compile(r' *"((?:[^"]++|"")*+)("?)')
_MAX_LINES_IN_CELL = 100


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and up to the last filled one

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def __str__(self) -> str:
        return repr(" ".join(self.cells)[:60])


def check_choice(option: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value is not None and not (isinstance(value, type(choices[0])) and value in choices):
        shown = ", ".join(f'"{c}"' if isinstance(c, str) else str(c).lower() for c in choices)
        raise ValueError(f"{option} must be one of {shown}, got {value!r}")


@dataclass(kw_only=True)
class Sheet(Document):
    """The rows of a delimited file, and what the caller settled about it; None leaves that to the file."""

    roles: Roles
    columns: tuple[str | int | None, ...] = ()
    signatures: Any = ()  # pairs of a format and the pattern that it is recognised by
    other_forms: str = ""  # advice for a table that does not have one pair a row
    directed: bool | None = None
    header: bool | None = None
    skip: int | None = None
    delimiter: Any = None
    decimal: str | None = None
    comment: str | None = None
    repeats: str | None = None
    format: str | None = None
    missing: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            check_choice(option, getattr(self, option), choices)
        if not isinstance(self.delimiter, str | None) or self.delimiter in ("", '"', "\n"):
            raise ValueError(f'delimiter must be text such as "," or " ", got {self.delimiter!r}')
        if not isinstance(self.comment, str | None):
            raise ValueError(f'comment must be text such as "#", or "" for none, got {self.comment!r}')
        top = self.text[:8192]
        self.format = self.format or next((f for f, mark in self.signatures if re.search(mark, top)), None)
        if self.format in ("graphml", "gexf", "gml", "pajek", "json"):  # these have no rows
            return
        self.marks = ("#", "%", "//") if self.comment is None else tuple(filter(None, [self.comment]))
        self._skip = 0 if self.skip is None else whole_number("skip", self.skip, 0, 2**31)
        self.delimiter = (self.delimiter or "").replace("\\t", "\t")
        if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', self.text, re.IGNORECASE):  # Excel's
            self.delimiter, self._skip = self.delimiter or hint[1], max(self._skip, 1)
        filled = (text for _, text in self.lines() if text.strip(" \t,;"))
        lines = islice((text for text in filled if not text.lstrip().startswith(self.marks)), SAMPLE_ROWS)
        self.delimiter = self.delimiter or _find_delimiter(list(lines), self.roles)
        self.head = list(islice(self.rows(), SAMPLE_ROWS))
        # Once `find_header` has run: the column names, if any, and the rows of `head` that are data.
        self.names, self.header_line, self.sample = list[str](), 0, self.head

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """The numbered lines from `start` on, without ever holding them all."""
        first, found = self.first_line, re.finditer(r"(?m)^.*", self.text)
        return islice(enumerate((line[0] for line in found), first), max(self._skip, start - first), None)

    def rows(self, start: int = 0) -> Iterator[Row]:
        lines, delimiter, marks = self.lines(start), self.delimiter, self.marks
        for number, text in lines:
            if text.lstrip().startswith(marks):
                continue
            cells = _split_row(text, delimiter)
            for _, more in islice(lines, _MAX_LINES_IN_CELL) if cells is None else ():
                text += "\n" + more
                if '"' in more and (cells := _split_row(text, delimiter)) is not None:
                    break
            if cells is None:
                raise self.error(number, "a quote is opened and not closed; close it or remove it")
            if delimiter == " " and "#" in cells and "#" in marks:
                del cells[cells.index("#") :]
            if cells:
                yield Row(number, cells)

    def comments(self, stop: float = math.inf) -> Iterator[tuple[int, str]]:
        """The comment lines above line `stop`."""
        has_any = any(mark[0] in self.text for mark in self.marks)
        lines = takewhile(lambda line: has_any and line[0] < stop, self.lines())
        return ((number, text.strip()) for number, text in lines if text.lstrip().startswith(self.marks))

    def split(self, text: str) -> list[str]:
        return _split_row(text, self.delimiter) or []

    def numbers(self, cells: dict[str, int], role: str, advice: str) -> list[float]:
        """The values of distinct `cells`, which map to their first lines, under one decimal mark."""
        fitting = (readings(cell) for cell in cells if "." in cell or "," in cell)
        mark = self.decimal or next((min(found) for found in fitting if len(found) == 1), None)
        values = []
        for cell, line in cells.items():
            found = readings(cell) if cell else dict.fromkeys(".,", math.nan)
            # A point groups thousands only where commas are decimal, and there files use semicolons.
            if not mark and found and ("," in cell or ("." in cell and self.delimiter == ";")):
                choices = " or ".join(f'decimal="{mark}" to read {value:g}' for mark, value in found.items())
                raise self.error(line, f"{cell!r} is ambiguous: set {choices}")
            if math.isinf(value := found.get(mark or ".", math.inf)):
                misfit = f"does not fit the decimal mark {mark!r}; correct it, or set decimal"
                problem = "is too large" if (mark or ".") in found else misfit
                raise self.error(line, f"the {role} {cell[:40]!r} {problem if found else advice}")
            values.append(value)
        return values


def _find_delimiter(lines: list[str], roles: Roles) -> str:
    """The delimiter of the first `lines` of a table; " " stands for any run of blanks."""
    body = lines[len(lines) // 2 :]  # titles are in the upper half

    def fits(delimiter: str) -> bool:
        return 2 * sum(_separates(delimiter, text) for text in body) > len(body)

    def evidence(delimiter: str) -> tuple[bool, bool]:
        """Whether the delimiter reveals a header, and a third column of numbers."""
        rows = [_split_row(text, delimiter) or [] for text in lines]
        tops = [cells for cells in rows[:20] if delimiter != " " or len(cells) == len(rows[-1])]
        weighted = sum(len(cells) > 2 and is_number(cells[2]) for cells in rows)
        return any(names_roles(cells, roles) for cells in tops), 2 * weighted > len(rows)

    fitting = list(filter(fits, _DELIMITERS))
    if not fitting:
        # Empty cells or remarks can outnumber the full rows of a short table.
        partial = (d for d in _DELIMITERS if not fits(" ") and any(_separates(d, text) for text in lines))
        return next((d for d in _DELIMITERS if evidence(d)[0]), None) or next(partial, " ")
    best = max(fitting, key=evidence)
    if best == "\t":
        uses_blanks = any(re.match(r"\s*\d+( +\d+\s|\t\d+ +\d)", text + " ") for text in lines)
    else:  # `best` may be mere punctuation in a column of remarks
        uses_blanks = all(re.match(r"\s*\d+\s+\d+\s", text) for text in body)
        uses_blanks = uses_blanks or (fits(" ") and evidence(" ")[0] > evidence(best)[0])
    return " " if uses_blanks else best


def _separates(delimiter: str, text: str) -> bool:
    """Whether `delimiter` plausibly separates the columns of this line."""
    text = re.sub(r'"[^"]*"', "_", text)
    cells = [cell.strip() for cell in text.split(delimiter) if cell.strip()]
    if len(cells) < 2 or cells[0].endswith((",", ";")):
        return False
    # The commas of `a b 0,5` and of networkx's `a b {'weight': 1, 'key': 2}` belong to the weight.
    return not (delimiter == "," and re.match(r"\s*([^\s,]+\s+){2}(\{|[-+]?[\d.]+,\d[^\s,]*(\s|$))", text))


def _split_row(text: str, delimiter: str) -> list[str] | None:
    """The cells of a row, or None if a quote is still open at its end."""
    if '"' in text:
        cells = _split_quoted(text, delimiter)
    elif delimiter == " ":
        # A no-break space may be part of a name or group thousands, so it separates only as a last resort.
        cells = [] if text.isascii() else re.findall(r"\S(?:[^ \t]*\S)?", text)
        return cells if len(cells) > 1 else text.split()
    else:
        cells = [cell.strip() for cell in text.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_quoted(text: str, delimiter: str) -> list[str] | None:
    """Unlike the csv module this takes `::`, runs of blanks, and `"Weird Al" Yankovic` as it stands."""
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", text.strip())
    cells, start = [], 0
    while start <= len(text):
        quoted = _QUOTED.match(text, start)
        if quoted and not quoted[2]:
            return None
        end = text.find(delimiter, quoted.end() if quoted else start)
        end = len(text) if end < 0 else end
        if quoted and not text[quoted.end() : end].strip():
            cells.append(quoted[1].replace('""', '"').strip())
        elif "\n" in text[start:end]:
            return None
        else:
            cells.append(text[start:end].strip())
        start = end + len(delimiter)
    return cells
