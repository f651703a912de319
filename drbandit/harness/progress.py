"""What a study says on standard error while it runs."""

import contextlib
import linecache
import re
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from tqdm import tqdm

from drbandit.analysis.formatting import encodable
from drbandit.harness.request.messages import Record

COMPILING_NOTICE = "Compiling with Numba. Built-in code is cached, so later runs start at once."
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
_SECONDS_BETWEEN_LOG_LINES = 10
# Apart from the runs themselves, a phase shows nothing until it has taken this long.
_PATIENCE = 3.0


class Progress:
    """Notices, and a bar that moves with the estimated work rather than with the count of jobs."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._said: set[Any] = set()
        self._bar: tqdm | None = None
        self._under_way: dict[Any, float] = {}
        self._ended = 0
        self._total = ""

    def say(self, text: str, topic: Any = None, urgent: bool = False) -> None:
        """Print `text`, once for each `topic`. An `urgent` one is printed even when quiet."""
        if (topic or text) not in self._said and (urgent or not self.quiet):
            self._said.add(topic or text)
            tqdm.write(encodable(text, sys.stderr), file=sys.stderr)

    @contextlib.contextmanager
    def jobs(self, what: str, count: int, work: float, delay: float = _PATIENCE) -> Iterator[None]:
        """A bar for `count` jobs, which `advance` moves."""
        self._ended = 0
        self._total = f"/{count} {what}"
        self._under_way = {}
        with self._new_bar(f"0{self._total}", work, delay, hidden=not count) as self._bar:
            try:
                yield
            finally:
                self._bar = None

    def advance(self, job: Any, work: float, ended: bool = False) -> None:
        """`work` is all that the job has done so far."""
        gained = work - self._under_way.pop(job, 0)
        if ended:
            self._ended += 1
        else:
            self._under_way[job] = work
        if self._bar is not None:
            self._bar.set_description_str(f"{self._ended}{self._total}", refresh=False)
            # Rounding in the sum must not pass the total, which tqdm warns of.
            self._bar.update(min(gained, self._bar.total - self._bar.n))

    def tick(self) -> None:
        if self._bar is not None:
            self._bar.update(0)

    @contextlib.contextmanager
    def counting(self, what: str, total: int) -> Iterator[Callable[[int], Any]]:
        """A bar for a loop in this process, which calls what it is given with its count so far."""
        # At a breakpoint the bar would overwrite the debugger's prompt.
        with self._new_bar(what, total, _PATIENCE) as bar:
            yield lambda count: sys.gettrace() or bar.update(count - bar.n)

    @contextlib.contextmanager
    def waiting(self, what: str) -> Iterator[None]:
        """A clock for work in this process that cannot say how far it is."""
        ended = threading.Event()
        with self._new_bar(what, None, _PATIENCE, layout="{desc} [{elapsed}]") as bar:

            def keep_time() -> None:
                while not ended.wait(1):
                    bar.update(0)

            (clock := threading.Thread(target=keep_time, daemon=True)).start()
            try:
                yield
            finally:
                ended.set()
                clock.join()

    def _new_bar(
        self, text: str, total: float | None, delay: float, hidden: bool = False, layout: str = _BAR
    ) -> tqdm:
        live = sys.stderr.isatty() or "ipykernel" in sys.modules
        return tqdm(
            desc=text,
            total=total,
            bar_format=layout,
            mininterval=0.2 if live else _SECONDS_BETWEEN_LOG_LINES,
            miniters=0,
            smoothing=0,
            delay=delay,
            disable=hidden or self.quiet,
        )


def with_traceback(record: Record) -> str:
    """A failure's reason, with its traceback below it."""
    return "\n".join(filter(None, [record["reason"], traceback_of(record)]))


def traceback_of(record: Record) -> str:
    """With the lines of a notebook's cells filled in, since only this process has their text."""

    def filled(frame: re.Match[str]) -> str:
        line = linecache.getline(frame[1], int(frame[2])).strip()
        return frame[0] + (f"    {line}\n" if line else "")

    return re.sub(r'  File "(.*)", line (\d+), in .*\n(?!    )', filled, record.get("traceback", ""))
