"""What every format comes down to: pairs of ids with a number each. Their order, and their repeats."""

import re
import unicodedata
from array import array
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from drbandit import limits
from drbandit.data.sheet import REPEATS, Sheet

Entry = tuple[int, Any, Any, str]  # a line, two ids, and a number as it is written
Direction = Enum("Direction", "UNSTATED UNDIRECTED DIRECTED DIRECTED_UNLESS_SYMMETRIC")

_INTEGERS = r"(?:(?:0|-?[1-9][0-9]{0,99})\0)*+"
# Also as pandas and numpy.savetxt write a whole number that has been a float. 1.000 may be a thousand.
_WHOLE = re.compile(r"-?([0-9]{1,100}|(0|[1-9][0-9]{0,15})[.,](?!000$)0+|[0-9]\.[0-9]{18}e\+[01][0-9])")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\u200b")


class Pairs(NamedTuple):
    """Entry k joins `ids[first[k]]` to `ids[second[k]]`."""

    ids: list[Any]
    first: np.ndarray
    second: np.ndarray
    values: np.ndarray
    lines: np.ndarray  # 0 where the format has no lines
    has_values: bool  # if not, they are all 1
    direction: Direction = Direction.UNSTATED  # as the file declares it
    left: int = 0  # in a two-sided format, how many of the ids are on the first side
    attributes: dict[Any, dict[str, Any]] | None = None

    def take(self, which: Any) -> "Pairs":
        return Pairs._make([self.ids, *(part[which] for part in self[1:5]), *self[5:]])

    def first_line(self, index: int) -> int:
        return int(self.lines[((self.first == index) | (self.second == index)).argmax()])


def collect(sheet: Sheet, entries: Iterable[Entry], has_values: bool, advice: str = "correct it") -> Pairs:
    """Entries as arrays, with the ids in order of first mention. A missing number is NaN."""
    ids, places, first_lines, table = dict[Any, int](), dict[str, int](), dict[str, int](), array("i")
    for line, left, right, number in entries:
        first_lines.setdefault(number := "" if number in sheet.missing else number, line)
        place = places.setdefault(number, len(places))
        table.extend((ids.setdefault(left, len(ids)), ids.setdefault(right, len(ids)), place, line))
    first, second, spellings, lines = np.asarray(table).reshape(-1, 4).T
    values = sheet.numbers(first_lines, sheet.roles[2].option, f"is not a number; {advice}")
    return Pairs(list(ids), first, second, np.array(values)[spellings], lines, has_values)


def ordered(ids: list[str], as_integers: bool) -> tuple[list[Any], np.ndarray]:
    """Each id once, and each spelling's place among them. Whole numbers ascend; others keep their order."""
    if as_integers and re.fullmatch(_INTEGERS, "\0".join([*ids, ""])):
        numbers = np.array(list(map(int, ids)), np.int64 if max(map(len, ids), default=0) < 19 else object)
        numbers, places = np.unique(numbers, return_inverse=True)
        return numbers.tolist(), places.astype(np.int32)
    tidy = [unicodedata.normalize("NFC", name.translate(_INVISIBLE)) for name in ids]
    if are_whole := all(_WHOLE.fullmatch(name) and float(name.replace(",", ".")) % 1 == 0 for name in tidy):
        tidy = [n if n.lstrip("-").isdigit() else str(int(Decimal(n.replace(",", ".")))) for n in tidy]
    if as_integers and tidy != ids:
        return ordered(tidy, as_integers)
    labels = sorted(dict.fromkeys(tidy), key=int) if are_whole else list(dict.fromkeys(tidy))
    place = {name: index for index, name in enumerate(labels)}
    return labels, np.array([place[name] for name in tidy], dtype=np.int32)


def as_nodes(sheet: Sheet, pairs: Pairs, direction: Direction) -> Pairs:
    """The graph whose nodes are just the ids."""
    check_count(sheet, 0, len(pairs.ids))
    nodes, place = ordered(pairs.ids, as_integers=True)
    attributes = pairs.attributes and {nodes[place[k]]: entry for k, entry in pairs.attributes.items()}
    first, second = place[pairs.first], place[pairs.second]
    return pairs._replace(ids=nodes, first=first, second=second, direction=direction, attributes=attributes)


def check_count(sheet: Sheet, line: int, count: int, what: str = "nodes") -> None:
    if count > limits.MAX_DIM:
        raise sheet.error(line, f"{count:,} {what} are above the limit of {limits.MAX_DIM:,}")


def merge_repeats(sheet: Sheet, pairs: Pairs, keys: np.ndarray, warn: bool) -> tuple[Pairs, np.ndarray]:
    """One entry for each key, and the keys, ascending. Unequal values need a rule in `repeats`."""
    bits = len(keys).bit_length()
    if keys.max(initial=0) < 2 ** (63 - bits):  # a plain sort is several times quicker than argsort
        order = np.sort(keys << bits | np.arange(len(keys))) & (2**bits - 1)
    else:
        order = np.argsort(keys, kind="stable")
    pairs, keys, rule = pairs.take(order), keys[order], sheet.repeats
    again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if not again.size:
        return pairs, keys
    if rule is None:
        _ask_about_repeats(sheet, pairs, again, warn)
    starts = np.delete(np.arange(len(keys)), again)
    values, counts = pairs.values, np.diff(starts, append=len(keys))
    combine = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}.get(rule or "")
    merged = combine.reduceat(values, starts) if combine else values[starts + (counts - 1) * (rule == "last")]
    return pairs.take(starts)._replace(values=merged / counts if rule == "mean" else merged), keys[starts]


def _ask_about_repeats(sheet: Sheet, pairs: Pairs, again: np.ndarray, warn: bool) -> None:
    """A weighted row that occurs twice may be a copy, or a second payment of the same amount."""
    ids, first, second, values, lines = pairs[:5]
    clashes = again[values[again] != values[again - 1]]
    copies = again[(first[again] == first[again - 1]) | np.isin(again - 1, again)]
    if clashes.size:
        k = clashes[lines[clashes].argmin()]
        where = f"on line {lines[k - 1]}" if lines[k - 1] else "elsewhere"
        cause = f"{ids[first[k]]!r}, {ids[second[k]]!r} has the value {values[k]} here and {values[k - 1]}"
        raise sheet.error(lines[k], f"the pair {cause} {where}; set repeats to one of {REPEATS}")
    if copies.size and warn:
        k = copies[lines[copies].argmin()]
        cause = f"the edge {ids[first[k]]!r}, {ids[second[k]]!r} is repeated and counts once"
        advice = 'set repeats="first" to confirm, or repeats="sum" to add the weights'
        sheet.warn(lines[k], f"{cause}; {advice}")
