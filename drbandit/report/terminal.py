"""The summary that a study prints: the answer, a table for each problem and feedback, and what to know."""

import math
import re
import sys
import textwrap
from typing import Any

from drbandit.analysis.formatting import (
    MISSING,
    counted,
    encodable,
    exponent,
    fixed,
    listed,
    number,
    printable,
)
from drbandit.analysis.intervals import Estimate
from drbandit.analysis.ranking import OVERSPENDS, UNCLEAR, UNRANKED
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.metrics import METRICS
from drbandit.report.answer import answer
from drbandit.report.cautions import cautions, sampling_caveat
from drbandit.report.findings import extent, guarantee_findings, winners_besides
from drbandit.report.run_tables import unfinished_table
from drbandit.report.tables import (
    AGENT,
    Table,
    by_contest,
    leaderboard_tables,
    problem_description,
    ranking_tables,
    table_of,
)
from drbandit.report.theory_tables import slopes_of

_WIDTH = 100
_SCREEN_LINES = 30
# With more rows than this, several problems are shown only as their leaderboard.
_MOST_ROWS = 48
_MOST_NOTES = 6
# Two slopes that differ by less say the same thing.
_SAME_SLOPE = 0.015
_REMARKS = {UNCLEAR: "not separated from #1", UNRANKED: "no run at this T", OVERSPENDS: "overspends"}
_BOUND = "alpha-regret bound"
_REGRET = "Regret is the reward lost over T rounds, against the best fixed action."
_DYNAMIC = "Dynamic regret is against each round's own best action."
_PRICES = (
    "Violation is the spending beyond the allowance. Agents are ranked by charged regret, which adds it at "
    "what the optimum earns for each unit."
)


def summary(results: Results) -> str:
    """Return the text that a study prints: its answer, its rankings and rates, and its cautions.

    Parameters
    ----------
    results : Results
        What `drbandit.run_study` or `drbandit.study.load_results` returned.

    Returns
    -------
    str
        Plain text. A character that `sys.stdout` cannot write is given as an escape.
    """
    featured = results._featured
    headline, *details = answer(results)
    boards = list(leaderboard_tables(featured).values())
    is_detailed = not boards or len(featured.ranking) <= _MOST_ROWS
    blocks = [_wrapped(headline), _wrapped(" ".join([*_terms(featured), *details]))]
    if is_detailed:
        blocks += _problems(featured)
    if len(featured._agents) > 1 or not is_detailed:
        blocks += map(_set, boards)
    leaders = []
    # On one problem, the tables show who lost least.
    if boards and len(featured._agents) > 1:
        leaders = winners_besides(featured, [headline, *details])
    sentences = [
        extent(featured) if is_detailed else f"{extent(featured)} report.html has each problem.",
        _also_played(results),
        *leaders,
        *guarantee_findings(featured),
        *cautions(featured),
        *_agent_notes(featured),
        *_unfinished(featured),
        *_study_notes(results),
        sampling_caveat(featured),
    ]
    blocks.append("\n".join(_wrapped(sentence, "- ") for sentence in sentences if sentence))
    text = "\n\n".join(filter(None, blocks))
    has_scrolled_away = len(text.splitlines()) > _SCREEN_LINES
    return f"{text}\n\n{_wrapped(f'In short: {headline}')}" if has_scrolled_away else text


def _terms(results: Results) -> list[str]:
    terms = {_REGRET: bool(results._series), _DYNAMIC: results._changing, _PRICES: results._priced}
    return [term for term, is_needed in terms.items() if is_needed]


def _brief_envs(results: Results) -> list[str]:
    shown = set(results._featured.problems["env"])
    return [env for env in results.problems["env"] if env not in shown]


def _also_played(results: Results) -> str:
    envs = _brief_envs(results)
    return f"{listed(envs)} was played too: its rows are in report.html and the CSV files." if envs else ""


def _study_notes(results: Results) -> list[str]:
    brief = _brief_envs(results)
    return [note for note in results.record.get("notes", []) if not any(env in note for env in brief)]


def _problems(results: Results) -> list[str]:
    """For each problem: what it is, a ranking for each feedback, and any rates that differ from regret's."""
    rankings = ranking_tables(results)
    placings = by_contest(results.ranking)
    slopes = slopes_of(results)
    by_key = {series.key: series for series in results._series}
    blocks = []
    last_description = ""
    for env in dict.fromkeys(series.env for series in results._series):
        own = [series for series in results._series if series.env == env]
        # A sweep's problems are often described alike.
        if (description := problem_description(own[0].problem)) != last_description:
            blocks.append(_wrapped(f"{env} is {description}"))
        last_description = description
        for (own_env, feedback), table in rankings.items():
            if own_env != env:
                continue
            rows = []
            for placing, row in zip(placings[env, feedback], table.rows, strict=True):
                series = by_key[env, placing.agent, feedback]
                cells = dict(zip(table.columns, row.cells, strict=True))
                rows.append((_placing(placing, cells, series, slopes[series.key]), ""))
            blocks.append(_set(table_of(table.title, rows, _unwanted(results, own))))
        if other_rates := _other_rates(own, slopes):
            blocks.append(_set(other_rates))
    return blocks


