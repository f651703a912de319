"""Which columns of a table hold the two ids and the number."""

from drbandit.data.cells import Role, is_bookkeeping, plain
from drbandit.data.header import is_numeric, margin_of
from drbandit.data.sheet import Sheet

Columns = tuple[int, int, int | None]


def find_columns(sheet: Sheet) -> Columns:
    roles, given, margin = sheet.roles, sheet.columns, margin_of(sheet.sample)
    found = [_stated(sheet, role, column) for role, column in zip(roles, given, strict=True)]
    stated = [column for column in found if column is not None]
    if len(set(stated)) < len(stated):
        raise sheet.error(0, f"{', '.join(role.option for role in roles)} must be different columns")
    wants_value = given[2] is not False
    if not sheet.names:
        width = max(len(row.cells) for row in sheet.sample)
        free = (k for k in range(margin, margin + 6) if k not in stated)
        first, second, value = (next(free) if column is None else column for column in found)
        return first, second, value if wants_value and (value < width or value in stated) else None
    for index, role in enumerate(roles):
        found[index] = _by_name(sheet, role, found) if given[index] is None else found[index]
    if wants_value and (columns := _three_in_usual_order(sheet, found)):
        return columns
    ids = _id_columns(sheet, found)
    for k, name in enumerate(sheet.names if found[2] is None and wants_value else []):
        is_ruled_out = k in ids or plain(name) == "id" or (is_bookkeeping(name) and (name or k < max(ids)))
        if not is_ruled_out and is_numeric(sheet.sample, k):
            option, choice = roles[2].option, f'"{name}"' if name else k + 1
            advice = f"set {option}={choice} to use them, or {option}=false to ignore them"
            raise _error(sheet, f"column {choice} holds numbers that may be the {option}; {advice}")
    return ids[0], ids[1], found[2]


def _error(sheet: Sheet, message: str) -> ValueError:
    names = ", ".join(map(repr, sheet.names[:12]))
    return sheet.error(sheet.header_line, message + (names and f" (the columns are {names})"))


def _stated(sheet: Sheet, role: Role, column: str | int | None) -> int | None:
    is_off = column is False and role is sheet.roles[2]
    if not (isinstance(column, str | None) or (type(column) is int and column >= 1) or is_off):
        raise ValueError(f"{role.option} must be a column's name or its number from 1, got {column!r}")
    if not isinstance(column, str):
        return column - 1 if column else None
    for simplify in (str, str.casefold, plain):
        if found := [k for k, name in enumerate(sheet.names) if simplify(name) == simplify(column)]:
            return _only(sheet, role, found)
    raise _error(sheet, f"no column is named {column!r}; set {role.option} to a name or a number from 1")


def _by_name(sheet: Sheet, role: Role, taken: list[int | None]) -> int | None:
    found = [k for k, name in enumerate(sheet.names) if k not in taken and role.matches(name)]
    foremost = [k for k in found if plain(sheet.names[k]) == role.option]
    by_id = [k for k in found if plain(sheet.names[k]).endswith("id")]
    return _only(sheet, role, foremost or by_id or found) if found else None


def _only(sheet: Sheet, role: Role, found: list[int]) -> int:
    if len(found) > 1:
        numbers = " and ".join(str(k + 1) for k in found)
        raise _error(sheet, f"columns {numbers} could each be the {role.option}; set {role.option} to one")
    return found[0]


def _three_in_usual_order(sheet: Sheet, found: list[int | None]) -> Columns | None:
    """Just three columns, the last of numbers under an unusual name, are read as if they had no header."""
    used = [k for k, name in enumerate(sheet.names) if not is_bookkeeping(name) and plain(name) != "id"]
    is_in_order = found == [*used[:2], None] or (found == [None] * 3 and margin_of(sheet.sample) in used[:1])
    if len(used) != 3 or not is_in_order or not is_numeric(sheet.sample, used[2]):
        return None
    first, second, value = (role.option for role in sheet.roles)
    reading = f"{', '.join(repr(sheet.names[k]) for k in used)} are read as {first}, {second} and {value}"
    advice = f'set {value}="{sheet.names[used[2]]}" to confirm, or {value}=false to ignore that column'
    sheet.warn(sheet.header_line, f"{reading}; {advice}{sheet.other_forms * (not found[1])}")
    return used[0], used[1], used[2]


def _id_columns(sheet: Sheet, found: list[int | None]) -> list[int]:
    """Ids under unusual names are the columns left over, if just enough are."""
    missing = found[:2].count(None)
    free = [k for k, name in enumerate(sheet.names) if k not in found and not is_bookkeeping(name)]
    if len(free) > missing and found[2] is not None:
        free = [k for k in free if k < found[2]]
    if missing and len(free) != missing:
        first, second, value = (role.option for role in sheet.roles)
        also = "" if found[2] is not None else f", and {value} if there is one{sheet.other_forms}"
        raise _error(sheet, f"cannot tell which columns hold the ids; set {first} and {second}{also}")
    return [free.pop(0) if column is None else column for column in found[:2]]
