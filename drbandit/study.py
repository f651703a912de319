"""A study from start to report."""

import contextlib
import importlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit.harness.execute_study import Runner
from drbandit.harness.progress import Progress
from drbandit.harness.provenance.changes import changed_definitions, changed_software
from drbandit.harness.request.defaults import first_run, with_defaults
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import Settings
from drbandit.harness.request.study_file import read_study, settings_in
from drbandit.harness.result_frames import frames_of
from drbandit.harness.store import Store
from drbandit.harness.tuning import tune
from drbandit.harness.workers.local_processes import refuse_in_worker
from drbandit.report import OUTPUTS, Results, summary, write_report, write_tables


def run_study(
    study: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    env: Any = None,
    agent: Any = None,
    feedback: str | None = None,
    horizons: Any = None,
    seeds: int | None = None,
    first_seed: int | None = None,
    instances: int | None = None,
    tuning: Mapping[str, int] | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    out: str | PathLike[str] | None = None,
    report: bool | None = None,
    quiet: bool | None = None,
) -> Results:
    """Play every agent on every env, and return the results as pandas frames.

    The keywords are the flags of `drbandit regret`, and override `study`. With no `study`, `env` or `agent`,
    it plays the default study of the paper's rates. Runs that `out` already holds are reused.

    Parameters
    ----------
    study : path or dict, optional
        A study file, or a dict with the keys of one.
    env : str, object, list or dict, optional
        A `name[key=value]` text, a `Problem` or a function that returns one. A list gives several, and a dict
        gives them labels. Each may also be a table as in a study file, such as
        ``{"name": "Quadratic", "grid": {"dim": [5, 20]}}``. The default is ``Quadratic[case=A]``.
    agent : str, class, list or dict, optional
        As for `env`, with a class as the object. A table may also have ``"tune"``, a grid among which the
        best options are chosen. The default agents suit each env.
    feedback : str, optional
        "bandit", "semi-bandit", "both" or "full", or several with commas. The default is both, or bandit
        where actions are sets.
    horizons : int or list of int, optional
        The numbers of rounds. Each is a run of its own. The default is what fits in about a minute.
    seeds : int, optional
        Runs for each horizon. The default is 8, or fewer on a large problem with the default horizons.
    first_seed : int, optional
        The first of the seeds; 0 by default.
    instances : int, optional
        How many random instances of each env are pooled as one problem; 1 by default.
    tuning : dict, optional
        Where tuned options are chosen: any of "instances", "first_instance", "seeds", "first_seed" and
        "horizon".
    time_limit : float, optional
        The seconds after which a run fails. Compiling does not count.
    jobs : int, optional
        Worker processes; one for each core by default.
    scheduler : str or distributed.Client, optional
        A Dask scheduler, whose workers then play the runs.
    out : path, optional
        The results folder; "results" by default.
    report : bool, optional
        False writes the tables, but no figures and no page.
    quiet : bool, optional
        True prints only failures and warnings.

    Returns
    -------
    Results
        A frame for each table. A run that fails raises nothing: it is a row of `unfinished`.

    Examples
    --------
    >>> import tempfile
    >>> import drbandit as dr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = dr.run_study(agent="etc", horizons=100, seeds=2, out=folder, report=False, quiet=True)
    >>> results.runs[["feedback", "seed"]].to_numpy().tolist()
    [['semi-bandit', 0], ['semi-bandit', 1], ['bandit', 0], ['bandit', 1]]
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
        "tuning": tuning,
        "time_limit": time_limit,
        "jobs": jobs,
        "scheduler": scheduler,
        "out": out,
        "report": report,
        "quiet": quiet,
    }
    given = {name: value for name, value in given.items() if value is not None}
    settings = _settings(study, given)
    store = Store(settings.out)
    progress = Progress(settings.quiet)
    store.check_writable(OUTPUTS)
    file = os.fspath(study) if isinstance(study, str | PathLike) else None
    command = settings.command(file, given)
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
    page = f"; open {settings.out / 'report.html'}" if settings.report else ""
    progress.say(f"Results are in {settings.out}{page}")
    return results


def load_results(folder: str | PathLike[str]) -> Results:
    """Read the last study in a results folder, finished or not.

    Parameters
    ----------
    folder : path
        A study's `out`, from this release or an earlier one.

    Returns
    -------
    Results
        What `run_study` returned. Runs that were not played are rows of `unfinished`.

    Examples
    --------
    >>> import tempfile
    >>> import drbandit as dr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = dr.run_study(agent="etc", horizons=100, seeds=2, out=folder, report=False, quiet=True)
    ...     len(dr.load_results(folder).runs)
    4
    """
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


def _settings(study: str | PathLike[str] | Mapping[str, Any] | None, given: dict[str, Any]) -> Settings:
    if isinstance(study, Mapping):
        start = settings_in(study)
    elif study is not None:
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
    earlier = store.earlier_manifest()
    software = changed_software(earlier) if earlier else ""
    if software:
        progress.say(f"The runs in {settings.out} were made with {software}, so none of them is reused.")
    trials: list[Record] = []
    notes: list[str] = []
    if any(choice.candidates for choice in settings.agent):
        settings, trials, notes = tune(settings, store, progress)
    with Runner(settings, store, progress) as runner:
        cells = runner.plan(command)
        if settings.instances > 1 and (single := runner.without_instances()):
            if len(single) == len(settings.env):
                raise ValueError(f"--instances needs an env with the option instance, unlike {single[0]}")
            notes.append(f"Played once, since they have no instances: {', '.join(single)}.")
        runner.notes[:0] = notes
        for note in runner.notes:
            progress.say(note)
        manifest = runner.describe(cells, command)
        if trials:
            manifest["tuning"] = trials
        if earlier and not software and (changed := changed_definitions(earlier, manifest)):
            progress.say(f"The code, data or options have changed since the last study here, for {changed}.")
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

    loader = threading.Thread(target=load, daemon=True)
    loader.start()
    yield
    loader.join()


def _results(manifest: dict[str, Any], read: Callable[[str], Record | None]) -> Results:
    return Results(**frames_of(manifest, read), record=manifest["record"])


def _write_tables(results: Results, store: Store, progress: Progress) -> None:
    """The tables go first, so that they are safe whatever happens to a figure."""
    with _publishing("Writing the tables", store, progress, outdated=OUTPUTS) as folder:
        write_tables(results, folder)


def _write_report(results: Results, store: Store, progress: Progress) -> None:
    with _publishing("Drawing the report", store, progress) as folder:
        write_report(results, folder)


@contextlib.contextmanager
def _publishing(what: str, store: Store, progress: Progress, outdated: Iterable[str] = ()) -> Iterator[Path]:
    kept: list[str] = []
    with progress.waiting(what), store.staging(kept, outdated) as folder:
        yield folder
    for name in kept:
        progress.say(f"A file had been changed since drbandit wrote it, and is kept as {name}.", urgent=True)
