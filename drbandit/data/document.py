"""A decoded file, and the wording of warnings and errors about it."""

import re
import sys
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

# The line of a message that is about the whole file.
NO_LINE = 0

_FOREIGN_WORD = re.compile(r"\w{0,20}[^\x00-\x7f]\w{0,20}")


@dataclass
class Document:
    name: str
    text: str
    encoding_is_guessed: bool = False
    # A table of records has its header on line 0, so that lines count records.
    first_line: int = 1
    _doubt: str = ""

    def error(self, line: int, message: str) -> ValueError:
        if self.encoding_is_guessed and not message.isascii():
            message += " (the file is not UTF-8: if this text looks wrong, set encoding)"
        message = self._located(line, message)
        if self._doubt:
            message = f"{self._doubt}. Read as it is: {message}"
        return ValueError(message)

    def doubt(self, line: int, message: str) -> None:
        """Warn that the file may have another form. That is then the likely cause of any error."""
        if not self._doubt:
            self._doubt = self._located(line, message)
            self.warn(line, message)

    def warn(self, line: int, message: str) -> None:
        warnings.warn(self._located(line, message), stacklevel=_level_of_caller())

    def warn_if_guessed(self, results: Iterable[Any]) -> None:
        """Warn if any text that the caller gets depends on a guessed code page."""
        if not self.encoding_is_guessed:
            return
        for result in results:
            if found := _FOREIGN_WORD.search(str(result)):
                word = found[0]
                cause = f"the file is not UTF-8, so {word!r} was read as Windows-1252"
                advice = 'set encoding="cp1252" to confirm that, or name its code page'
                offset = max(self.text.find(word), 0)
                self.warn(self.line_at(offset), f"{cause}; {advice}")
                return

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def _located(self, line: int, message: str) -> str:
        if line == NO_LINE:
            return f"{self.name}: {message}"
        return f"{self.name}, line {line}: {message}"


def _level_of_caller() -> int:
    """The stack level, from the function that calls this, of the first line outside the readers."""
    level = 1
    for frame, _ in traceback.walk_stack(sys._getframe(1)):
        if frame.f_globals.get("__package__") != __package__:
            break
        level += 1
    return level
