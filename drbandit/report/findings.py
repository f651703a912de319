"""What a study found, in plain sentences."""

import math
from typing import Any

from drbandit.analysis.formatting import counted, fixed, listed, number, rounds
from drbandit.analysis.guarantees import HELD, IDLE_UNKNOWN, PLAIN_WORDS, TOO_EARLY, TOO_FAST, UNTESTABLE
from drbandit.analysis.leaderboard import measure_name
from drbandit.analysis.ranking import BEST, OVERSPENDS, UNCLEAR, UNRANKED
from drbandit.analysis.results import Results
from drbandit.report.tables import by_contest, grouped

_MOST_NAMES = 8
# What a reader might otherwise take these verdicts to mean.
_AFTERWORDS = {
    HELD: " A guarantee's rate is that of the shortfall from alpha, and none was left.",
    TOO_EARLY: " These horizons cannot say that it never will be.",
    TOO_FAST: " report.html has the figures.",
}


def extent(results: Results) -> str:
    runs = results.runs
    if runs.empty:
        return ""
    agents = counted(runs["agent"].nunique(), "agent")
    problems = counted(runs["env"].nunique(), "problem")
    longest = rounds(runs["horizon"].max())
    return f"{counted(len(runs), 'run')} of {agents} on {problems}, up to T = {longest} rounds."


def winners(results: Results) -> list[list[str]]:
    """For each feedback, a sentence on who lost least, and any others on the rest."""
    contests = by_contest(results.ranking)
    paragraphs = []
    for feedback, board in grouped(results.leaderboard, lambda row: row.feedback).items():
        own = [rows for (_, each), rows in contests.items() if each == feedback]
        if len(own) == 1:
            first, *rest = _winner(own[0])
        else:
            first, *rest = _champion(board, len(own), measure_name(results._series))
        if overspenders := [row.agent for row in board if row.overspent]:
            rest.append(f"Not ranked, for overspending that does not fade: {listed(overspenders)}.")
        paragraphs.append([f"With {feedback} feedback, {first}", *rest])
    return paragraphs


def winners_besides(results: Results, said: list[str]) -> list[str]:
    """A paragraph for each feedback of which the sentences `said` do not speak already."""
    return [" ".join(sentences) for sentences in winners(results) if sentences[0] not in said]


def _winner(rows: list[Any]) -> list[str]:
    ranked = [row for row in rows if row.verdict not in (UNRANKED, OVERSPENDS)]
    if not ranked:
        return [f"no agent kept the budget at T = {rounds(rows[0].horizon)}."]
    best, *others = ranked
    result = f"{_outcome(best)} at T = {rounds(best.horizon)}"
    if not others:
        return [f"{best.agent} had {result}."]
    if tied := [row.agent for row in others if row.verdict == BEST]:
        return [f"{listed([best.agent, *tied])} tied for the lead, with {result}."]
    charge = " once overspending is charged for" if _is_priced(best) else ""
    start = f"{best.agent} lost least{charge}, with {result}."
    if close := [row.agent for row in others if row.verdict == UNCLEAR]:
        return [start, f"The study cannot separate it from {listed(close)}."]
    second = others[0]
    behind = f"with {_outcome(second)}" if _is_priced(second) else f"at {number(second.regret)}"
    return [start, f"Next came {second.agent}, clearly behind {behind}."]


def _outcome(row: Any) -> str:
    violation = f" and a violation of {number(row.violation)}" if _is_priced(row) else ""
    return f"a mean regret of {number(row.regret)}{violation}"


def _is_priced(row: Any) -> bool:
    return not math.isnan(row.violation)


def _champion(board: list[Any], problems: int, measure: str) -> list[str]:
    ranked = [row for row in board if row.compared]
    if all(row.overspent for row in board):
        return [f"no agent kept the budget on all of the {problems} problems."]
    if not ranked:
        return [f"the agents share none of the {problems} problems, so there is no overall ranking."]
    best, *others = ranked
    if len(board) == 1:
        return [f"{best.agent} was the only agent, on {problems} problems."]
    wins = f"won {best.wins} of the {problems} problems"
    if _is_priced(best):
        wins += f", with a mean violation of {number(best.violation)}"
    if not others:
        return [f"{best.agent} {wins}.", "No other agent could be ranked."]
    if not best.averaged:
        return [f"{best.agent} had the best mean rank, {fixed(best.mean_rank)}, and {wins}."]
    over = counted(best.averaged, "problem")
    start = f"{best.agent} had the lowest geometric mean {measure} over {over}, and {wins}."
    if close := [row.agent for row in others if not row.ratio_low > 1]:
        return [start, f"The study cannot separate it from {listed(close)}."]
    return [start, f"Next came {others[0].agent}, with {number(others[0].ratio)} times its {measure}."]


def guarantee_findings(results: Results) -> list[str]:
    """A sentence for each verdict. Nothing is claimed of a guarantee that its problem cannot test."""
    table = results.guarantees
    tested = table[table["held"] != UNTESTABLE]
    by_verdict = grouped(tested, lambda row: row.held)
    sentences = []
    for verdict, words in PLAIN_WORDS.items():
        if rows := by_verdict.get(verdict):
            count = f"{len(rows)} of {counted(len(tested), 'guarantee')}"
            is_everyones = len(rows) == len(table) > 1 and verdict != TOO_FAST
            whose = "" if is_everyones else f" ({_whose(rows, results)})"
            sentences.append(f"{count}{whose}: {words}.{_AFTERWORDS.get(verdict, '')}")
    untested = table[table["held"] == UNTESTABLE]
    if len(untested):
        envs = listed(untested["env"].unique(), most=3)
        is_partial = tested["env"].isin(untested["env"]).any()
        whose = f" of {listed(untested['agent'].unique(), most=3)}" if is_partial else ""
        advice = "" if len(tested) else f" The problems {_testing_problems(results)} can."
        sentences.append(f"{envs} cannot test the guarantee{whose}: not learning would pass too.{advice}")
    if unknown := list(table.loc[table["idle_share"].isna(), "env"].unique()):
        sentences.append(f"On {listed(unknown, most=3)}, {IDLE_UNKNOWN}: run the study again to find out.")
    return sentences + _outside(results)


def _testing_problems(results: Results) -> str:
    plays_sets = not math.isnan(results._series[0].problem.greedy)
    return "Needles[case=A] and Needles[case=B]" if plays_sets else "Hard[case=A] to Hard[case=D]"


def _whose(rows: list[Any], results: Results) -> str:
    """An agent's feedback and problem are named only where its verdicts differ."""
    names = []
    for agent in dict.fromkeys(row.agent for row in rows):
        own = [row for row in rows if row.agent == agent]
        claimed = results.guarantees[results.guarantees["agent"] == agent]
        feedbacks = dict.fromkeys(row.feedback for row in own)
        envs = dict.fromkeys(row.env for row in own)
        name = agent
        if len(feedbacks) < claimed["feedback"].nunique():
            name += f" under {listed(feedbacks)} feedback"
        if len(envs) < claimed["env"].nunique():
            name += f" on {listed(envs, most=2)}"
        names.append(name)
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = ["and others"]
    return "; ".join(names)


def _outside(results: Results) -> list[str]:
    agents: dict[str, dict[str, None]] = {}
    for series in results._series:
        if series.outside:
            agents.setdefault(series.outside, {})[series.agent] = None
    return [
        f"Some runs are outside the guarantee of {listed(own)}: {reason}." for reason, own in agents.items()
    ]
