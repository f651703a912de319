"""A study from start to report."""

import contextlib
import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit.harness.execute_study import Runner
from drbandit.harness.progress import Progress
from drbandit.harness.request.defaults import first_run, with_defaults
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import Settings
from drbandit.harness.request.study_file import read_study
from drbandit.harness.result_frames import frames_of
from drbandit.harness.store import Store
from drbandit.harness.tuning import tune
from drbandit.harness.workers.local_processes import refuse_in_worker
from drbandit.report import OUTPUTS, Results, summary, write_report, write_tables


def run_study(
    study: str | PathLike[str] | None = None,
    *,
    env: Any = None,
    agent: Any = None,
    feedback: str | None = None,
    horizons: Any = None,
    seeds: int | None = None,
    first_seed: int | None = None,
    instances: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    out: str | PathLike[str] | None = None,
    report: bool | None = None,
    quiet: bool | None = None,
) -> Results:
    """Play every agent on every env, and return the results as pandas frames.

    The keywords are the flags of `drbandit regret`, and override the `study` file. `env` and `agent` each
    take a `name[key=value]` text or a Python object, a list of those, or a dict from labels to them.
    `instances=N` plays N random instances of each env, and pools them as one problem.
    `scheduler` is a Dask scheduler's address or a client. `report=False` writes the tables but no figures.

    Runs already stored in `out` are reused. A run that fails raises nothing: it is listed in `unfinished`.
    """
    refuse_in_worker()
    given = {
        "env": env,
        "agent": agent,
        "feedback": feedback,
        "horizons": horizons,
        "seeds": seeds,
        "first_seed": first_seed,
        "instances": instances,
        "time_limit": time_limit,
        "jobs": jobs,
        "scheduler": scheduler,
        "out": out,
        "report": report,
        "quiet": quiet,
    }
    given = {name: value for name, value in given.items() if value is not None}
    settings = _settings(study, given)
    store, progress = Store(settings.out), Progress(settings.quiet)
    store.check_writable(OUTPUTS)
    command = settings.command(None if study is None else os.fspath(study), given)
    try:
        manifest, records = _run(settings, command, store, progress)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished runs are stored in {settings.out}: the same call resumes the study.")
        raise
    with progress.waiting("Making the tables"):
        results = _results(manifest, records.get)
    with store.locked():
        store.write_manifest(manifest)
        _write_tables(results, store, progress)
        try:
            if not settings.quiet:
                # It can be read while the figures are drawn.
                print(summary(results), flush=True)
        finally:
            if settings.report:
                _write_report(results, store, progress)
    progress.say(
        f"Results are in {settings.out}"
        + (f"; open {settings.out / 'report.html'}" if settings.report else "")
    )
    return results


def load_results(folder: str | PathLike[str]) -> Results:
    """The results of the last study in `folder`, finished or not."""
    store = Store(Path(folder))
    manifest = store.manifest()
    try:
        return _results(manifest, store.read_format_1 if manifest["format"] == 1 else store.read)
    except (KeyError, TypeError) as error:
        raise ValueError(f"{folder} is damaged ({error!r}); running the study again rebuilds it") from None


def rebuild_report(folder: str | PathLike[str]) -> Results:
    """Write the tables, figures and page again, from the stored runs alone."""
    store = Store(Path(folder))
    store.manifest()
    store.check_has_runs()
    store.check_writable(OUTPUTS)
    progress = Progress()
    with store.locked():
        with progress.waiting("Reading the stored runs"):
            results = load_results(folder)
        _write_tables(results, store, progress)
        _write_report(results, store, progress)
    return results


def _settings(study: str | PathLike[str] | None, given: dict[str, Any]) -> Settings:
    if study is not None:
        start = read_study(study)
    elif "env" in given or "agent" in given:
        start = Settings()
    else:
        start = first_run()
    return with_defaults(start.changed(given))


def _run(
    settings: Settings, command: str, store: Store, progress: Progress
) -> tuple[dict[str, Any], dict[str, Record]]:
    """Tune, plan and play. Returns the manifest, and each run's record by its name."""
    trials: list[Record] = []
    notes: list[str] = []
    if any(choice.candidates for choice in settings.agent):
        settings, trials, notes = tune(settings, store, progress)
    with Runner(settings, store, progress) as runner:
        cells = runner.plan()
        if settings.instances > 1 and (single := runner.without_instances()):
            if len(single) == len(settings.env):
                raise ValueError(f"--instances needs an env with the option instance, unlike {single[0]}")
            notes.append(f"Played once, since they have no instances: {', '.join(single)}.")
        runner.notes[:0] = notes
        for note in runner.notes:
            progress.say(note)
        manifest = runner.describe(cells, command) | ({"tuning": trials} if trials else {})
        with store.locked():
            store.write_manifest(manifest)
        draws_here = settings.report and settings.scheduler is None
        with _importing("drbandit.report.html_page") if draws_here else contextlib.nullcontext():
            runner.play()
    return manifest, runner.records


@contextlib.contextmanager
def _importing(module: str) -> Iterator[None]:
    """Load a module while this thread waits for workers. If that fails, its real import says why."""

    def load() -> None:
        with contextlib.suppress(Exception):
            importlib.import_module(module)

    usual = sys.getswitchinterval()
    # A worker is idle until this thread has had its turn.
    sys.setswitchinterval(usual / 20)
    (loader := threading.Thread(target=load, daemon=True)).start()
    try:
        yield
        loader.join()
    finally:
        sys.setswitchinterval(usual)


def _results(manifest: dict[str, Any], read: Callable[[str], Record | None]) -> Results:
    return Results(**frames_of(manifest, read), record=manifest["record"])


def _write_tables(results: Results, store: Store, progress: Progress) -> None:
    """The tables go first, so that they are safe whatever happens to a figure."""
    with _publishing("Writing the tables", store, progress) as folder:
        write_tables(results, folder)
        tables = {file.name for file in folder.iterdir()}
    store.withdraw(set(OUTPUTS) - tables)


def _write_report(results: Results, store: Store, progress: Progress) -> None:
    with _publishing("Drawing the report", store, progress) as folder:
        write_report(results, folder)


@contextlib.contextmanager
def _publishing(what: str, store: Store, progress: Progress) -> Iterator[Path]:
    kept: list[str] = []
    with progress.waiting(what), store.staging(kept) as folder:
        yield folder
    for name in kept:
        progress.say(f"A file had been changed since drbandit wrote it, and is kept as {name}.", urgent=True)
