"""A study's stored results, and the tables that follow from them."""

import dataclasses
from functools import cached_property
from typing import Any

import pandas as pd

from drbandit.analysis.guarantees import guarantee_table
from drbandit.analysis.leaderboard import leaderboard_table
from drbandit.analysis.ranking import ranking_table
from drbandit.analysis.rates import rate_table
from drbandit.analysis.series import KEY, Series, collect
from drbandit.analysis.sweeps import tuned_names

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
    """Pandas frames with the columns of the CSV files of the same names; `runs` also has `seconds`.

    `tuning` is None unless the study chose an option.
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
        """Each run's `path` and `seconds`: the only results that differ between reruns."""
        return self.runs[[*RUN, *(["instance"] if "instance" in self.runs else []), "path", "seconds"]]

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The growth of each regret with the horizon, beside the theory's exponent."""
        return rate_table(self._series)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The agents on each problem, best first, with their paired gap to the best."""
        return ranking_table(self._series)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """The agents over all problems, best first."""
        return leaderboard_table(self._series)

    @cached_property
    def guarantees(self) -> pd.DataFrame:
        """Each guarantee that covers a series of runs, and whether it held."""
        return guarantee_table(self._series)

    @cached_property
    def _series(self) -> list[Series]:
        """This and the members below serve `plot` and `report`, and are not public."""
        return collect(self.runs, self.curves, self.problems, self.unfinished)

    @cached_property
    def _standing(self) -> list[str]:
        """Every agent: those that win a problem first, then by mean rank."""
        ranks = self.ranking["rank"].astype(float).groupby(self.ranking["agent"], sort=False)
        merits = pd.DataFrame({"never wins": ranks.min() != 1, "mean rank": ranks.mean()})
        return list(merits.sort_values(["never wins", "mean rank"], kind="stable").index)

    @cached_property
    def _changing(self) -> bool:
        return any(series.problem.changing for series in self._series)

    def _shown(self, agent: str, feedback: str) -> str:
        """An agent's name in a table or figure, which gives what was tuned."""
        return self._tuned_names.get((agent, feedback), agent)

    @cached_property
    def _tuned_names(self) -> dict[tuple[str, str], str]:
        return {} if self.tuning is None else tuned_names(self.tuning)

    def _curves_of(self, series: Series, horizon: int) -> pd.DataFrame | None:
        rows = self._curve_rows.get((series.env, series.agent, series.feedback, horizon))
        return None if rows is None else self.curves.iloc[rows]

    @cached_property
    def _curve_rows(self) -> dict[Any, Any]:
        return self.curves.groupby([*KEY, "horizon"], observed=True).indices

    def __repr__(self) -> str:
        return f"<Results: {len(self.runs)} runs finished, {len(self.unfinished)} not>"
