"""Opening any table. Files that pandas reads become text, so that one set of rules holds for all files."""

import contextlib
import io
import re
from collections.abc import Iterator
from typing import Any

from drbandit.data.cells import Roles, count_roles
from drbandit.data.frames import FRAME_LAYOUT, FrameSheet, index_holds_data
from drbandit.data.packing import check_size, read_bytes
from drbandit.data.sheet import SAMPLE_ROWS, Sheet
from drbandit.data.text import decode
from drbandit.labels import is_pandas

# A list of objects, or one on each line that is no node-link graph.
_JSON_RECORDS = re.compile(r'\s*(\[\s*\{\s*"|\{\s*"(?!(.*")?nodes"\s*:).*\}\s*(\{|\Z))')
# How networkx writes the nodes of a grid.
_TUPLE_IDS = re.compile(r"(?m)^(\([^()\n]*,[^()\n]*\)) (\([^()\n]*\))")
_BYTES_A_CELL = 8


def open_sheet(source: Any, encoding: str | None = None, sheet: Any = None, **options: Any) -> Sheet:
    """`source` is a path or a frame, `sheet` picks a workbook's, and `options` are the fields of `Sheet`."""
    if is_pandas(source):
        return FrameSheet("the frame", "", frame=source, **options | FRAME_LAYOUT)
    data = read_bytes(source)
    name = str(source)
    if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
        with _reading(name, "workbook"):
            text = _worksheet_text(data, sheet, options["roles"])
        return Sheet(name, text, **dict[str, Any](options, delimiter="\t"))
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        with _reading(name, "Parquet"):
            frame = _read_parquet(data)
        return _sheet_of_records(name, frame, options)
    document = decode(name, data, encoding)
    text = document.text
    if _JSON_RECORDS.match(text):
        document.warn_if_guessed([text])
        with _reading(name, "JSON Lines"):
            frame = _read_json_records(text.strip())
        return _sheet_of_records(name, frame, options)
    if _TUPLE_IDS.match(text):
        text = _TUPLE_IDS.sub(r'"\1" "\2"', text)
    return Sheet(name, text, document.encoding_is_guessed, **options)


@contextlib.contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise ValueError(f"{name}: to read a {kind} file, pip install 'drbandit[tables]'") from None
    except Exception as error:  # each engine has errors of its own
        raise ValueError(f"{name}: cannot read this {kind} file: {error}") from None


def _sheet_of_records(name: str, frame: Any, options: dict[str, Any]) -> Sheet:
    text = _as_text(frame, header=True, index=index_holds_data(frame))
    return Sheet(name, text, **options | FRAME_LAYOUT)


def _as_text(frame: Any, header: bool, index: bool) -> str:
    """A line a row. Line breaks within cells go, so that lines still count rows."""
    # The writer quotes the cells that hold a character of the line end, which must therefore have CR and LF.
    text = frame.to_csv(sep="\t", lineterminator="\r\n\0", header=header, index=index)
    rows = text.split("\r\n\0")
    return "\n".join(row.replace("\r", " ").replace("\n", " ") for row in rows)


def _read_json_records(text: str) -> Any:
    import pandas as pd

    has_one_a_line = text.startswith("{")
    return pd.read_json(io.BytesIO(text.encode()), lines=has_one_a_line, dtype=False, precise_float=True)


def _read_parquet(data: bytes) -> Any:
    import pandas as pd
    from pyarrow.parquet import read_metadata

    sizes = read_metadata(io.BytesIO(data))
    check_size(sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups)))
    check_size(_BYTES_A_CELL * sizes.num_rows * sizes.num_columns)
    return pd.read_parquet(io.BytesIO(data))


def _worksheet_text(data: bytes, choice: Any, roles: Roles) -> str:
    """The chosen sheet; else the only one that is not empty, or the only one with the columns sought."""
    import pandas as pd

    book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
    cells = sum((page.max_row or 0) * (page.max_column or 0) for page in book.book.worksheets)
    check_size(_BYTES_A_CELL * cells)
    names = [name for number, name in enumerate(book.sheet_names, 1) if choice in (None, number, name)]
    frames = [pd.read_excel(book, name, header=None, dtype=object, na_filter=False) for name in names]
    frames = [frame.map(_spelled) for frame in frames if frame.size]
    if len(frames) > 1:
        frames = [frame for frame in frames if _has_header_row(frame, roles)]
    if len(frames) != 1:
        raise ValueError(f"set sheet to the one of {book.sheet_names} that holds the table")
    return _as_text(frames[0], header=False, index=False)


def _has_header_row(frame: Any, roles: Roles) -> bool:
    rows = frame.head(SAMPLE_ROWS).to_numpy().tolist()
    return any(count_roles(cells, roles) >= min(2, len(roles)) for cells in rows)


def _spelled(cell: Any) -> str:
    """The number 1.234 becomes 1.2340, which no typed decimal comma beside it can turn into 1234."""
    text = str(cell)
    has_three_decimals = isinstance(cell, float) and text[-4:-3] == "."
    return text + "0" if has_three_decimals else text
