"""Opening any table. Those that pandas reads, and frames, become text, so that one set of rules holds."""

import io
import re
from typing import Any

from drbandit.data.cells import Role, plain, readings
from drbandit.data.sheet import Sheet
from drbandit.data.text import FilePath, check_size, decode, read_bytes
from drbandit.labels import is_pandas

_RECORDS = r'\s*(\[\s*\{\s*"|\{\s*"(?!(.*")?nodes"\s*:).*\}\s*(\{|\Z))'
_CURRENCY = re.compile(r"[$€£¥₹]|\b(EUR|USD|GBP|CHF)\b")
_TUPLES = r"(?m)^(\([^()\n]*,[^()\n]*\)) (\([^()\n]*\))"  # how networkx writes the nodes of a grid


def open_sheet(source: Any, encoding: str | None = None, sheet: Any = None, **options: Any) -> Sheet:
    name, frame = "the frame", source
    if not is_pandas(source):
        data, name = read_bytes(source), str(source)
        if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
            text = _as_text(_parsed(name, "workbook", data, sheet).map(_spelled), header=False, index=False)
            return Sheet(name, text, **dict[str, Any](options, delimiter="\t"))
        if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            frame = _parsed(name, "Parquet", data)
        elif re.match(_RECORDS, text := (document := decode(name, data, encoding)).text):
            document.warn_if_guessed([text])
            frame = _parsed(name, "JSON Lines", text.strip().encode())
        else:
            text = re.sub(_TUPLES, r'"\1" "\2"', text) if re.match(_TUPLES, text) else text
            return Sheet(name, text, document.encoding_is_guessed, **options)
    has_names = frame.index.names != [None] or frame.index.dtype.kind not in "iu"
    text = _as_text(frame, index=has_names or set(map(str, frame)) == set(map(str, frame.index)))
    known: Any = {"delimiter": "\t", "comment": "", "header": True, "skip": 0}
    return Sheet(name, text, first_line=0, **options | known)


def _spelled(cell: Any) -> str:
    """The number 1.234 becomes 1.2340, which no typed decimal comma beside it can turn into 1234."""
    return f"{cell}0" if isinstance(cell, float) and str(cell)[-4:-3] == "." else str(cell)


def _as_text(frame: Any, **how: bool) -> str:
    # Line breaks within cells go, so that lines still count rows.
    text = frame.to_csv(sep="\t", lineterminator="\r\n\0", **how).replace("\r\n\0", "\0")
    return re.sub("[\r\n]", " ", text).replace("\0", "\n")


def _parsed(path: FilePath, kind: str, data: bytes, sheet: Any = None) -> Any:
    import pandas as pd

    try:
        if kind == "JSON Lines":
            return pd.read_json(io.BytesIO(data), lines=data[:1] == b"{", dtype=False, precise_float=True)
        if kind == "Parquet":
            from pyarrow.parquet import read_metadata

            sizes = read_metadata(io.BytesIO(data))
            groups = sum(sizes.row_group(k).total_byte_size for k in range(sizes.num_row_groups))
            check_size(max(groups, 8 * sizes.num_rows * sizes.num_columns))
            return pd.read_parquet(io.BytesIO(data))
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
        check_size(sum(8 * (page.max_row or 0) * (page.max_column or 0) for page in book.book.worksheets))
        chosen = [name for number, name in enumerate(book.sheet_names, 1) if sheet in (None, number, name)]
        frames = [pd.read_excel(book, name, header=None, dtype=object, na_filter=False) for name in chosen]
        if len(frames := [frame for frame in frames if frame.size]) != 1:
            raise ValueError(f"set sheet to the one of {book.sheet_names} that holds the table")
        return frames[0]
    except ImportError:
        raise ValueError(f"{path}: to read a {kind} file, pip install 'drbandit[tables]'") from None
    except Exception as error:  # each engine has errors of its own
        raise ValueError(f"{path}: cannot read this {kind} file: {error}") from None


def read_table(path: FilePath, names: Any, **options: Any) -> Any:
    """A spreadsheet as a frame, indexed by line. The options are those of `read_graph`.

    The header is the first row with the most of `names`, whatever their case or bracketed unit. Those
    columns get these names and hold floats, with NaN for a blank. Any others stay text.
    """
    import pandas as pd

    roles = tuple(Role(name, re.escape(plain(name))) for name in names)
    sheet = open_sheet(path, roles=roles, **options)
    scores = [(sum(any(map(r.matches, cells)) for r in roles), len(cells) > 1) for _, cells in sheet.head]
    line, cells = sheet.head[scores.index(max(scores))] if scores else (0, [])
    header = [c if c in names else next((r.option for r in roles if c and r.matches(c)), c) for c in cells]
    if twice := [name for name in names if header.count(name) > 1]:
        raise sheet.error(line, f"more than one column could be {twice[0]!r}; rename the others")
    rows = [row for row in sheet.rows(line + 1) if row.cells != cells]
    if long := [row for row in rows if len(row.cells) > len(header)]:
        raise sheet.error(long[0].line, f"{long[0]} has more cells than the header; quote or name them")
    lines = pd.Index([row.line for row in rows], int, name="line")
    frame = pd.DataFrame([[*map(row.cell, range(len(header)))] for row in rows], lines, header, dtype=object)
    bare = frame[[name for name in header if name in names]].map(lambda c: _CURRENCY.sub("", c).strip() or c)
    first_lines = {cell: line for (line, _), cell in bare.stack().drop_duplicates().items()}
    values = sheet.numbers(first_lines, "cell", "is not a number; correct it or leave it blank")
    marked = [cell for cell in first_lines if not {".", ","}.isdisjoint(cell)]
    if marked and not sheet.decimal and all(len(readings(cell)) == 2 for cell in marked):
        advice = 'set decimal="," if the point groups thousands, or decimal="." to confirm'
        sheet.warn(first_lines[marked[0]], f"{marked[0]!r} is read as {readings(marked[0])['.']:g}; {advice}")
    frame[list(bare)] = bare.map(dict(zip(first_lines, values, strict=True)).get).astype(float)
    return frame
