"""Which text separates a table's cells, and how a line is split at it."""

import re
from typing import NamedTuple

from drbandit.data.cells import Roles, is_number, names_roles

# As a delimiter, this stands for any run of blanks.
BLANKS = " "
# Between the words of a banner, where a spreadsheet may have put its own delimiter.
WORD_GAP = r"[ \t,;]+"

# The earlier one wins a tie.
_DELIMITERS = ("::", "\t", ";", "|", ",")
_HEADER_ROWS = 20
_QUOTED_CELL = re.compile(r' *"(?P<text>(?:[^"]++|"")*+)(?P<closing>"?)')
_IDS_BETWEEN_BLANKS = re.compile(r"\s*\d+\s+\d+\s")
_TABS_AND_BLANKS_MIXED = re.compile(r"\s*\d+( +\d+\s|\t\d+ +\d)")
# `a b 0,5`, and networkx's `a b {'weight': 1, 'key': 2}`.
_COMMA_IN_WEIGHT = re.compile(r"\s*([^\s,]+\s+){2}(\{|[-+]?[\d.]+,\d[^\s,]*(\s|$))")


class _Evidence(NamedTuple):
    """What a delimiter reveals, the stronger sign first."""

    header: bool
    third_column_of_numbers: bool


def find_delimiter(lines: list[str], roles: Roles) -> str:
    """The delimiter of the first `lines` of a table."""
    # Titles are in the upper half.
    body = lines[len(lines) // 2 :]
    fitting = [delimiter for delimiter in _DELIMITERS if _separates_most(delimiter, body)]
    if not fitting:
        return _delimiter_of_few_rows(lines, body, roles)
    best = max(fitting, key=lambda delimiter: _evidence(delimiter, lines, roles))
    if best == "\t":
        is_mixed = any(_TABS_AND_BLANKS_MIXED.match(text + " ") for text in lines)
        return BLANKS if is_mixed else best
    # The best may be mere punctuation in a column of remarks.
    if all(map(_IDS_BETWEEN_BLANKS.match, body)):
        return BLANKS
    if _separates_most(BLANKS, body) and not _evidence(best, lines, roles).header:
        return BLANKS if _evidence(BLANKS, lines, roles).header else best
    return best


def _delimiter_of_few_rows(lines: list[str], body: list[str], roles: Roles) -> str:
    """Empty cells or remarks can outnumber the full rows of a short table."""
    for delimiter in _DELIMITERS:
        if _evidence(delimiter, lines, roles).header:
            return delimiter
    if _separates_most(BLANKS, body):
        return BLANKS
    for delimiter in _DELIMITERS:
        if any(_separates(delimiter, text) for text in lines):
            return delimiter
    return BLANKS


def _evidence(delimiter: str, lines: list[str], roles: Roles) -> _Evidence:
    rows = [split_row(text, delimiter) or [] for text in lines]
    tops = rows[:_HEADER_ROWS]
    if delimiter == BLANKS:
        # A sentence can hold the usual names, but is seldom as wide as the table.
        tops = [cells for cells in tops if len(cells) == len(rows[-1])]
    weighted = [cells for cells in rows if len(cells) > 2 and is_number(cells[2])]
    return _Evidence(
        header=any(names_roles(cells, roles) for cells in tops),
        third_column_of_numbers=2 * len(weighted) > len(rows),
    )


def _separates_most(delimiter: str, lines: list[str]) -> bool:
    separated = [text for text in lines if _separates(delimiter, text)]
    return 2 * len(separated) > len(lines)


def _separates(delimiter: str, text: str) -> bool:
    """Whether `delimiter` plausibly separates the columns of this line."""
    text = re.sub(r'"[^"]*"', "_", text)
    cells = [cell.strip() for cell in text.split(delimiter) if cell.strip()]
    if len(cells) < 2 or cells[0].endswith((",", ";")):
        return False
    return not (delimiter == "," and _COMMA_IN_WEIGHT.match(text))


def split_row(text: str, delimiter: str) -> list[str] | None:
    """The trimmed cells of a row up to its last filled one, or None if a quote is still open at its end."""
    if '"' in text:
        cells = _split_quoted(text, delimiter)
    elif delimiter == BLANKS:
        return _split_at_blanks(text)
    else:
        cells = [cell.strip() for cell in text.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_at_blanks(text: str) -> list[str]:
    if not text.isascii():
        # A no-break space may be part of a name or group thousands, so it separates only as a last resort.
        cells = re.findall(r"\S(?:[^ \t]*\S)?", text)
        if len(cells) > 1:
            return cells
    return text.split()


def _split_quoted(text: str, delimiter: str) -> list[str] | None:
    """Unlike the csv module this takes `::`, runs of blanks, and `"Weird Al" Yankovic` as it stands."""
    if delimiter == BLANKS:
        text = re.sub(r"[ \t]+", " ", text.strip())
    cells = []
    start = 0
    while start <= len(text):
        quoted = _QUOTED_CELL.match(text, start)
        if quoted and not quoted["closing"]:
            return None
        after_quotes = quoted.end() if quoted else start
        end = text.find(delimiter, after_quotes)
        if end < 0:
            end = len(text)
        if quoted and not text[after_quotes:end].strip():
            cells.append(quoted["text"].replace('""', '"').strip())
        elif "\n" in text[start:end]:
            return None
        else:
            cells.append(text[start:end].strip())
        start = end + len(delimiter)
    return cells