def _placing(row: Any, cells: dict[str, str], series: Series, slopes: dict[str, Estimate]) -> dict[str, str]:
    """Without the intervals of means: a remark says where the best agent's lead is within them."""
    return {
        "#": cells["rank"],
        AGENT: row.agent,
        "mean regret": number(row.regret),
        "violation": number(row.violation),
        "charged regret": number(row.charged_regret),
        "median": number(row.median),
        "worst": number(row.worst),
        "dynamic regret": number(row.dynamic_regret),
        "regret grows as": _power(slopes["regret"]),
        _BOUND: _theory(series),
        "time a round": cells["time a round"],
        "queries a round": number(row.queries_per_round),
        "": _REMARKS.get(row.verdict, ""),
    }


def _unwanted(results: Results, own: list[Series]) -> list[str]:
    """The columns that would say nothing about this problem."""
    unwanted = ["median", "worst"] if own[0].is_priced else ["violation", "charged regret"]
    if not own[0].problem.changing:
        unwanted.append("dynamic regret")
    if own[0].is_priced or all(len(series.horizons) == 1 for series in own):
        unwanted += ["regret grows as", _BOUND]
    if not (results.ranking["queries_per_round"] > 0).any():
        unwanted.append("queries a round")
    return unwanted


def _other_rates(own: list[Series], slopes: dict[Any, dict[str, Estimate]]) -> Table | None:
    """The metrics whose growth, for some agent, adds to what the rankings show."""
    metrics = [
        metric
        for metric in slopes[own[0].key]
        if any(_adds_to_regret(series, metric, slopes[series.key]) for series in own)
    ]
    rows = []
    for series in own:
        cells = {METRICS[metric].label: _power(slopes[series.key][metric]) for metric in metrics}
        if set(cells.values()) - {MISSING}:
            row = {AGENT: series.agent, "feedback": series.feedback, **cells, _BOUND: _theory(series)}
            rows.append((row, ""))
    unwanted = [_BOUND] if metrics == ["violation"] else []
    return table_of(f"{own[0].env}: how the other measures grow", rows, unwanted) if rows else None


def _adds_to_regret(series: Series, metric: str, slopes: dict[str, Estimate]) -> bool:
    slope = slopes[metric].value
    if math.isnan(slope) or (metric == "alpha_regret" and math.isnan(series.theory)):
        return False
    return series.is_priced or not abs(slope - slopes["regret"].value) < _SAME_SLOPE


def _theory(series: Series) -> str:
    if math.isnan(series.theory):
        return "outside" if series.outside else MISSING
    return f"T^({exponent(series.theory)})"


def _power(slope: Estimate) -> str:
    if math.isnan(slope.value):
        return MISSING
    if math.isnan(slope.high):
        return f"T^({fixed(slope.value)} +- ?)"
    margin = fixed(slope.high - slope.value)
    return f"T^({fixed(slope.value)})" if margin == "0.00" else f"T^({fixed(slope.value)} +- {margin})"


def _agent_notes(results: Results) -> list[str]:
    """A sentence for each thing that agents said. Notes that differ only in their numbers count as one."""
    speakers: dict[tuple[str, str], list[Series]] = {}
    for series in results._series:
        if note := series.agent_note():
            speakers.setdefault((re.sub(r"\d", "", note), series.agent), []).append(series)
    agents: dict[str, list[str]] = {}
    for (_, agent), own in speakers.items():
        feedbacks = listed(dict.fromkeys(series.feedback for series in own))
        first, *others = dict.fromkeys(series.agent_note() for series in own)
        more = " (and the like in other runs)" if others else ""
        agents.setdefault(f"with {feedbacks} feedback: {first}{more}", []).append(agent)
    sentences = [f"{listed(own)}, {said}." for said, own in agents.items()]
    if len(sentences) > _MOST_NOTES:
        sentences[_MOST_NOTES:] = ["report.html has more notes from the agents."]
    return sentences


def _unfinished(results: Results) -> list[str]:
    sentences = []
    for cells, _ in unfinished_table(results).named_rows():
        status = cells["status"].capitalize()
        runs = f"{counted(int(cells['runs']), 'run')} of {cells['agent']}"
        is_only_problem = list(results.problems["env"]) == [cells["problem"]]
        where = "" if is_only_problem else f" on {cells['problem']}"
        reason = cells["reason"].partition("\n")[0]
        sentences.append(f"{status} with {cells['feedback']} feedback, {runs}{where}: {reason}")
    return sentences


def _set(table: Table) -> str:
    marks, notes = table.footnotes()
    lines = [table.columns, *([_plain(cell) for cell in row.cells] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = [_plain(table.title)]
    for cells, mark in zip(lines, ["", *marks], strict=True):
        padded = [
            cell.rjust(width) if numeric else cell.ljust(width)
            for cell, width, numeric in zip(cells, widths, table.numeric, strict=True)
        ]
        text.append("  ".join(["", *padded, f"({mark})" if mark else ""]).rstrip())
    return "\n".join(text + [_wrapped(note, "  ") for note in notes])


def _plain(text: str) -> str:
    """Escaped before it is padded, so that columns stay straight."""
    return encodable(printable(text), sys.stdout)


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        _plain(text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
