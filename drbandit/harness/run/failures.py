"""An error as a record: one line for tables, and the traceback if it arose in the user's own code."""

import sys
import traceback
from types import FrameType

from drbandit.harness.provenance.user_files import is_installed, portable
from drbandit.harness.request.messages import FAILED, Context, Record
from drbandit.harness.run.play_rounds import RoundError


def failure_of(error: BaseException, context: Context) -> Record:
    prefix = "".join(f"{note}, " for note in getattr(error, "__notes__", ()))
    if isinstance(error, RoundError) and error.__cause__:
        prefix = f"{prefix}round {error.round}: "
        error = error.__cause__
    entries = []
    entry = error.__traceback__
    while entry is not None:
        if _is_users(entry.tb_frame):
            entries.append(entry)
        entry = entry.tb_next
    named = f"{prefix}{type(error).__name__}: {error}"
    if not entries:
        return {"status": FAILED, "reason": f"{prefix}{error}" if isinstance(error, ValueError) else named}
    file = entries[-1].tb_frame.f_code.co_filename.removeprefix(context.mirror)
    text = "".join(traceback.format_exception(type(error), error, entries[0]))
    return {
        "status": FAILED,
        "reason": f"{named} ({portable(file, context.folder)}, line {entries[-1].tb_lineno})",
        "traceback": text.replace(f'"{context.mirror}/', '"/').rstrip(),
    }


def _is_users(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    module = frame.f_globals.get("__name__")
    if not file.startswith("<"):
        return not is_installed(file)
    # A notebook's cell has no file, and neither has code that a library generates.
    return module == "__main__" or module not in sys.modules
