"""Pairs that a file lists more than once."""

import numpy as np

from drbandit.data.pairs import Pairs
from drbandit.data.sheet import REPEATS, Sheet


def merge_repeats(sheet: Sheet, pairs: Pairs, keys: np.ndarray, warn: bool) -> tuple[Pairs, np.ndarray]:
    """One entry for each key, and the keys, ascending. Unequal values need a rule in `repeats`."""
    order = _stable_order(keys)
    pairs = pairs.take(order)
    keys = keys[order]
    repeated = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if not repeated.size:
        return pairs, keys
    if sheet.repeats is None:
        _refuse_clashes(sheet, pairs, repeated)
        if warn:
            _warn_of_copies(sheet, pairs, repeated)
    starts = np.delete(np.arange(len(keys)), repeated)
    values = _merged(pairs.values, starts, sheet.repeats)
    return pairs.take(starts)._replace(values=values), keys[starts]


def _stable_order(keys: np.ndarray) -> np.ndarray:
    place_bits = len(keys).bit_length()
    if keys.max(initial=0) >= 2 ** (63 - place_bits):
        return np.argsort(keys, kind="stable")
    # Sorting each key with its place in the low bits is several times quicker than argsort.
    packed = (keys << place_bits) | np.arange(len(keys))
    return np.sort(packed) & (2**place_bits - 1)


def _merged(values: np.ndarray, starts: np.ndarray, rule: str | None) -> np.ndarray:
    """One value for each run of entries that begins at one of `starts`."""
    counts = np.diff(starts, append=len(values))
    match rule:
        case "sum":
            return np.add.reduceat(values, starts)
        case "mean":
            return np.add.reduceat(values, starts) / counts
        case "min":
            return np.minimum.reduceat(values, starts)
        case "max":
            return np.maximum.reduceat(values, starts)
        case "last":
            return values[starts + counts - 1]
    return values[starts]


def _refuse_clashes(sheet: Sheet, pairs: Pairs, repeated: np.ndarray) -> None:
    clashes = repeated[pairs.values[repeated] != pairs.values[repeated - 1]]
    if not clashes.size:
        return
    entry = clashes[pairs.lines[clashes].argmin()]
    earlier = entry - 1
    where = f"on line {pairs.lines[earlier]}" if pairs.lines[earlier] else "elsewhere"
    cause = f"has the value {pairs.values[entry]} here and {pairs.values[earlier]} {where}"
    advice = f"set repeats to one of {REPEATS}"
    raise sheet.error(pairs.lines[entry], f"the pair {pairs.shown(entry)} {cause}; {advice}")


def _warn_of_copies(sheet: Sheet, pairs: Pairs, repeated: np.ndarray) -> None:
    """A weighted row that occurs twice may be a copy, or a second payment of the same amount."""
    # An edge that is listed once each way is no copy.
    is_same_way = pairs.first[repeated] == pairs.first[repeated - 1]
    is_third_mention = np.isin(repeated - 1, repeated)
    copies = repeated[is_same_way | is_third_mention]
    if not copies.size:
        return
    entry = copies[pairs.lines[copies].argmin()]
    advice = 'set repeats="first" to confirm, or repeats="sum" to add the weights'
    sheet.warn(pairs.lines[entry], f"the edge {pairs.shown(entry)} is repeated and counts once; {advice}")
