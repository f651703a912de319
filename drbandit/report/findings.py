"""What a study found, in plain sentences."""

import collections
from typing import Any

from drbandit.analysis.formatting import counted, fixed, listed, number, rounds
from drbandit.analysis.guarantees import (
    CONSISTENT,
    HELD,
    HELD_FOR_FOUND,
    IDLE_UNKNOWN,
    TOO_FAST,
    UNDECIDED,
    UNTESTABLE,
)
from drbandit.analysis.intervals import FEWEST_FOR_MEDIAN
from drbandit.analysis.ranking import BEST, UNCLEAR, UNRANKED
from drbandit.analysis.results import Results
from drbandit.report.tables import by_contest, grouped, is_stated

_VERDICTS = {
    HELD: "held",
    HELD_FOR_FOUND: "held against the best value found, though OPT may be higher",
    CONSISTENT: "had alpha-regret whose growth fits the proven rate",
    TOO_FAST: "failed, with alpha-regret that grew faster than the proven rate",
    UNDECIDED: "could not be decided",
}


def extent(results: Results) -> str:
    runs = results.runs
    if runs.empty:
        return "No run finished."
    agents, problems = counted(runs["agent"].nunique(), "agent"), counted(runs["env"].nunique(), "problem")
    longest = rounds(runs["horizon"].max())
    return f"{counted(len(runs), 'run')} of {agents} on {problems}, up to T = {longest} rounds."


def findings(results: Results) -> list[str]:
    return [*winners(results), *guarantee_findings(results)]


def winners(results: Results) -> list[str]:
    sentences, contests = [], by_contest(results.ranking)
    for feedback, board in grouped(results.leaderboard, lambda row: row.feedback).items():
        own = [rows for (_, each), rows in contests.items() if each == feedback]
        verdict = _winner(own[0]) if len(own) == 1 else _champion(board, len(own))
        sentences.append(f"With {feedback} feedback, {verdict}")
    return sentences


def cautions(results: Results) -> list[str]:
    """What a reader must know before quoting the numbers."""
    sentences, statuses = [], collections.Counter(results.unfinished["status"])
    if statuses["failed"]:
        sentences.append(
            f"{counted(statuses['failed'], 'run')} failed. All figures are over finished runs only."
        )
    if statuses["missing"]:
        sentences.append(f"The study is incomplete, with {counted(statuses['missing'], 'run')} still to do.")
    if beaters := [series for series in results._series if series.excess]:
        agents, envs = (listed(dict.fromkeys(getattr(s, name) for s in beaters)) for name in ("agent", "env"))
        sentences.append(
            f"{agents} beat the best value found on {envs}, by up to "
            f"{number(max(series.excess for series in beaters))} a round. "
            "The true regret there is higher for every agent; the gaps between agents stand."
        )
    problems = list(results.problems.itertuples())
    if stated := [row.env for row in problems if is_stated(row)]:
        sentences.append(f"OPT on {listed(stated, most=3)} is the value that was stated, and is not proven.")
    if unproven := [row.env for row in problems if not (row.proven or is_stated(row))]:
        sentences.append(
            f"OPT is not proven on {listed(unproven, most=3)}. "
            "Regret there is against the best value found, so the true regret may be higher."
        )
    if lopsided := [s.agent for s in results._series if s.samples["regret"][s.horizons[-1]].lopsided]:
        sentences.append(
            f"A few runs dominate the mean regret of {listed(dict.fromkeys(lopsided), most=3)}: "
            "compare the median and the worst."
        )
    if rough := [row.env for row in results.rates.itertuples() if "limit_error" in row.note]:
        sentences.append(
            f"On {listed(dict.fromkeys(rough), most=3)}, the reference of offline_regret is too rough "
            "for some slopes: see their notes in rates.csv."
        )
    return sentences


def _winner(rows: list[Any]) -> str:
    best, *others = (row for row in rows if row.verdict != UNRANKED)
    result = f"a mean regret of {number(best.regret)} at T = {rounds(best.horizon)}"
    if not others:
        return f"{best.agent} had {result}."
    if tied := [row.agent for row in others if row.verdict == BEST]:
        return f"{listed([best.agent, *tied])} tied for the lead, with {result}."
    start = f"{best.agent} lost least, with {result}."
    if close := [row.agent for row in others if row.verdict == UNCLEAR]:
        return f"{start} The study cannot separate it from {listed(close)}."
    return f"{start} Next came {others[0].agent}, clearly behind at {number(others[0].regret)}."


def _champion(board: list[Any], problems: int) -> str:
    ranked = [row for row in board if row.compared]
    if not ranked:
        return f"the agents share none of the {problems} problems, so there is no overall ranking."
    best, *others = ranked
    if len(board) == 1:
        return f"{best.agent} was the only agent, on {problems} problems."
    wins = f"won {best.wins} of the {problems} problems"
    if not others:
        return f"{best.agent} {wins}. No other agent finished enough of them to be ranked."
    if not best.averaged:
        return f"{best.agent} had the best mean rank, {fixed(best.mean_rank)}, and {wins}."
    over = counted(best.averaged, "problem")
    start = f"{best.agent} had the lowest geometric mean regret over {over}, and {wins}."
    if close := [row.agent for row in others if not row.ratio_low > 1]:
        return f"{start} The study cannot separate it from {listed(close)}."
    return f"{start} Next came {others[0].agent}, with {number(others[0].ratio)} times its regret."


def guarantee_findings(results: Results) -> list[str]:
    """Nothing is claimed of a guarantee that its problem cannot test."""
    table, sentences = results.guarantees, []
    tested = table[table["held"] != UNTESTABLE]
    if len(tested):
        counts = collections.Counter(tested["held"])
        parts = [f"{counts[verdict]} {words}" for verdict, words in _VERDICTS.items() if counts[verdict]]
        sentences.append(f"Of {counted(len(tested), 'guarantee')} checked, {'; '.join(parts)}.")
    untested = table[table["held"] == UNTESTABLE]
    if len(untested):
        envs, agents = (listed(untested[name].unique(), most=3) for name in ("env", "agent"))
        whose = f" of {agents}" if tested["env"].isin(untested["env"]).any() else ""
        advice = "" if len(tested) else " The problems Hard[case=A] to Hard[case=D] can."
        sentences.append(f"{envs} cannot test the guarantee{whose}: not learning would pass too.{advice}")
    if unknown := list(table.loc[table["idle_share"].isna(), "env"].unique()):
        sentences.append(f"On {listed(unknown, most=3)}, {IDLE_UNKNOWN}: run the study again to find out.")
    return sentences


def sampling_caveat(results: Results) -> str:
    """An outcome of chance p is missed by n draws with chance (1 - p)^n."""
    samples = [sample for series in results._series for sample in series.samples["regret"].values()]
    if not samples:
        return ""
    draws, name = collections.Counter((sample.draws, sample.draw_name) for sample in samples).most_common(1)[
        0
    ][0]
    odds = round(1 / (1 - 0.5 ** (1 / draws)))
    holds = (
        "Those of medians do."
        if draws >= FEWEST_FOR_MEDIAN
        else (f"Those of medians do, and need {FEWEST_FOR_MEDIAN} {name}s.")
    )
    return (
        f"{counted(draws, name)} can miss a rare disaster, such as a poor local maximum: one that strikes 1 "
        f"{name} in {odds:,} goes unseen half the time. Intervals of means and their slopes do not allow for "
        f"that. {holds}"
    )
