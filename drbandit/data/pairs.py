"""What every format comes down to: pairs of ids with a number each, and the order of those ids."""

import re
import unicodedata
from array import array
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from drbandit import limits
from drbandit.data.document import NO_LINE
from drbandit.data.sheet import Sheet

# A line, two ids, and a number as it is written. A plain tuple, since a file has millions.
Entry = tuple[int, Any, Any, str]

# Integers as Python writes them, each followed by a NUL: one match checks them all.
_PLAIN_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,99})\0)*+")
# Also as pandas and numpy.savetxt write a whole number that has been a float. 1.000 may be a thousand.
_WHOLE = re.compile(r"-?([0-9]{1,100}|(0|[1-9][0-9]{0,15})[.,](?!000$)0+|[0-9]\.[0-9]{18}e\+[01][0-9])")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\u200b")
_INT64_DIGITS = 18


class Direction(Enum):
    UNSTATED = auto()
    UNDIRECTED = auto()
    DIRECTED = auto()
    DIRECTED_UNLESS_SYMMETRIC = auto()


class Pairs(NamedTuple):
    """Entry k joins `ids[first[k]]` to `ids[second[k]]`."""

    ids: list[Any]
    first: np.ndarray
    second: np.ndarray
    values: np.ndarray
    # NO_LINE where the format has no lines.
    lines: np.ndarray
    # If not, they are all 1.
    has_values: bool
    # As the file declares it.
    direction: Direction = Direction.UNSTATED
    # In a two-sided format, how many of the ids are on the first side.
    left: int = 0
    attributes: dict[Any, dict[str, Any]] | None = None

    def take(self, which: Any) -> "Pairs":
        return self._replace(
            first=self.first[which],
            second=self.second[which],
            values=self.values[which],
            lines=self.lines[which],
        )

    def followed_by(self, other: "Pairs") -> "Pairs":
        """These entries, and then those of `other`, which has the same ids."""
        return self._replace(
            first=np.append(self.first, other.first),
            second=np.append(self.second, other.second),
            values=np.append(self.values, other.values),
            lines=np.append(self.lines, other.lines),
        )

    def first_line(self, place: int) -> int:
        """The line that first mentions `ids[place]`."""
        mentions = (self.first == place) | (self.second == place)
        return int(self.lines[mentions.argmax()])

    def shown(self, entry: int) -> str:
        return f"{self.ids[self.first[entry]]!r}, {self.ids[self.second[entry]]!r}"


def collect(sheet: Sheet, entries: Iterable[Entry], has_values: bool, advice: str = "correct it") -> Pairs:
    """Entries as arrays, with the ids in order of first mention. A missing number is NaN."""
    id_places: dict[Any, int] = {}
    number_places: dict[str, int] = {}
    first_lines: dict[str, int] = {}
    table = array("i")
    for line, first_id, second_id, number in entries:
        if number in sheet.missing:
            number = ""
        first_lines.setdefault(number, line)
        first_place = id_places.setdefault(first_id, len(id_places))
        second_place = id_places.setdefault(second_id, len(id_places))
        number_place = number_places.setdefault(number, len(number_places))
        table.extend((first_place, second_place, number_place, line))
    first, second, numbers, lines = np.asarray(table).reshape(-1, 4).T
    values = np.array(sheet.numbers(first_lines, sheet.value_option, f"is not a number; {advice}"))
    return Pairs(list(id_places), first, second, values[numbers], lines, has_values)


def ordered(ids: list[str], as_integers: bool) -> tuple[list[Any], np.ndarray]:
    """Each id once, and each spelling's place among them. Whole numbers ascend; others keep their order."""
    if as_integers and _are_plain_integers(ids):
        return _ascending_integers(ids)
    tidy = [unicodedata.normalize("NFC", name.translate(_INVISIBLE)) for name in ids]
    are_whole = all(map(_is_whole, tidy))
    if are_whole:
        tidy = list(map(_without_fraction, tidy))
    if as_integers and _are_plain_integers(tidy):
        return _ascending_integers(tidy)
    labels = list(dict.fromkeys(tidy))
    if are_whole:
        labels.sort(key=int)
    places = {name: place for place, name in enumerate(labels)}
    return labels, np.array([places[name] for name in tidy], dtype=np.int32)


def _are_plain_integers(ids: list[str]) -> bool:
    return _PLAIN_INTEGERS.fullmatch("\0".join([*ids, ""])) is not None


def _ascending_integers(ids: list[str]) -> tuple[list[int], np.ndarray]:
    longest = max(map(len, ids), default=0)
    numbers = np.array(list(map(int, ids)), np.int64 if longest <= _INT64_DIGITS else object)
    distinct, places = np.unique(numbers, return_inverse=True)
    return distinct.tolist(), places.astype(np.int32)


def _is_whole(name: str) -> bool:
    return _WHOLE.fullmatch(name) is not None and float(name.replace(",", ".")).is_integer()


def _without_fraction(name: str) -> str:
    if name.lstrip("-").isdigit():
        return name
    return str(int(Decimal(name.replace(",", "."))))


def as_nodes(sheet: Sheet, pairs: Pairs, direction: Direction) -> Pairs:
    """The graph whose nodes are just the ids."""
    check_count(sheet, NO_LINE, len(pairs.ids))
    nodes, places = ordered(pairs.ids, as_integers=True)
    nodes = sheet.as_given(nodes, pairs.ids, places)
    attributes = pairs.attributes
    if attributes:
        attributes = {nodes[places[place]]: entry for place, entry in attributes.items()}
    return pairs._replace(
        ids=nodes,
        first=places[pairs.first],
        second=places[pairs.second],
        direction=direction,
        attributes=attributes,
    )


def check_count(sheet: Sheet, line: int, count: int, what: str = "nodes") -> None:
    if count > limits.MAX_DIM:
        raise sheet.error(line, f"{count:,} {what} are above the limit of {limits.MAX_DIM:,}")
