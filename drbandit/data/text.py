"""Bytes to text: the one place that decodes and normalises line ends."""

import os
import re
import tomllib
from typing import Any

from drbandit.data.document import NO_LINE, Document
from drbandit.data.packing import FilePath, read_bytes

_WIDE_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
# UTF-32 comes before UTF-16, because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = ("utf-8", "utf-32-be", "utf-32-le", "utf-16-be", "utf-16-le")
_BYTE_ORDER_MARK = "\ufeff"
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
_NOT_TEXT = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook that is not read here; save the sheet as CSV",
    rb".{257}ustar[\x00 ]|7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd": "a tar, 7z, RAR or Zstandard archive; unpack it",
    rb"PAR1\x15|ARROW1\0|FEA1\0": "a Feather, Arrow or Parquet file; load it with pandas and pass the frame",
    rb"\x93NUMPY": "a NumPy .npy or .npz file; load it with numpy.load and pass the array",
    rb"MATLAB \d\.\d MAT|\x89HDF": "a MATLAB .mat or HDF5 file; load it with SciPy and pass the matrix",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded; save the data as CSV",
    rb"version https://git-lfs": "a Git LFS pointer in place of the data; fetch that with git lfs pull",
}
_TOML_HINTS = {
    r"[\u2018\u2019\u201c\u201d]": "use straight quotes",
    r"\xa0": "replace the no-break space with a plain one",
    r'"[^"]*\\': "write a path with / or in single quotes",
    r"=\s*-?\d+,\d": "write numbers with a decimal point and no commas",
    r"=\s*-?\.\d": "write a digit before the decimal point",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
}
# Each byte that UTF-8 rejects, as cp1252. Its five undefined bytes keep their number, so no two names merge.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """Read a text file, packed or not.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        The code page of a file that is not UTF-8, UTF-16 or UTF-32. Without it such a file is read as
        Windows-1252, with a warning. A byte-order mark overrules it.

    Returns
    -------
    str
        The text, with LF line ends and no byte-order mark.
    """
    document = decode(path, read_bytes(path), encoding)
    document.warn_if_guessed([document.text])
    return document.text


def read_toml(path: FilePath, encoding: str | None = None) -> dict[str, Any]:
    """Read a TOML file, with errors that name the line and the usual slip.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        As for `read_text`. A guessed code page gets a warning only if it matters outside comments.

    Returns
    -------
    dict
        The file's keys and values.
    """
    document = decode(path, read_bytes(path), encoding)
    try:
        content = tomllib.loads(document.text)
    except tomllib.TOMLDecodeError as error:
        raise _toml_error(document, str(error)) from None
    except RecursionError:
        raise document.error(NO_LINE, "not valid TOML: nested too deeply") from None
    document.warn_if_guessed([content])
    return content


def _toml_error(document: Document, complaint: str) -> ValueError:
    lines = document.text.rstrip("\n").split("\n")
    located = re.search(r"at line (\d+)", complaint)
    line = min(int(located[1]), len(lines)) if located else len(lines)
    text = lines[line - 1].strip(" \t")
    cause = complaint.split(" (at ")[0]
    message = f"not valid TOML: {cause} in {text[:80]!r}"
    for pattern, hint in _TOML_HINTS.items():
        if re.search(pattern, text):
            return document.error(line, f"{message}; {hint}")
    return document.error(line, message)


def decode(path: FilePath, data: bytes, encoding: str | None) -> Document:
    document = Document(os.fspath(path), "")
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, data, re.DOTALL):
            raise document.error(NO_LINE, f"this is {kind}")
    if encoding is not None and not _is_encoding(encoding):
        raise document.error(NO_LINE, f'unknown encoding {encoding!r}; try "utf-8", "cp1252" or "shift_jis"')
    text = _with_lf(_decoded(document, data, encoding))
    # Files joined end to end keep their marks, and DOS tools end a file with Ctrl-Z.
    document.text = text.replace(_BYTE_ORDER_MARK, "").removesuffix("\x1a")
    if "\0" in document.text:
        line = document.line_at(document.text.index("\0"))
        advice = 'if it is, set encoding, as in encoding="utf-16-le"'
        raise document.error(line, f"a NUL character, so this is not text; {advice}")
    return document


def _decoded(document: Document, data: bytes, encoding: str | None) -> str:
    if marked := _marked_encoding(data):
        return _decoded_as(document, data, marked, "the file is damaged; save it again")
    known = encoding or _wide_encoding(data[:4096])
    if known is None:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError:
            known = _declared_encoding(data)
    if known is not None:
        return _decoded_as(document, data, known, "set encoding to the file's own")
    document.encoding_is_guessed = True
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _decoded_as(document: Document, data: bytes, encoding: str, advice: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        line = _with_lf(before).count("\n") + 1
        raise document.error(line, f"not valid {encoding} ({error.reason}): {advice}") from None


def _marked_encoding(data: bytes) -> str | None:
    for encoding in _MARKED_ENCODINGS:
        if data.startswith(_BYTE_ORDER_MARK.encode(encoding)):
            return encoding
    return None


def _declared_encoding(data: bytes) -> str | None:
    declared = _XML_ENCODING.match(data)
    if declared and _is_encoding(declared[1].decode()):
        return declared[1].decode()
    return None


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: the one in which most bytes spell digits, separators or letters."""
    # A few NULs are damage, not an encoding.
    if start.count(0) < max(3, len(start) // 50):
        return None

    def ascii_bytes(encoding: str) -> int:
        characters = re.findall(r"[\t\r\n -~]", start.decode(encoding, "replace"))
        return len(characters) * len(" ".encode(encoding))

    return max(_WIDE_ENCODINGS, key=ascii_bytes)


def _is_encoding(encoding: Any) -> bool:
    try:
        return bool("a".encode(encoding))
    except (LookupError, TypeError, ValueError):
        return False


def _with_lf(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\n", "\n").replace("\r", "\n")
