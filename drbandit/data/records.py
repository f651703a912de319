"""A table with one pair a row. Every cell is read, or known for a time or a remark, or asked about."""

import math
import re
from collections.abc import Iterator

from drbandit.data.cells import is_number
from drbandit.data.columns import Columns, find_columns
from drbandit.data.frames import FrameSheet
from drbandit.data.header import is_numeric, margin_of
from drbandit.data.large_tables import read_uniform
from drbandit.data.pairs import Entry, Pairs, collect
from drbandit.data.sheet import Row, Sheet

# In characters. From here on pandas' parser repays its import.
_LARGE = 2**19
# From 1979 to 2096, in seconds or milliseconds.
_UNIX_TIME = re.compile(r"([3-9]\d{8}|[1-3]\d{9})(\d{3}|[.,]\d+)?")
_FRACTION = re.compile(r"-?\d+[.,]0*[1-9]\d*")
_WEIGHT_ATTRIBUTE = re.compile(r"""[{,]\s*['"]?weight['"]?: *(?:np\.\w+\()?([^,)}]+)""")


def read_records(sheet: Sheet) -> Pairs:
    columns = find_columns(sheet)
    advice = _advice_for_a_word(sheet, columns)
    if isinstance(sheet, FrameSheet):
        return sheet.read_pairs(columns, advice)
    _refuse_doubtful_comments(sheet, columns)
    row_of_each_length = {len(row.cells): row for row in sheet.sample}
    pairs = None
    if len(sheet.text) >= _LARGE and len(sheet.sample[0].cells) <= _widest(sheet, columns):
        pairs = read_uniform(sheet, columns)
    if pairs is None:
        entries = _entries(sheet, columns, row_of_each_length)
        pairs = collect(sheet, entries, columns.value is not None, advice)
    _refuse_ids_across_lines(sheet, pairs)
    if sheet.format != "konect" and not _has_attributes(sheet, columns):
        rows = sorted([*sheet.sample, *row_of_each_length.values()])
        _account_for_unnamed_cells(sheet, columns, rows, pairs.ids)
        _doubt_times_as_values(sheet, columns, rows)
    return pairs


def _advice_for_a_word(sheet: Sheet, columns: Columns) -> str:
    """What to do about a value that is no number."""
    _, second_option, value_option = (role.option for role in sheet.roles)
    advice = f"correct it, or set {value_option} to another column or to false"
    if columns.value != 2 or sheet.names or is_numeric(sheet.sample, 2):
        return advice
    as_ids = f"if column 3 holds the {second_option}, set {second_option}=3 and {value_option}=false"
    advice = f"{as_ids}; otherwise {advice}"
    return advice + sheet.other_forms if _is_ragged(sheet.sample) else advice


def _is_ragged(rows: list[Row]) -> bool:
    return len({len(row.cells) for row in rows}) > 1


def _entries(sheet: Sheet, columns: Columns, row_of_each_length: dict[int, Row]) -> Iterator[Entry]:
    """Adds to `row_of_each_length` as it goes."""
    first, second, value = columns
    narrowest = columns.last + 1
    widest = _widest(sheet, columns)
    has_attributes = _has_attributes(sheet, columns)
    for row in sheet.rows(sheet.sample[0].line):
        line, cells = row
        if cells == sheet.names:
            # Files joined end to end repeat their header.
            continue
        row_of_each_length.setdefault(len(cells), row)
        number = "1" if value is None else row.cell(value)
        if not (narrowest <= len(cells) <= widest and cells[first] and cells[second] and number):
            _refuse_gaps(sheet, columns, row)
            if len(cells) > widest and not has_attributes:
                _refuse_extra_cells(sheet, columns, row)
        if has_attributes:
            number = _weight_attribute(sheet, line, sheet.delimiter.join(cells[value:]))
        yield line, cells[first], cells[second], number


def _has_attributes(sheet: Sheet, columns: Columns) -> bool:
    """Whether the rows are those of `networkx.write_edgelist`: `a b {'weight': 2}`."""
    if sheet.names or columns.value is None:
        return False
    return sheet.sample[0].cell(columns.value).startswith("{")


def _weight_attribute(sheet: Sheet, line: int, attributes: str) -> str:
    if found := _WEIGHT_ATTRIBUTE.search(attributes):
        return found[1]
    if attributes != "{}":
        raise sheet.error(line, f"no weight in {attributes[:60]!r}; add it, or set weight=false")
    return "1"


