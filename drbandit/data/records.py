"""A table with one pair a row. Every cell is read, or known for a time or a remark, or asked about."""

import io
import re
from collections.abc import Iterator

import numpy as np

from drbandit.data.cells import is_number
from drbandit.data.columns import Columns, find_columns
from drbandit.data.header import is_numeric, margin_of
from drbandit.data.pairs import Entry, Pairs, collect
from drbandit.data.sheet import Row, Sheet

_LARGE = 2**19  # characters, from which pandas' parser repays its import
_QUOTE = "quote cells that hold the delimiter"
_TIME = re.compile(r"([3-9]\d{8}|[1-3]\d{9})(\d{3}|[.,]\d+)?")  # Unix time from 1979 to 2096, in s or ms


def read_records(sheet: Sheet) -> Pairs:
    columns, shapes = find_columns(sheet), {len(row.cells): row for row in sheet.sample}
    _refuse_doubtful_comments(sheet, columns[2])
    _, second, value = (role.option for role in sheet.roles)
    advice = f"correct it, or set {value} to another column or to false"
    if columns[2] == 2 and not sheet.names and not is_numeric(sheet.sample, 2):
        advice = f"if column 3 holds the {second}, set {second}=3 and {value}=false; otherwise {advice}"
        advice += sheet.other_forms * (len(shapes) > 1)
    pairs = _read_uniform(sheet, columns) if len(sheet.text) >= _LARGE else None
    pairs = pairs or collect(sheet, _entries(sheet, columns, shapes), columns[2] is not None, advice)
    if broken := '"' in sheet.text and [k for k, name in enumerate(pairs.ids) if "\n" in name]:
        raise sheet.error(pairs.first_line(broken[0]), "an id spans lines; close its quote")
    if sheet.format != "konect" and not _has_attributes(sheet, columns):
        _account_for_cells(sheet, columns, sorted([*sheet.sample, *shapes.values()]), pairs.ids)
    return pairs


def _entries(sheet: Sheet, columns: Columns, shapes: dict[int, Row]) -> Iterator[Entry]:
    """Also puts a row of each length in `shapes`."""
    (first, second, value), widest = columns, _widest(sheet, columns)
    needed, has_attributes = max(first, second, value or 0) + 1, _has_attributes(sheet, columns)
    for row in sheet.rows(sheet.sample[0].line):
        line, cells = row
        if cells == sheet.names:  # files joined end to end
            continue
        shapes.setdefault(len(cells), row)
        number = "1" if value is None else row.cell(value)
        if not (needed <= len(cells) <= widest and cells[first] and cells[second] and number):
            _check_row(sheet, columns, row)
        if has_attributes:
            text = sheet.delimiter.join(cells[value:])
            found = re.search(r"""[{,]\s*['"]?weight['"]?: *(?:np\.\w+\()?([^,)}]+)""", text)
            if not found and text != "{}":
                raise sheet.error(line, f"no weight in {text[:60]!r}; add it, or set weight=false")
            number = found[1] if found else "1"
        yield line, cells[first], cells[second], number


def _has_attributes(sheet: Sheet, columns: Columns) -> bool:
    """Whether the rows are those of `networkx.write_edgelist`: `a b {'weight': 2}`."""
    return not sheet.names and columns[2] is not None and sheet.sample[0].cell(columns[2])[:1] == "{"


def _widest(sheet: Sheet, columns: Columns) -> float:
    """The most cells a row may have before it is likelier to be split wrongly than to have extras."""
    value, lengths = columns[2], [len(row.cells) for row in sheet.sample]
    may_split_number = sheet.delimiter == "," and sheet.decimal is None
    if sheet.names:
        return max(len(sheet.names), 0 if value is None or may_split_number else min(lengths))
    if value is None:
        return np.inf if sheet.columns[2] is False else max(columns[:2]) + 1
    return value + 1 if may_split_number and value + 1 in lengths else np.inf


def _check_row(sheet: Sheet, columns: Columns, row: Row) -> None:
    value, option, forms = columns[2], sheet.roles[2].option, "" if sheet.names else sheet.other_forms
    for (role, _), column in zip(sheet.roles, columns, strict=True):
        if column is not None and not row.cell(column) and (role != option or "" not in sheet.missing):
            fix = f"{option}=false to read none" if role == option else "delimiter or skip"
            raise sheet.error(row.line, f"no {role} in {row}; complete or remove it, or set {fix}{forms}")
    # After the number comes a remark. Had a cell before it been split, the number would have moved there.
    is_remark = sheet.names and value and value > max(columns[:2]) and not is_number(row.cell(value + 1))
    if _has_attributes(sheet, columns) or is_remark or len(row.cells) <= _widest(sheet, columns):
        return
    if sheet.names or value is None:
        fix = "name the columns" if sheet.names else f"set {option}=false{forms}"
        raise sheet.error(row.line, f"{row} has more cells than line {sheet.header_line}; {_QUOTE}, or {fix}")
    if row.cells[value + 1].isdigit():
        fix = f'quote the number, or set decimal="." if it is an extra column{forms}'
        raise sheet.error(row.line, f"{row} has what may be a decimal comma; {fix}")


