"""Tables about the runs themselves: where their regret and time went, and which did not finish."""

import pandas as pd

from drbandit.analysis.formatting import MISSING, counted, listed, number, rounds
from drbandit.analysis.results import Results
from drbandit.analysis.series import commit_round, split_regret
from drbandit.report.tables import AGENT, Row, Table, grouped

_MOST_REASONS = 3


def split_tables(results: Results) -> dict[tuple[str, str], Table]:
    """At the longest horizon at which each agent committed."""
    columns = [AGENT, "T", "commit round", "regret exploring", "regret committed", "share exploring"]
    tables: dict[tuple[str, str], Table] = {}
    for series in results._series:
        horizon = series.horizons[-1]
        if parts := split_regret(series, horizon):
            before, after = parts
            share = f"{before / (before + after):.0%}" if before > 0 and after >= 0 else MISSING
            cells = [rounds(horizon), number(commit_round(series, horizon)), number(before), number(after)]
            table = tables.setdefault((series.env, series.feedback), Table("", columns, []))
            table.rows.append(Row([series.agent, *cells, share]))
    return tables


def time_table(results: Results) -> Table:
    runs, rows = results.runs, []
    # Rounds after a commit are added up, not played.
    played = (runs["commit_round"].astype(float) + 1).fillna(runs["horizon"])
    for agent, own in runs.assign(played=played).groupby("agent", sort=False):
        longest = own[own["horizon"] == own["horizon"].max()]
        pace = 1e6 * (longest["seconds"] / longest["played"]).median()
        figures = [f"{len(own):,}", number(own["seconds"].sum()), rounds(own["horizon"].max())]
        figures += [number(longest["seconds"].median()), number(pace)]
        rows.append(Row([str(agent), listed(own["path"].unique()), *figures]))
    columns = [AGENT, "path", "runs", "seconds in all", "longest T", "seconds a run", "microseconds a round"]
    return Table("", columns, rows)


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
