"""Tables about the runs themselves: where their regret and time went, and which did not finish."""

import pandas as pd

from drbandit.analysis.formatting import MISSING, counted, duration, listed, number, rounds
from drbandit.analysis.ranking import contests, shared_horizon
from drbandit.analysis.results import Results
from drbandit.analysis.series import commit_round, split_regret
from drbandit.report.tables import AGENT, Row, Table, grouped

_MOST_REASONS = 3


def split_tables(results: Results) -> dict[tuple[str, str], Table]:
    """At the horizon that the chart along a run shows."""
    columns = [
        AGENT,
        "T",
        "commit round",
        "regret exploring",
        "regret committed",
        "share of regret from exploring",
    ]
    tables: dict[tuple[str, str], Table] = {}
    for key, rivals in contests(results._series).items():
        horizon = shared_horizon(rivals)
        for series in rivals:
            if horizon in series.horizons and (parts := split_regret(series, horizon)):
                before, after = parts
                share = f"{before / (before + after):.0%}" if before > 0 and after >= 0 else MISSING
                cells = [rounds(horizon), *map(number, (commit_round(series, horizon), before, after)), share]
                name = results._shown(series.agent, series.feedback)
                tables.setdefault(key, Table("", columns, [])).rows.append(Row([name, *cells]))
    return tables


def time_table(results: Results) -> Table:
    rows = [
        Row([str(agent), listed(own["path"].unique()), f"{len(own):,}", duration(own["seconds"].sum())])
        for agent, own in results.runs[["agent", "path", "seconds"]].groupby(
            "agent", sort=False, observed=True
        )
    ]
    return Table("", [AGENT, "path", "runs", "time in all"], rows)


def tuning_table(results: Results) -> Table:
    rows = [
        Row([row.candidate, "yes" if row.chosen else "", number(row.score), row.feedback, str(row.runs)])
        for row in ([] if results.tuning is None else results.tuning.itertuples())
    ]
    return Table("", ["candidate", "chosen", "held-out regret", "feedback", "runs"], rows)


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
