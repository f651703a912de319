"""Opening any table. Those that pandas reads, and frames, become text, so that one set of rules holds."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from drbandit.data.decimals import parse_numbers
from drbandit.data.names import Role, plain
from drbandit.data.sheet import Options, Sheet
from drbandit.data.text import Document, FilePath, check_size, decode, read_bytes
from drbandit.labels import are_positions, is_pandas

_JSON_RECORDS = re.compile(
    r'\s*(\[\s*\{\s*"|\{\s*"(?!directed"|multigraph"|nodes"|links"|graph").*\}\s*(\{|\Z))'
)
_TUPLES = r"(?m)^(\([^()\n]*,[^()\n]*\)) (\([^()\n]*\))"  # how networkx writes the nodes of a grid
_CURRENCY = re.compile(r"[$€£¥₹]|\b(EUR|USD|GBP|CHF)\b")


def open_sheet(source: Any, options: Options) -> Sheet:
    name, frame = "the frame", source
    if not is_pandas(source):
        name, data = source, read_bytes(source)
        if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
            text = _as_text(_parsed(name, "workbook", data, options.sheet), header=False)
            return Sheet(Document(str(name), text), replace(options, delimiter="\t"))
        if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            frame = _parsed(name, "Parquet", data)
        elif _JSON_RECORDS.match((document := decode(name, data, options.encoding)).text):
            document.warn_if_guessed([document.text])
            frame = _parsed(name, "JSON Lines", document.text.strip().encode())
        else:
            if re.match(_TUPLES, document.text):
                document.text = re.sub(_TUPLES, r'"\1" "\2"', document.text)
            return Sheet(document, options)
    has_index = (
        frame.index.names != [None]
        or frame.index.dtype.kind not in "iu"
        or not are_positions(frame.index[:9])
    )
    document = Document(str(name), _as_text(frame, index=has_index), first_line=0)
    return Sheet(document, replace(options, delimiter="\t", comment="", header=True, skip=0))


def _as_text(frame: Any, header: bool = True, index: bool = False) -> str:
    # Line breaks within cells go, so that lines still count rows.
    text = frame.to_csv(sep="\t", header=header, index=index, lineterminator="\r\n\0")
    return re.sub("[\r\n]", " ", text.replace("\r\n\0", "\0")).replace("\0", "\n")


def _parsed(path: FilePath, kind: str, data: bytes, sheet: str | int | None = None) -> Any:
    import pandas as pd

    try:
        if kind == "JSON Lines":
            how = {"dtype": False, "convert_axes": False, "precise_float": True}
            return pd.read_json(io.BytesIO(data), lines=data.startswith(b"{"), **how)
        if kind == "Parquet":
            from pyarrow.parquet import read_metadata

            sizes = read_metadata(io.BytesIO(data))
            groups = sum(sizes.row_group(k).total_byte_size for k in range(sizes.num_row_groups))
            check_size("unpacked", max(groups, 8 * sizes.num_rows * sizes.num_columns))
            return pd.read_parquet(io.BytesIO(data))
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
        check_size("unpacked", sum(8 * (s.max_row or 0) * (s.max_column or 0) for s in book.book.worksheets))
        names = {k + 1: name for k, name in enumerate(book.sheet_names)}
        chosen = [name for number, name in names.items() if sheet in (None, number, name)]
        frames = book.parse(chosen, header=None, dtype=object, na_filter=False) if chosen else {}
    except ImportError:
        raise ValueError(f"{path}: to read a {kind} file, pip install 'drbandit[tables]'") from None
    except Exception as error:  # each engine has errors of its own
        raise ValueError(f"{path}: cannot read this {kind} file: {error}") from None
    if len(filled := [frame for frame in frames.values() if frame.size]) != 1:
        raise ValueError(f"{path}: set sheet to the one of {book.sheet_names} that holds the table")
    return filled[0]


def read_table(path: FilePath, names: Sequence[str], **options: Any) -> Any:
    """A spreadsheet as a frame, indexed by line. The options are those of `read_graph`.

    The header is the first row with the most of `names`, whatever their case or bracketed unit. Those
    columns get these names and hold floats, with NaN for a blank. Any others stay text.
    """
    import pandas as pd

    roles = tuple(Role(name, re.escape(plain(name))) for name in names)
    sheet = open_sheet(path, Options(roles, (None,) * len(roles), **options))
    if not sheet.head:
        return pd.DataFrame(index=pd.Index([], dtype=int, name="line"))
    scores = [(sum(any(map(r.matches, row.cells)) for r in roles), len(row.cells) > 1) for row in sheet.head]
    line, cells = sheet.head[scores.index(max(scores))]
    header = [c if c in names else next((r.option for r in roles if c and r.matches(c)), c) for c in cells]
    if twice := [name for name in names if header.count(name) > 1]:
        raise sheet.error(line, f"more than one column could be {twice[0]!r}; rename the others")
    rows = [row for row in sheet.rows(line + 1) if row.cells != cells]
    if long := [row for row in rows if len(row.cells) > len(header)]:
        advice = "quote cells that hold the delimiter, or name the column"
        raise sheet.error(long[0].line, f"{long[0]} has more cells than the header has names; {advice}")
    columns: list[Any] = [[row.cell(k) for row in rows] for k in range(len(header))]
    numeric = [k for k, name in enumerate(header) if name in names]
    bare = {cell: _CURRENCY.sub("", cell).strip() or cell for k in numeric for cell in columns[k]}
    first_lines: dict[str, int] = {}
    for row in rows:
        first_lines |= {bare[row.cell(k)]: row.line for k in numeric if bare[row.cell(k)] not in first_lines}
    advice, decimal = "correct it or leave it blank", sheet.options.decimal
    values = parse_numbers(sheet.document, first_lines, "cell", decimal, sheet.delimiter, advice)
    value_of = dict(zip(first_lines, values, strict=True))
    columns = [
        [value_of[bare[c]] for c in column] if k in numeric else column for k, column in enumerate(columns)
    ]
    frame = pd.DataFrame(dict(enumerate(columns)), pd.Index([row.line for row in rows], int, name="line"))
    return frame.astype(dict.fromkeys(numeric, float)).set_axis(header, axis=1)
