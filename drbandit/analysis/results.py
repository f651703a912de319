"""A study's stored results, and the tables that follow from them."""

import dataclasses
from functools import cached_property
from typing import Any

import pandas as pd

from drbandit.analysis.collect import collect
from drbandit.analysis.guarantees import guarantee_table
from drbandit.analysis.leaderboard import leaderboard_table
from drbandit.analysis.ranking import ranking_table
from drbandit.analysis.rates import rate_table
from drbandit.analysis.series import KEY, Series

RUN = [*KEY, "horizon", "seed"]
TUNING = ["agent", "feedback", "candidate", "score", "runs", "chosen"]
_FRAMES = {
    "runs": [
        *RUN,
        "regret",
        "alpha_regret",
        "offline_regret",
        "theory",
        "agent_alpha",
        "commit_round",
        "explore_regret",
        "path",
        "seconds",
    ],
    "curves": [*RUN, "round", "regret"],
    "problems": ["env", "case", "alpha", "dim", "optimum", "upper_bound", "proven", "limit", "limit_error"],
    "unfinished": [*RUN, "status", "reason"],
}


@dataclasses.dataclass(eq=False, repr=False)
class Results:
    """A study's results, as pandas frames with the columns of the CSV files of the same names.

    `drbandit.run_study` and `drbandit.study.load_results` return one. To report on part of a study, pass
    fewer `runs` to `dataclasses.replace`: the tables are then worked out from those alone.

    Parameters
    ----------
    runs : pandas.DataFrame
        A row for each finished run, with its regrets and its other metrics. Unlike `runs.csv`, it has
        `seconds`.
    curves : pandas.DataFrame
        Each run's regrets and violation up to `round`, at rounds along the run.
    problems : pandas.DataFrame
        A row for each problem, with its case, its optimum and whether that is proven.
    unfinished : pandas.DataFrame
        A row for each run that was skipped, failed or is still to do, with the reason.
    record : dict
        The study's `command`, the `versions` of the packages that played it, and its `notes`.
    tuning : pandas.DataFrame or None
        A row for each candidate of a tuned agent, with its score. None if nothing was tuned.

    Examples
    --------
    >>> import drbandit as dr
    >>> study = dict(env=["Hard[dim=10]", "Hard[dim=20]"], agent=["etc", "fkm"], feedback="bandit")
    >>> results = dr.run_study(**study, horizons=[100, 1000], seeds=2, report=False, quiet=True)
    >>> len(results.runs)
    16
    >>> slopes = results.rates.query("metric == 'regret'")[["env", "agent", "slope"]]
    >>> len(slopes)
    4
    """

    runs: pd.DataFrame
    curves: pd.DataFrame
    problems: pd.DataFrame
    unfinished: pd.DataFrame
    record: dict[str, Any]
    tuning: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        for name, columns in _FRAMES.items():
            frame = getattr(self, name)
            missing = [column for column in columns if column not in frame]
            if missing and len(frame):
                raise ValueError(f"{name} has no column {missing[0]!r}")
            if missing:
                setattr(self, name, pd.DataFrame(columns=columns))

    @property
    def timings(self) -> pd.DataFrame:
        """A row for each run, with its `path` and its `seconds`, which alone differ between reruns."""
        instance = ["instance"] if "instance" in self.runs else []
        return self.runs[[*RUN, *instance, "path", "seconds"]]

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A row for each problem, agent, feedback and metric, with its `slope` against the horizon."""
        return rate_table(self._series)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each agent on each problem and feedback, best first, with its paired gap to the best."""
        return ranking_table(self._series)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """A row for each agent and feedback, over all the problems, best first."""
        return leaderboard_table(self._series)

    @cached_property
    def guarantees(self) -> pd.DataFrame:
        """A row for each guarantee that covers an agent's runs on a problem, with the verdict in `held`."""
        return guarantee_table(self._series)

    @cached_property
    def _series(self) -> list[Series]:
        """This and the members below serve `plot` and `report`, and are not public."""
        return collect(self.runs, self.curves, self.problems, self.unfinished)

    @cached_property
    def _featured(self) -> "Results":
        """Less the problems that the record calls `brief`. Of those, a summary gives only the failures."""
        brief = self.record.get("brief", [])
        is_brief = self.runs["env"].isin(brief)
        if is_brief.all() or not is_brief.any():
            return self
        is_declined = self.unfinished["env"].isin(brief) & (self.unfinished["status"] == "skipped")
        return dataclasses.replace(
            self,
            runs=self.runs[~is_brief],
            problems=self.problems[~self.problems["env"].isin(brief)],
            unfinished=self.unfinished[~is_declined],
        )

    @cached_property
    def _standing(self) -> list[str]:
        """Every agent: those that win a problem first, then by mean rank."""
        ranks = self.ranking["rank"].astype(float).groupby(self.ranking["agent"], sort=False)
        merits = pd.DataFrame({"never wins": ranks.min() != 1, "mean rank": ranks.mean()})
        return list(merits.sort_values(["never wins", "mean rank"], kind="stable").index)

    @cached_property
    def _agents(self) -> list[str]:
        """In the study's order."""
        return list(dict.fromkeys(series.agent for series in self._series))

    @cached_property
    def _changing(self) -> bool:
        return any(series.problem.changing for series in self._series)

    @cached_property
    def _priced(self) -> bool:
        return any(series.is_priced for series in self._series)

    def _curves_of(self, series: Series, horizon: int) -> pd.DataFrame | None:
        rows = self._curve_rows.get((series.env, series.agent, series.feedback, horizon))
        return None if rows is None else self.curves.iloc[rows]

    @cached_property
    def _curve_rows(self) -> dict[Any, Any]:
        return self.curves.groupby([*KEY, "horizon"], observed=True).indices

    def __repr__(self) -> str:
        return f"<Results: {len(self.runs)} runs finished, {len(self.unfinished)} not>"