def _account_for_cells(sheet: Sheet, columns: Columns, rows: list[Row], ids: list[str]) -> None:
    """Ask where unnamed columns are left over, or do not look like what they were taken for."""
    value, option = columns[2], sheet.roles[2].option
    is_chosen = sheet.columns[2] is not None or (sheet.delimiter == "," and sheet.decimal is not None)
    neighbours = set(ids) if len({len(row.cells) for row in rows}) > 1 else set()
    advice = f'set format="{"edges" if option == "weight" else "long"}" to confirm{sheet.other_forms}'
    cells = [(line, k, cell) for line, row in rows for k, cell in enumerate(row) if k >= len(sheet.names)]
    for line, k, cell in cells if sheet.format not in ("edges", "long") else []:
        is_data = cell in neighbours or (is_number(cell) and not is_chosen and not _TIME.fullmatch(cell))
        if k not in columns and is_data:
            sheet.doubt(line, f"{cell!r} in column {k + 1} is left out; choose columns by number or {advice}")
        if k in columns[:2] and sheet.columns[1] is None and re.fullmatch(r"-?\d+[.,]0*[1-9]\d*", cell):
            sheet.doubt(line, f"the fraction {cell!r} is read as an id; choose columns by number or {advice}")
    if value and not (sheet.names or sheet.columns[2]) and all(_TIME.fullmatch(r.cell(value)) for r in rows):
        advice = f"set {option}=false to ignore it, or {option}={value + 1} to confirm"
        sheet.doubt(rows[0].line, f"the column read as the {option} looks like timestamps; {advice}")


def _refuse_doubtful_comments(sheet: Sheet, value: int | None) -> None:
    """`#python,#java,3` is as likely an edge between hashtags as a comment."""
    if sheet.comment is not None or is_numeric(sheet.sample, margin_of(sheet.sample)):
        return
    widths = {len(row.cells) for row in sheet.sample}
    for line, text in sheet.comments():
        row, is_title = Row(line, sheet.split(text)), sheet.names and line <= sheet.header_line
        fits = len(row.cells) in widths and (value is None or is_number(row.cell(value)))
        if fits and re.match(r"[#%]\w", text) and not is_title:
            advice = f'set comment="{text[0]}" or comment=""'
            raise sheet.error(line, f"{text[:60]!r} could be a comment or data; {advice}")


def _read_uniform(sheet: Sheet, columns: Columns) -> Pairs | None:
    """What `_entries` would give, by pandas' parser; None unless all rows are plain and equally long."""
    import pandas as pd

    (start, cells), gap, value = sheet.sample[0], sheet.delimiter, columns[2]
    body = sheet.text.split("\n", start - sheet.first_line)[-1].rstrip("\n ")
    body = body.replace(" \n", "\n") if " \n" in body[:999] else body  # as KONECT and Biq Mac end lines
    odd = [mark[0] for mark in sheet.marks] + [*'"\v\f\x1c\x1d\x1e\x1f'] + ["\t"] * (gap == " ")
    is_plain = gap in list(",\t| ") and not any(c in body for c in odd) and (body.isascii() or gap != " ")
    has_points = value is None or (sheet.decimal != "," and is_number(sheet.sample[0].cell(value)))
    if not (is_plain and has_points and max(k or 0 for k in columns) < len(cells) <= _widest(sheet, columns)):
        return None
    # Ids come as whole words of 8 bytes, with room for longer ones than the sample has.
    size = (max(len(row.cell(k).encode()) for row in sheet.sample for k in columns[:2]) + 9) // 8 * 8
    types = {k: float if k == value else f"S{size}" for k in range(len(cells))}
    how = {"sep": gap, "header": None, "dtype": types, "na_filter": False, "skip_blank_lines": False}
    how |= {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # since then, the default
    try:
        frame = pd.read_csv(io.BytesIO(body.encode()), **how)
    except ValueError:
        return None
    parts = [np.asarray(frame[k], dtype=kind) for k, kind in types.items()]
    values = np.broadcast_to(1.0, len(frame)) if value is None else parts[value]
    words = np.hstack([parts[k].view("u8").reshape(len(frame), -1) for k in columns[:2]])
    distinct, codes = _factorize(words.reshape(-1, size // 8))
    ids = list(map(str.strip, b"\n".join(distinct).decode(errors="replace").split("\n")))
    is_full = all(ids) and all(part.view("u1")[::size].all() for part in parts if part is not values)
    has_more = frame.shape[1] > len(cells) or size in map(len, distinct) or set(sheet.names).intersection(ids)
    if has_more or not is_full or not np.isfinite(values).all():
        return None
    lines = np.arange(start, start + len(frame), dtype=np.int32)
    return Pairs(ids, codes[::2], codes[1::2], values, lines, value is not None)


def _factorize(words: np.ndarray) -> tuple[list[bytes], np.ndarray]:
    """The distinct rows of `words` as text, in order of first mention, and each row's place among them."""
    from pandas import factorize

    # An odd factor merges no two words, and spreads them over pandas' hash table.
    codes, *others = (factorize(word * 0x9E3779B97F4A7C15, size_hint=1024)[0] for word in words.T)
    for more in others:
        codes = factorize(codes << 32 | more)[0]
    mentions = np.empty(codes.max() + 1, np.int32)
    mentions[codes] = np.arange(len(codes), dtype=np.int32)
    return words[mentions].view(f"S{words[0].nbytes}").ravel().tolist(), codes
