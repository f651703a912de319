"""A process that ends with all its descendants, when it is killed or when its parent is."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import uuid
from collections.abc import Mapping
from typing import Any

_JOB_NAME = "DRBANDIT_JOB"
# Windows' own numbers, from winnt.h.
_EXTENDED_LIMITS = 9
_KILL_ON_CLOSE = 0x2000
_MAY_ASSIGN = 0x1
# `read` returns when the pipe from this process closes, however this process ends.
_GUARD = 'read line; kill -s KILL -- "-$0"'


class _ProcessGroup:
    """On Linux and macOS. In a session of its own, the process does not get the terminal's Ctrl-C either."""

    def __init__(self, command: list[str], environment: Mapping[str, str]) -> None:
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
        )
        self._is_killed = False
        self._guard = _guard_of(self.process.pid)

    def kill(self) -> int:
        """Returns the process's exit code."""
        if not self._is_killed:
            self._is_killed = True
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
            if self._guard:
                self._guard.kill()
                self._guard.communicate()
        return self.process.wait()


def _guard_of(group: int) -> "subprocess.Popen[bytes] | None":
    """The process cannot keep watch itself: compiled code may never let go of its interpreter."""
    try:
        return subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, str(group)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except FileNotFoundError:
        # In a container with no shell, the process outlives a killed study by one job.
        return None


class _JobObject:
    """On Windows, which ends a job's processes when its last handle closes. Only the parent keeps one."""

    def __init__(self, command: list[str], environment: Mapping[str, str]) -> None:
        name = f"drbandit-{uuid.uuid4().hex}"
        self._handle = _checked(_kernel32().CreateJobObjectW(None, name))
        limits = _Limits(flags=_KILL_ON_CLOSE)
        _checked(
            _kernel32().SetInformationJobObject(
                self._handle, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
            )
        )
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**environment, _JOB_NAME: name},
            # Ctrl-C is for the study to handle.
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,  # type: ignore[attr-defined]
        )

    def kill(self) -> int:
        """Returns the process's exit code."""
        self.process.kill()
        if self._handle:
            _kernel32().CloseHandle(self._handle)
            self._handle = None
        return self.process.wait()


ProcessTree = _JobObject if sys.platform == "win32" else _ProcessGroup


def join_tree() -> None:
    """The new process calls this first. Its parent cannot, since a venv's python.exe is only a launcher."""
    if name := os.environ.pop(_JOB_NAME, None):
        windows = _kernel32()
        job = _checked(windows.OpenJobObjectW(_MAY_ASSIGN, False, name))
        windows.AssignProcessToJobObject(job, windows.GetCurrentProcess())
        windows.CloseHandle(job)


class _Handle(ctypes.c_void_p):
    """ctypes would turn a plain c_void_p into an int, and pass that on in 32 bits."""


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION in 64 bits, of which only the flags are set."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", ctypes.c_uint32), ("others", ctypes.c_int64 * 15))


def _kernel32() -> Any:
    library = ctypes.WinDLL("kernel32", use_last_error=True)  # type: ignore[attr-defined]
    for function in (library.CreateJobObjectW, library.OpenJobObjectW, library.GetCurrentProcess):
        function.restype = _Handle
    return library


def _checked(answer: Any) -> Any:
    if not answer:
        raise ctypes.WinError(ctypes.get_last_error())  # type: ignore[attr-defined]
    return answer
