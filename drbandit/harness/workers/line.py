"""A worker's way back to the study."""

import os
import pickle
import sys
import threading
import time
from typing import IO, Any

from drbandit.harness.request.messages import CLOCK, Record


class Line:
    """Sends news of the job in hand. It keeps the run's clock, which stops while Numba compiles."""

    def __init__(self, outgoing: IO[bytes]) -> None:
        self._outgoing = outgoing
        self._lock = threading.Lock()
        self._pid = os.getpid()
        self._is_timed = False
        self._compiler_depth = 0
        self._seconds = 0.0
        self._since = 0.0

    def take_over(self) -> None:
        """A copy that the harness forked may use the line. One that a plug-in forked may not."""
        self._pid = os.getpid()

    def tell(self, kind: str, value: Any) -> None:
        if kind == CLOCK:
            self._is_timed = True
            self._start_clock()
        else:
            self._send(kind, value)

    def settled(self, record: Record) -> Record:
        """The record of a job that has ended in this process, with its seconds if it was timed."""
        sys.stdout.flush()
        exit_code = record.pop("exit_code", 0)
        if os.getpid() != self._pid:
            # A plug-in's child has carried on to the end of the job, or has ended inside it.
            sys.stderr.flush()
            os._exit(exit_code)
        if self._is_timed:
            self._stop_clock()
            record["seconds"] = self._seconds
        self._is_timed = False
        self._seconds = 0.0
        return record

    def compiler_entered(self) -> None:
        self._compiler_depth += 1
        if self._is_timed and self._compiler_depth == 1:
            self._stop_clock()

    def compiler_left(self) -> None:
        self._compiler_depth -= 1
        if self._is_timed and self._compiler_depth == 0:
            self._start_clock()

    def _start_clock(self) -> None:
        self._since = time.perf_counter()
        self._send(CLOCK, self._seconds)

    def _stop_clock(self) -> None:
        self._seconds += time.perf_counter() - self._since
        self._send(CLOCK, None)

    def _send(self, kind: str, value: Any) -> None:
        if os.getpid() == self._pid:
            with self._lock:
                self._outgoing.write(pickle.dumps((kind, value)))
                self._outgoing.flush()
