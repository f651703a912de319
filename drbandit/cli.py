"""The `drbandit` command. Its imports wait until they are needed, so that --help answers at once."""

import argparse
import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import drbandit

RUNS_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_EXAMPLES = """examples:
  drbandit regret
  drbandit regret --env 'Quadratic[case=B,dim=20]' --agent etc --agent 'fkm[step=0.1]'
  drbandit regret --env envs/les-miserables.toml --agent my.py:MyAgent --horizons 1e3,1e4
  drbandit regret --study my-study.toml --seeds 2

Each finished run is stored at once, and the same command goes on from there.
`drbandit list` shows the envs and agents, and their options."""


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # A batch system ends a job with SIGTERM, and it should stop as tidily as at Ctrl-C.
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    try:
        return command(**options)
    except KeyboardInterrupt:
        advice = " Finished runs are stored: run the same command again to resume." * (command is _regret)
        print(f"\nInterrupted.{advice}", file=sys.stderr)
        # Collecting the libraries' objects at exit would take most of a second.
        gc.freeze()
        return INTERRUPTED
    except BrokenPipeError:
        # As in `drbandit list | head`. Python flushes once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return RUNS_FAILED
    except (ValueError, OSError) as error:
        print(f"drbandit: error: {error}", file=sys.stderr)
        return BAD_INPUT
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler or signal.SIG_DFL)


def _regret(**options: Any) -> int:
    is_new_process = "numba" not in sys.modules
    if is_new_process:
        from drbandit.harness.workers.local_processes import refuse_in_worker, start_first_worker

        refuse_in_worker()
        start_first_worker()
        # Collecting garbage among the libraries' objects takes a fifth of their loading, and of the exit.
        gc.disable()
        atexit.register(gc.freeze)
    from drbandit.study import run_study

    if is_new_process:
        gc.freeze()
        gc.enable()
    results = run_study(**options)
    if failed := int((results.unfinished["status"] == "failed").sum()):
        total = len(results.runs) + len(results.unfinished)
        print(f"{failed} of {total} runs failed. The same command tries them again.", file=sys.stderr)
        return RUNS_FAILED
    return 0


def _report(folder: str) -> int:
    from drbandit.report import summary
    from drbandit.study import rebuild_report

    print(summary(rebuild_report(folder)))
    print(f"Open {os.path.join(folder, 'report.html')}", file=sys.stderr)
    return 0


def _check(agent: str, time_limit: float) -> int:
    from drbandit.harness.check import check_agent

    verdict = check_agent(agent, time_limit=time_limit)
    print(verdict)
    return 0 if verdict.ok else RUNS_FAILED


def _suggest(plan: str, history: str | None, **options: Any) -> int:
    from drbandit.allocation.command import suggest

    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"drbandit: warning: {message}", file=sys.stderr
        )
        print(suggest(plan, history, **options))
    return 0


def _list() -> int:
    from drbandit.harness.plugins.listing import listing

    print(listing())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="drbandit", description=drbandit.__doc__)
    parser.add_argument("--version", action="version", version=f"drbandit {drbandit.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, command: Any, purpose: str, epilog: str | None = None) -> Any:
        layout = argparse.RawDescriptionHelpFormatter
        added = commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, formatter_class=layout, allow_abbrev=False
        )
        added.set_defaults(command=command)
        return added.add_argument

    _add_study_flags(add("regret", _regret, "measure agents' regret and write a report", _EXAMPLES))
    flag = add("report", _report, "rebuild tables, figures and report.html from stored results")
    flag("folder", metavar="DIR", help="a study's --out folder")
    flag = add("check", _check, "try an agent on small problems and say what is wrong with it")
    flag("agent", metavar="AGENT", help="as for --agent, such as my.py:MyAgent")
    flag("--time-limit", type=float, default=60.0, metavar="SECONDS", help="for each trial (default: 60)")
    add("list", _list, "show the envs and agents, with their options")
    flag = add("suggest", _suggest, "suggest the next split of a budget, from a plan and its history")
    flag("plan", metavar="PLAN", help="a TOML file of the channels and the budget")
    flag("history", metavar="HISTORY", nargs="?", help="a spreadsheet of past days, with their reward")
    flag("--budget", type=float, metavar="X", help="today's budget, if not the plan's")
    flag("--date", metavar="YYYY-MM-DD", help="the day to plan (default: the one after the history's last)")
    flag("--figure", metavar="FILE", help="also draw each channel's fitted curve to this file")
    return parser


def _add_study_flags(flag: Any) -> None:
    flag(
        "--env",
        action="append",
        help="NAME[key=value,...], a problem file or file.py:name; repeatable (default: see below)",
    )
    flag(
        "--agent",
        action="append",
        help="NAME[key=value,...], file.py:Class or module:Class; repeatable (default: etc and baselines)",
    )
    flag("--feedback", metavar="KIND", help="bandit, semi-bandit, both (default), full, or a list of those")
    flag("--horizons", metavar="T,...", help="such as 1e4,1e5,1e6 (default: what fits in about a minute)")
    flag("--seeds", metavar="N", help="runs for each horizon (default: 8)")
    flag("--first-seed", metavar="N", help="the first of the seeds (default: 0)")
    flag("--instances", metavar="N", help="random instances of each env, pooled as one problem (default: 1)")
    flag("--study", metavar="FILE", help="a TOML file of these settings; flags override it")
    flag("--out", metavar="DIR", help="the results folder (default: results)")
    flag("--jobs", metavar="N", help="worker processes (default: all cores)")
    flag("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    flag("--time-limit", metavar="SECONDS", help="fail a run that takes longer, compiling aside")
    flag(
        "--no-report",
        dest="report",
        action="store_false",
        default=None,
        help="write the tables but no figures",
    )
    flag("--quiet", action="store_true", default=None, help="print only failures")
