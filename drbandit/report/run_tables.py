"""Tables about the runs themselves: where their regret and time went, and which did not finish."""

from typing import Any

import pandas as pd

from drbandit.analysis.formatting import MISSING, counted, duration, listed, number, rounds
from drbandit.analysis.ranking import contests, shared_horizon
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, commit_round, split_regret
from drbandit.report.tables import AGENT, Cells, Row, Table, grouped, table_of

_MOST_REASONS = 3


def split_tables(results: Results) -> dict[tuple[str, str], Table]:
    """At the horizon that the chart along a run shows."""
    tables = {}
    for key, rivals in contests(results._series).items():
        horizon = shared_horizon(rivals)
        splits = [_split(series, horizon) for series in rivals if horizon in series.horizons]
        if rows := [(cells, "") for cells in splits if cells]:
            tables[key] = table_of("", rows)
    return tables


def _split(series: Series, horizon: int) -> Cells | None:
    parts = split_regret(series, horizon)
    if parts is None:
        return None
    before, after = parts
    has_share = before > 0 and after >= 0
    return {
        AGENT: series.agent,
        "T": rounds(horizon),
        "commit round": number(commit_round(series, horizon)),
        "regret exploring": number(before),
        "regret committed": number(after),
        "share of regret from exploring": f"{before / (before + after):.0%}" if has_share else MISSING,
    }


def time_table(results: Results) -> Table:
    by_agent = results.runs[["agent", "path", "seconds"]].groupby("agent", sort=False, observed=True)
    rows = [
        Row([str(agent), listed(own["path"].unique()), f"{len(own):,}", duration(own["seconds"].sum())])
        for agent, own in by_agent
    ]
    return Table("", [AGENT, "path", "runs", "time in all"], rows)


def tuning_table(results: Results) -> Table:
    trials: Any = [] if results.tuning is None else results.tuning.itertuples()
    rows = []
    for trial in trials:
        chosen = "yes" if trial.chosen else ""
        cells = [trial.agent, trial.candidate, chosen, number(trial.score), trial.feedback, str(trial.runs)]
        rows.append(Row(cells))
    return Table("", [AGENT, "candidate", "chosen", "held-out regret", "feedback", "runs"], rows)


def unfinished_table(results: Results) -> Table:
    """A row for each status, agent and feedback, failures first. unfinished.csv has every run."""
    rows = []
    groups = grouped(results.unfinished, lambda row: (row.status, row.agent, row.feedback))
    for key, runs in sorted(groups.items(), key=lambda item: item[0][0]):
        reasons = list(dict.fromkeys(run.reason for run in runs if pd.notna(run.reason) and run.reason))
        if len(reasons) > _MOST_REASONS:
            reasons[_MOST_REASONS:] = [f"and {counted(len(reasons) - _MOST_REASONS, 'more reason')}"]
        names = dict.fromkeys(run.env for run in runs)
        everywhere = len(names) > 1 and set(names) == set(results.problems["env"])
        envs = "every problem" if everywhere else listed(names, most=3)
        rows.append(Row([*key, envs, str(len(runs)), "\n".join(reasons)]))
    return Table("", ["status", AGENT, "feedback", "problem", "runs", "reason"], rows)
