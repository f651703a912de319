"""A path to bytes: the one place that unpacks a file and holds it to the limit on size."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from drbandit import limits

FilePath = str | os.PathLike[str]

_CHUNK_BYTES = 2**20
_BESIDE_THE_DATA = re.compile(r"(?i)/$|__MACOSX/|\b(readme|license)\b")
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "content.xml"}


def read_bytes(path: FilePath) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2, xz or a zip archive of one file."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected the path of a file, got {path!r:.80}")
    with open(os.path.expanduser(path), "rb") as file:
        try:
            check_size(os.fstat(file.fileno()).st_size)
            return _unpacked(b"".join(_chunks(file)))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except Exception as error:  # each kind of packing has errors of its own
            advice = "fetch it again or, if it is a workbook, save the sheet as CSV"
            raise ValueError(f"{path}: the file is damaged or cut short ({error}); {advice}") from None


def check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise ValueError(f"its content is above the limit of {limits.MAX_FILE_BYTES:,} bytes")


def _unpacked(data: bytes) -> bytes:
    for signature, unpack in _UNPACKERS.items():
        if re.match(signature, data):
            # A first pass keeps nothing, so that content above the limit never fills the memory.
            for _ in _chunks(unpack(io.BytesIO(data))):
                pass
            return unpack(io.BytesIO(data)).read()
    return data


def _chunks(file: Any) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK_BYTES):
        size += len(chunk)
        check_size(size)
        yield chunk


def _unzip(file: io.BytesIO) -> Any:
    """The archive's one file. A workbook is an archive too, and stays packed."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not _BESIDE_THE_DATA.search(name)]
    if _WORKBOOK_MEMBERS.intersection(names):
        check_size(sum(member.file_size for member in archive.infolist()))
        return io.BytesIO(file.getvalue())
    if len(names) != 1:
        raise ValueError(f"the zip archive holds the files {names[:8]}; unpack the one to read")
    return archive.open(names[0])


_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _unzip,
}
