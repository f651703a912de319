"""Bytes to text: the one place that unpacks, decodes and normalises line ends."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import tomllib
import traceback
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from drbandit import limits

FilePath = str | os.PathLike[str]

_WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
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
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


@dataclass
class Document:
    """A decoded file, and the wording of messages about it. Line 0 stands for the whole file."""

    name: str
    text: str
    encoding_is_guessed: bool = False
    first_line: int = 1  # 0 for a frame's header, so that its rows count from 1
    _doubt: str = ""

    def error(self, line: int, message: str) -> ValueError:
        if self.encoding_is_guessed and not message.isascii():
            message += " (the file is not UTF-8: if this text looks wrong, set encoding)"
        return ValueError((self._doubt and f"{self._doubt}. Read as it is: ") + self._located(line, message))

    def doubt(self, line: int, message: str) -> None:
        """Warn that the file may have another form. That is then the likely cause of any error."""
        if not self._doubt:
            self._doubt = self._located(line, message)
            self.warn(line, message)

    def warn(self, line: int, message: str) -> None:
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        inside = takewhile(lambda frame: frame.f_globals.get("__package__") == __package__, frames)
        warnings.warn(self._located(line, message), stacklevel=len(list(inside)) + 1)  # at the caller's line

    def warn_if_guessed(self, results: Iterable[Any]) -> None:
        """Warn if any text that the caller gets depends on a guessed code page."""
        for result in results if self.encoding_is_guessed else ():
            if found := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", str(result)):
                cause = f"the file is not UTF-8, so {found[0]!r} was read as Windows-1252"
                advice = 'set encoding="cp1252" to confirm that, or name its code page'
                return self.warn(self.line_at(max(self.text.find(found[0]), 0)), f"{cause}; {advice}")

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def _located(self, line: int, message: str) -> str:
        return f"{self.name}: {message}" if not line else f"{self.name}, line {line}: {message}"


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file, packed or not, with LF line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252 with a warning,
    unless `encoding` names it. A byte-order mark overrules `encoding`.
    """
    document = decode(path, read_bytes(path), encoding)
    document.warn_if_guessed([document.text])
    return document.text


def read_toml(path: FilePath, encoding: str | None = None) -> dict[str, Any]:
    """A TOML file, decoded like `read_text`. A guessed code page warns only outside comments."""
    document = decode(path, read_bytes(path), encoding)
    try:
        content = tomllib.loads(document.text)
    except tomllib.TOMLDecodeError as error:
        lines, found = document.text.rstrip("\n").split("\n"), re.search(r"at line (\d+)", str(error))
        line = min(int(found[1]), len(lines)) if found else len(lines)
        text, cause = lines[line - 1].strip(" \t"), str(error).split(" (at ")[0]
        hint = next((f"; {hint}" for pattern, hint in _TOML_HINTS.items() if re.search(pattern, text)), "")
        raise document.error(line, f"not valid TOML: {cause} in {text[:80]!r}{hint}") from None
    except RecursionError:
        raise document.error(0, "not valid TOML: nested too deeply") from None
    document.warn_if_guessed([content])
    return content


def read_bytes(path: FilePath) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2, xz or a zip archive of one file."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected the path of a file, got {path!r:.80}")
    openers: Any = {b"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, b"\xfd7zXZ": lzma.open, b"PK\3\4": _unzip}
    with open(os.path.expanduser(path), "rb") as file:
        try:
            check_size(os.fstat(file.fileno()).st_size)
            data = b"".join(_chunks(file))
            for unpack in [opener for signature, opener in openers.items() if re.match(signature, data)]:
                sum(map(len, _chunks(unpack(io.BytesIO(data)))))  # measure first, and keep nothing
                return unpack(io.BytesIO(data)).read()
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except Exception as error:  # each kind of packing has errors of its own
            advice = "fetch it again or, if it is a workbook, save the sheet as CSV"
            raise ValueError(f"{path}: the file is damaged or cut short ({error}); {advice}") from None
    return data


def _unzip(file: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(file)
    names = [n for n in archive.namelist() if not re.search(r"(?i)/$|__MACOSX/|\b(readme|license)\b", n)]
    if {"xl/workbook.xml", "content.xml"} & set(names):  # a workbook stays packed
        check_size(sum(member.file_size for member in archive.infolist()))
        return io.BytesIO(file.getvalue())
    if len(names) != 1:
        raise ValueError(f"the zip archive holds the files {names[:8]}; unpack the one to read")
    return archive.open(names[0])


def _chunks(file: Any) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(2**20):
        check_size(size := size + len(chunk))
        yield chunk


def check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise ValueError(f"its content is above the limit of {limits.MAX_FILE_BYTES:,} bytes")


def decode(path: FilePath, data: bytes, encoding: str | None) -> Document:
    document = Document(os.fspath(path), "")
    for signature, advice in _NOT_TEXT.items():
        if re.match(signature, data, re.DOTALL):
            raise document.error(0, f"this is {advice}")
    if encoding is not None and not _is_encoding(encoding):
        raise document.error(0, f'unknown encoding {encoding!r}; try "utf-8", "cp1252" or "shift_jis"')
    # UTF-32 first: its little-endian mark starts with UTF-16's.
    marked = next((c for c in ("utf-8", *_WIDE[::-1]) if data.startswith("\ufeff".encode(c))), None)
    codec = marked or encoding or _wide_encoding(data[:4096])
    try:
        text = data.decode(codec or "utf-8")
    except UnicodeDecodeError as error:
        if codec:
            line = _with_lf(data[: error.start].decode(codec, "replace")).count("\n") + 1
            advice = "the file is damaged; save it again" if marked else "set encoding to the file's own"
            raise document.error(line, f"not valid {codec} ({error.reason}): {advice}") from None
        declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""", data)
        if declared and _is_encoding(declared[1].decode()):
            return decode(path, data, declared[1].decode())
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        document.encoding_is_guessed = True
    # Files joined end to end keep their marks, and DOS tools end a file with Ctrl-Z.
    document.text = text = _with_lf(text).replace("\ufeff", "").removesuffix("\x1a")
    if "\0" in text:
        message = 'a NUL character, so this is not text; if it is, set encoding, as in encoding="utf-16-le"'
        raise document.error(document.line_at(text.index("\0")), message)
    return document


def _is_encoding(encoding: Any) -> bool:
    with contextlib.suppress(LookupError, TypeError, ValueError):
        return bool("a".encode(encoding))
    return False


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: the one in which the most units are digits, separators or letters."""
    if start.count(0) < max(3, len(start) // 50):  # a few NULs are damage, not an encoding
        return None
    fits = {codec: re.findall(r"[\t\r\n -~]", start.decode(codec, "replace")) for codec in _WIDE}
    return max(fits, key=lambda codec: len(fits[codec]) * len(" ".encode(codec)))


def _with_lf(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
