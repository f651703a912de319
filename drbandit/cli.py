"""The `drbandit` command. Its imports wait until they are needed, so that --help answers at once."""

import argparse
import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import drbandit

# Exit codes.
SUCCESS = 0
RUNS_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000

_EXAMPLES = """With no --env, --agent or --study, it measures the paper's rates against baselines.

examples:
  drbandit regret
  drbandit regret --env 'Quadratic[case=B,dim=20]' --agent etc --agent 'fkm[step=0.1]'
  drbandit regret --env envs/les-miserables.toml --agent my.py:MyAgent --horizons 1e3,1e4
  drbandit regret --study my-study.toml --seeds 2

Each finished run is stored at once, and the same command goes on from there.
`drbandit list` shows the envs and agents, and their options."""


def run_and_exit(arguments: Sequence[str] | None = None) -> NoReturn:
    """For a process that runs one command and nothing else. `main` leaves its caller's settings alone."""
    # Searching the libraries for garbage, as they load and at exit, would add a sixth to a short study.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    sys.exit(main(arguments))


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    _escape_what_cannot_be_printed()
    try:
        with _sigterm_as_interrupt(), _plain_warnings():
            return command(**options)
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        if command is _regret:
            print("Finished runs are stored: run the same command again to resume.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # As in `drbandit list | head`. Python flushes once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return RUNS_FAILED
    except (ValueError, OSError) as error:
        print(f"drbandit: error: {error}", file=sys.stderr)
        return BAD_INPUT


def _regret(**options: Any) -> int:
    from drbandit.harness.workers.local_processes import refuse_in_worker, start_first_worker

    refuse_in_worker()
    if "drbandit.study" not in sys.modules:
        start_first_worker()
    from drbandit.study import run_study

    results = run_study(**options)
    failed = (results.unfinished["status"] == "failed").sum()
    if not failed:
        return SUCCESS
    total = len(results.runs) + len(results.unfinished)
    print(f"{failed} of {total} runs failed. The same command tries them again.", file=sys.stderr)
    return RUNS_FAILED


def _report(folder: str) -> int:
    from drbandit.report import summary
    from drbandit.study import rebuild_report

    print(summary(rebuild_report(folder)))
    print(f"Open {os.path.join(folder, 'report.html')}", file=sys.stderr)
    return SUCCESS


def _check(agent: str, time_limit: float) -> int:
    from drbandit.harness.check import check_agent

    verdict = check_agent(agent, time_limit=time_limit)
    print(verdict)
    return SUCCESS if verdict.ok else RUNS_FAILED


def _list() -> int:
    from drbandit.harness.plugins.listing import listing

    print(listing())
    return SUCCESS


def _suggest(plan: str, history: str | None, **options: Any) -> int:
    from drbandit.allocation.command import suggest

    print(suggest(plan, history, **options))
    return SUCCESS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="drbandit", description=drbandit.__doc__)
    parser.add_argument("--version", action="version", version=f"drbandit {drbandit.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(name: str, command: Callable[..., int], purpose: str) -> argparse.ArgumentParser:
        layout = argparse.RawDescriptionHelpFormatter
        added = commands.add_parser(
            name, help=purpose, description=purpose, formatter_class=layout, allow_abbrev=False
        )
        added.set_defaults(command=command)
        return added

    _add_study_flags(add_command("regret", _regret, "measure agents' regret and write a report"))
    _add_report_flags(add_command("report", _report, "rebuild the tables, figures and page from stored runs"))
    _add_check_flags(add_command("check", _check, "try an agent on small problems and say what is wrong"))
    add_command("list", _list, "show the envs and agents, with their options")
    _add_suggest_flags(add_command("suggest", _suggest, "suggest a budget's next split, from its history"))
    return parser


def _add_study_flags(parser: argparse.ArgumentParser) -> None:
    """Each stays None unless it is given, so that it overrides a study file only then."""
    parser.epilog = _EXAMPLES

    flag = parser.add_argument_group("what is played").add_argument
    flag("--env", action="append", help="NAME[key=value,...], a problem file or file.py:name; repeatable")
    flag("--agent", action="append", help="NAME[key=value,...], file.py:Class or module:Class; repeatable")
    flag("--feedback", metavar="KIND", help="bandit, semi-bandit, both (default), full, or a list of those")
    flag("--horizons", metavar="T,...", help="such as 1e4,1e5,1e6 (default: what fits in about a minute)")
    flag("--seeds", metavar="N", help="runs for each horizon (default: 8, or fewer on a large problem)")
    flag("--first-seed", metavar="N", help="the first of the seeds (default: 0)")
    flag("--instances", metavar="N", help="random instances of each env, pooled as one problem (default: 1)")
    flag("--study", metavar="FILE", help="a TOML file of these settings; flags override it")

    flag = parser.add_argument_group("how it is run").add_argument
    flag("--jobs", metavar="N", help="worker processes (default: all cores)")
    flag("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    flag("--time-limit", metavar="SECONDS", help="fail a run that takes longer, compiling aside")

    flag = parser.add_argument_group("what is written").add_argument
    flag("--out", metavar="DIR", help="the results folder (default: results)")
    flag("--no-report", dest="report", action="store_const", const=False, help="tables only, and no figures")
    flag("--quiet", action="store_const", const=True, help="print only failures and warnings")


def _add_report_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a study's --out folder")


def _add_check_flags(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("agent", metavar="AGENT", help="as for --agent, such as my.py:MyAgent")
    flag("--time-limit", type=float, default=60.0, metavar="SECONDS", help="for each trial (default: 60)")


def _add_suggest_flags(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("plan", metavar="PLAN", help="a TOML file of the channels and the budget")
    flag("history", metavar="HISTORY", nargs="?", help="a spreadsheet of past days, with their reward")
    flag("--budget", type=float, metavar="X", help="today's budget, if not the plan's")
    flag("--date", metavar="YYYY-MM-DD", help="the day to plan (default: the one after the history's last)")
    flag("--figure", metavar="FILE", help="also draw each channel's fitted curve to this file")


def _escape_what_cannot_be_printed() -> None:
    """A label may hold letters that the terminal's encoding lacks."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """A batch system ends a job with SIGTERM, and it should stop as tidily as at Ctrl-C."""
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            # A shell's background job starts with SIGINT ignored, so that is set too.
            for stop in (signal.SIGINT, signal.SIGTERM):
                previous = signal.signal(stop, signal.default_int_handler)
                restore.callback(signal.signal, stop, previous or signal.SIG_DFL)
        yield


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Python would add a line of drbandit's source, which says nothing to someone at a terminal."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        print(f"drbandit: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
