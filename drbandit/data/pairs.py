"""What every format comes down to: pairs of ids with a number each. Their order, and their repeats."""

import re
import unicodedata
from array import array
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drbandit import limits
from drbandit.data.decimals import parse_numbers
from drbandit.data.sheet import REPEATS, Sheet

Indices = NDArray[np.int64]
Entry = tuple[int, str, str, str]  # a line, two ids and a number as they are written
Direction = Enum("Direction", "UNSTATED UNDIRECTED DIRECTED DIRECTED_UNLESS_SYMMETRIC")

_DIGITS = re.compile(r"-?[0-9]{1,100}")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
# How pandas and numpy.savetxt write a whole number that has been a float. 1.000 may be a thousand.
_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,15})[.,](?!000$)0+|-?[0-9]\.[0-9]{18}e\+[01][0-9]")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\u200b")


class Pairs(NamedTuple):
    """Entry k joins `ids[first[k]]` to `ids[second[k]]`."""

    ids: list[Any]
    first: Indices
    second: Indices
    values: NDArray[np.float64]
    lines: Indices  # 0 where the format has no lines
    has_values: bool  # if not, they are all 1
    direction: Direction = Direction.UNSTATED  # as the file declares it
    left: int = 0  # in a two-sided format, how many of the ids are on the first side
    attributes: dict[Any, dict[str, Any]] | None = None

    def take(self, which: Any) -> "Pairs":
        return Pairs(self.ids, *(part[which] for part in self[1:5]), *self[5:])  # type: ignore[arg-type]

    def first_line(self, index: int) -> int | None:
        """The line that first mentions `ids[index]`."""
        return next(iter(self.lines[(self.first == index) | (self.second == index)].tolist()), 0) or None


def collect(sheet: Sheet, entries: Iterable[Entry], has_values: bool, advice: str = "correct it") -> Pairs:
    """Entries as arrays, with the ids in order of first mention. A missing number is NaN."""
    ids: dict[str, int] = {}
    numbers: dict[str, int] = {}  # each distinct spelling, and its first line
    places: dict[str, int] = {}
    table, options = array("q"), sheet.options
    for line, left, right, number in entries:
        number = "" if number in options.missing else number
        numbers.setdefault(number, line)
        place = places.setdefault(number, len(places))
        table.extend((ids.setdefault(left, len(ids)), ids.setdefault(right, len(ids)), place, line))
    first, second, spellings, lines = np.asarray(table).reshape(-1, 4).T
    role = options.roles[2].option
    values = parse_numbers(sheet.document, numbers, role, options.decimal, sheet.delimiter, advice)
    return Pairs(list(ids), first, second, values[spellings], lines, has_values)


def ordered(ids: list[str], as_integers: bool) -> tuple[list[Any], Indices]:
    """Each id once, and each spelling's place among them. Whole numbers ascend; others keep their order."""
    if as_integers and all(map(_INTEGER.fullmatch, ids)):
        numbers = np.array(list(map(int, ids)), np.int64 if max(map(len, ids), default=0) < 19 else object)
        numbers, places = np.unique(numbers, return_inverse=True)
        return numbers.tolist(), places
    tidy = [
        name if name.isascii() else unicodedata.normalize("NFC", name.translate(_INVISIBLE)) for name in ids
    ]
    if are_whole := all(_DIGITS.fullmatch(name) or _is_whole_float(name) for name in tidy):
        tidy = [
            name if _DIGITS.fullmatch(name) else str(int(Decimal(name.replace(",", ".")))) for name in tidy
        ]
    if as_integers and tidy != ids:
        return ordered(tidy, as_integers)
    labels = sorted(dict.fromkeys(tidy), key=int) if are_whole else list(dict.fromkeys(tidy))
    place = {name: index for index, name in enumerate(labels)}
    return labels, np.array([place[name] for name in tidy], dtype=np.int64)


def _is_whole_float(name: str) -> bool:
    return bool(_FLOAT.fullmatch(name)) and Decimal(name.replace(",", ".")) % 1 == 0


def as_nodes(sheet: Sheet, pairs: Pairs, direction: Direction) -> Pairs:
    """The graph whose nodes are just the ids."""
    check_count(sheet, None, len(pairs.ids))
    nodes, place = ordered(pairs.ids, as_integers=True)
    attributes = pairs.attributes and {nodes[place[k]]: entry for k, entry in pairs.attributes.items()}
    first, second = place[pairs.first], place[pairs.second]
    return pairs._replace(ids=nodes, first=first, second=second, direction=direction, attributes=attributes)


def check_count(sheet: Sheet, line: int | None, count: int, what: str = "nodes") -> None:
    if count > limits.MAX_DIM:
        raise sheet.error(line, f"{count:,} {what} are above the limit of {limits.MAX_DIM:,}")


def merge_repeats(sheet: Sheet, pairs: Pairs, keys: Indices, warn: bool = False) -> tuple[Pairs, Indices]:
    """One entry for each key, and the keys, ascending. Unequal values need a rule in `repeats`."""
    bits = len(keys).bit_length()
    if keys.max(initial=0) < 2 ** (63 - bits):  # several times quicker than argsort
        order = np.sort(keys << bits | np.arange(len(keys))) & (2**bits - 1)
    else:
        order = np.argsort(keys, kind="stable")
    pairs, keys, rule = pairs.take(order), keys[order], sheet.options.repeats
    again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if not again.size:
        return pairs, keys
    if rule is None:
        _ask_about_repeats(sheet, pairs, again, warn)
    starts = np.delete(np.arange(len(keys)), again)
    values, counts = pairs.values, np.diff(starts, append=len(keys))
    if rule in ("first", "last", None):
        merged = values[starts + counts - 1 if rule == "last" else starts]
    else:
        merged = {"min": np.minimum, "max": np.maximum}.get(rule or "", np.add).reduceat(values, starts)
    return pairs.take(starts)._replace(values=merged / counts if rule == "mean" else merged), keys[starts]


def _ask_about_repeats(sheet: Sheet, pairs: Pairs, again: Indices, warn: bool) -> None:
    """A weighted row that occurs twice may be a copy, or a second payment of the same amount."""
    ids, first, second, values, lines = pairs[:5]
    clashes = again[values[again] != values[again - 1]]
    copies = again[(first[again] == first[again - 1]) | np.isin(again - 1, again)]
    if clashes.size:
        k = clashes[lines[clashes].argmin()]
        where = f"on line {lines[k - 1]}" if lines[k - 1] else "elsewhere"
        cause = f"{ids[first[k]]!r}, {ids[second[k]]!r} has the value {values[k]} here and {values[k - 1]}"
        rules = ", ".join(f'"{rule}"' for rule in REPEATS)
        raise sheet.error(int(lines[k]) or None, f"the pair {cause} {where}; set repeats to one of {rules}")
    if copies.size and warn:
        k = copies[lines[copies].argmin()]
        cause = f"the edge {ids[first[k]]!r}, {ids[second[k]]!r} is repeated and counts once"
        advice = 'set repeats="first" to confirm, or repeats="sum" to add the weights'
        sheet.warn(int(lines[k]) or None, f"{cause}; {advice}")