def _widest(sheet: Sheet, columns: Columns) -> float:
    """The most cells a row may have before it is likelier to be split wrongly than to have extras."""
    lengths = [len(row.cells) for row in sheet.sample]
    comma_may_split_number = sheet.delimiter == "," and sheet.decimal is None
    if sheet.names:
        if columns.value is None or comma_may_split_number:
            return len(sheet.names)
        return max(len(sheet.names), min(lengths))
    if columns.value is None:
        return max(columns.ids) + 1 if sheet.wants_values else math.inf
    if comma_may_split_number and columns.value + 1 in lengths:
        return columns.value + 1
    return math.inf


def _refuse_gaps(sheet: Sheet, columns: Columns, row: Row) -> None:
    for role, column in zip(sheet.roles, columns, strict=True):
        is_value = role.option == sheet.value_option
        if column is None or row.cell(column) or (is_value and "" in sheet.missing):
            continue
        fix = f"{role.option}=false to read none" if is_value else "delimiter or skip"
        if not sheet.names:
            fix += sheet.other_forms
        raise sheet.error(row.line, f"no {role.option} in {row}; complete or remove it, or set {fix}")


def _refuse_extra_cells(sheet: Sheet, columns: Columns, row: Row) -> None:
    value = columns.value
    if sheet.names:
        # After the number comes a remark. Had a cell before it been split, the number would have moved there.
        if value is not None and value > max(columns.ids) and not is_number(row.cell(value + 1)):
            return
        raise _too_many_cells(sheet, row, "name the columns")
    if value is None:
        raise _too_many_cells(sheet, row, f"set {sheet.value_option}=false{sheet.other_forms}")
    if row.cells[value + 1].isdigit():
        fix = f'quote the number, or set decimal="." if it is an extra column{sheet.other_forms}'
        raise sheet.error(row.line, f"{row} has what may be a decimal comma; {fix}")


def _too_many_cells(sheet: Sheet, row: Row, fix: str) -> ValueError:
    cause = f"{row} has more cells than line {sheet.header_line}"
    return sheet.error(row.line, f"{cause}; quote cells that hold the delimiter, or {fix}")


def _refuse_ids_across_lines(sheet: Sheet, pairs: Pairs) -> None:
    if '"' not in sheet.text:
        return
    for place, name in enumerate(pairs.ids):
        if "\n" in name:
            raise sheet.error(pairs.first_line(place), "an id spans lines; close its quote")


def _account_for_unnamed_cells(sheet: Sheet, columns: Columns, rows: list[Row], ids: list[str]) -> None:
    """Ask where columns without a name are left over, or do not look like the ids they were taken for."""
    if sheet.format in ("edges", "long"):
        return
    value_is_settled = sheet.columns.value is not None or (sheet.delimiter == "," and bool(sheet.decimal))
    # Ids further along rows of unequal length suggest a list of neighbours.
    neighbours = set(ids) if _is_ragged(rows) else set()
    format = "edges" if sheet.value_option == "weight" else "long"
    advice = f'choose columns by number or set format="{format}" to confirm{sheet.other_forms}'
    for row in rows:
        for column in range(len(sheet.names), len(row.cells)):
            cell = row.cells[column]
            may_be_value = not value_is_settled and is_number(cell) and not _UNIX_TIME.fullmatch(cell)
            if column not in columns and (cell in neighbours or may_be_value):
                sheet.doubt(row.line, f"{cell!r} in column {column + 1} is left out; {advice}")
            if column in columns.ids and sheet.columns.second is None and _FRACTION.fullmatch(cell):
                sheet.doubt(row.line, f"the fraction {cell!r} is read as an id; {advice}")


def _doubt_times_as_values(sheet: Sheet, columns: Columns, rows: list[Row]) -> None:
    if not columns.value or sheet.names or sheet.columns.value:
        return
    if all(_UNIX_TIME.fullmatch(row.cell(columns.value)) for row in rows):
        option = sheet.value_option
        advice = f"set {option}=false to ignore it, or {option}={columns.value + 1} to confirm"
        sheet.doubt(rows[0].line, f"the column read as the {option} looks like timestamps; {advice}")


def _refuse_doubtful_comments(sheet: Sheet, columns: Columns) -> None:
    """`#python,#java,3` is as likely an edge between hashtags as a comment."""
    if sheet.comment is not None or is_numeric(sheet.sample, margin_of(sheet.sample)):
        return
    widths = {len(row.cells) for row in sheet.sample}
    for line, text in sheet.comments():
        is_title = sheet.names and line <= sheet.header_line
        if is_title or not re.match(r"[#%]\w", text):
            continue
        row = Row(line, sheet.split(text))
        if len(row.cells) in widths and (columns.value is None or is_number(row.cell(columns.value))):
            advice = f'set comment="{text[0]}" or comment=""'
            raise sheet.error(line, f"{text[:60]!r} could be a comment or data; {advice}")
