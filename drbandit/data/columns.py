"""Which columns of a table hold the two ids and the number."""

from itertools import count
from typing import NamedTuple

from drbandit.data.cells import Role, is_bookkeeping, plain
from drbandit.data.document import NO_LINE
from drbandit.data.header import is_numeric, margin_of
from drbandit.data.sheet import Sheet


class Columns(NamedTuple):
    """Counted from 0."""

    first: int
    second: int
    value: int | None

    @property
    def ids(self) -> tuple[int, int]:
        return self.first, self.second

    @property
    def last(self) -> int:
        return max(self.first, self.second, self.value or 0)


class _Known(NamedTuple):
    """The columns that are settled so far."""

    first: int | None
    second: int | None
    value: int | None


def find_columns(sheet: Sheet) -> Columns:
    options = zip(sheet.roles, sheet.columns, strict=True)
    chosen = _Known(*(_chosen(sheet, role, option) for role, option in options))
    taken = [column for column in chosen if column is not None]
    if len(set(taken)) < len(taken):
        keywords = ", ".join(role.option for role in sheet.roles)
        raise sheet.error(NO_LINE, f"{keywords} must be different columns")
    if not sheet.names:
        return _by_position(sheet, chosen)
    known = _with_usual_names(sheet, chosen)
    if sheet.wants_values and (columns := _three_in_usual_order(sheet, known)):
        return columns
    columns = _with_remaining_ids(sheet, known)
    if sheet.wants_values and columns.value is None:
        _refuse_unread_numbers(sheet, columns)
    return columns


def _chosen(sheet: Sheet, role: Role, option: str | int | None) -> int | None:
    """The column that the caller's option names."""
    if option is None or (option is False and role.option == sheet.value_option):
        return None
    if type(option) is int and option >= 1:
        return option - 1
    if not isinstance(option, str):
        raise ValueError(f"{role.option} must be a column's name or its number from 1, got {option!r}")
    for simplify in (str, str.casefold, plain):
        found = [column for column, name in enumerate(sheet.names) if simplify(name) == simplify(option)]
        if found:
            return _only(sheet, role, found)
    raise _error(sheet, f"no column is named {option!r}; set {role.option} to a name or a number from 1")


def _by_position(sheet: Sheet, chosen: _Known) -> Columns:
    free = (column for column in count(margin_of(sheet.sample)) if column not in chosen)
    first, second, value = (next(free) if column is None else column for column in chosen)
    width = max(len(row.cells) for row in sheet.sample)
    has_values = sheet.wants_values and (value < width or chosen.value is not None)
    return Columns(first, second, value if has_values else None)


def _with_usual_names(sheet: Sheet, chosen: _Known) -> _Known:
    known = list(chosen)
    for place, role in enumerate(sheet.roles):
        if sheet.columns[place] is None:
            known[place] = _usually_named(sheet, role, taken=known)
    return _Known(*known)


def _usually_named(sheet: Sheet, role: Role, taken: list[int | None]) -> int | None:
    names = sheet.names
    found = [column for column, name in enumerate(names) if column not in taken and role.matches(name)]
    if not found:
        return None
    foremost = [column for column in found if plain(names[column]) == role.option]
    ending_in_id = [column for column in found if plain(names[column]).endswith("id")]
    return _only(sheet, role, foremost or ending_in_id or found)


def _only(sheet: Sheet, role: Role, found: list[int]) -> int:
    if len(found) > 1:
        numbers = " and ".join(str(column + 1) for column in found)
        raise _error(sheet, f"columns {numbers} could each be the {role.option}; set {role.option} to one")
    return found[0]


def _three_in_usual_order(sheet: Sheet, known: _Known) -> Columns | None:
    """Just three columns, the last of numbers under an unusual name, are read as if they had no header."""
    used = [
        column for column, name in enumerate(sheet.names) if not is_bookkeeping(name) and plain(name) != "id"
    ]
    if len(used) != 3:
        return None
    first, second, value = used
    ids_are_named = known == _Known(first, second, None)
    nothing_is_named = known == _Known(None, None, None) and first == margin_of(sheet.sample)
    if not (ids_are_named or nothing_is_named) or not is_numeric(sheet.sample, value):
        return None
    names = ", ".join(repr(sheet.names[column]) for column in used)
    first_option, second_option, value_option = (role.option for role in sheet.roles)
    reading = f"{names} are read as {first_option}, {second_option} and {value_option}"
    advice = f'set {value_option}="{sheet.names[value]}" to confirm'
    advice += f", or {value_option}=false to ignore that column"
    if nothing_is_named:
        advice += sheet.other_forms
    sheet.warn(sheet.header_line, f"{reading}; {advice}")
    return Columns(first, second, value)


def _with_remaining_ids(sheet: Sheet, known: _Known) -> Columns:
    """Ids under unusual names are the columns left over, if just enough are."""
    unknown_ids = [known.first, known.second].count(None)
    free = [
        column for column, name in enumerate(sheet.names) if column not in known and not is_bookkeeping(name)
    ]
    if len(free) > unknown_ids and known.value is not None:
        free = [column for column in free if column < known.value]
    if unknown_ids and len(free) != unknown_ids:
        first_option, second_option, value_option = (role.option for role in sheet.roles)
        advice = f"set {first_option} and {second_option}"
        if known.value is None:
            advice += f", and {value_option} if there is one{sheet.other_forms}"
        raise _error(sheet, f"cannot tell which columns hold the ids; {advice}")
    first = free.pop(0) if known.first is None else known.first
    second = free.pop(0) if known.second is None else known.second
    return Columns(first, second, known.value)


def _refuse_unread_numbers(sheet: Sheet, columns: Columns) -> None:
    for column, name in enumerate(sheet.names):
        # A column without a name holds row numbers only if it stands before the ids.
        is_about_rows = is_bookkeeping(name) if name else column < max(columns.ids)
        if column in columns.ids or plain(name) == "id" or is_about_rows:
            continue
        if is_numeric(sheet.sample, column):
            option = sheet.value_option
            choice = f'"{name}"' if name else column + 1
            advice = f"set {option}={choice} to use them, or {option}=false to ignore them"
            raise _error(sheet, f"column {choice} holds numbers that may be the {option}; {advice}")


def _error(sheet: Sheet, message: str) -> ValueError:
    if sheet.names:
        message += f" (the columns are {', '.join(map(repr, sheet.names[:12]))})"
    return sheet.error(sheet.header_line, message)
