"""Tuned values that lie at the edge of those tried, so that a better one may lie beyond."""

from typing import NamedTuple

import pandas as pd

from drbandit.analysis.sweeps import are_numbers


class Edge(NamedTuple):
    agent: str
    option: str
    value: float
    # "smallest" or "largest"
    side: str


def tuning_edges(tuning: pd.DataFrame) -> dict[Edge, list[str]]:
    """Each with the feedbacks under which it was chosen."""
    edges: dict[Edge, list[str]] = {}
    columns = [column for column in tuning if column.startswith("agent.")]
    for key, tried in tuning.groupby(["agent", "feedback"], sort=False, observed=True):
        agent, feedback = map(str, key)
        for _, winner in tried[tried["chosen"]].iterrows():
            for column in columns:
                if side := _side(tried, winner, column):
                    edge = Edge(agent, column.removeprefix("agent."), winner[column], side)
                    edges.setdefault(edge, []).append(feedback)
    return edges


def _side(tried: pd.DataFrame, winner: pd.Series, column: str) -> str:
    values = tried[column].dropna()
    chosen = winner[column]
    if pd.isna(chosen) or not are_numbers(values.tolist()) or values.nunique() < 2:
        return ""
    # Where another value did just as well, the option made no difference.
    if (tried.loc[tried[column] != chosen, "score"] == winner["score"]).any():
        return ""
    if chosen == values.max():
        return "largest"
    # Few options go below zero.
    return "smallest" if chosen == values.min() and chosen != 0 else ""
