"""What a reader must know before quoting a study's numbers."""

import collections

from drbandit.analysis.collect import completed_problems
from drbandit.analysis.formatting import counted, listed, number, option_value
from drbandit.analysis.intervals import FEWEST_FOR_MEDIAN
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.analysis.tuning_edges import tuning_edges
from drbandit.report.tables import is_stated


def cautions(results: Results) -> list[str]:
    return [*_unfinished(results), *_tuning(results), *_references(results), *_statistics(results)]


def sampling_caveat(results: Results) -> str:
    """An outcome of chance p is missed by n draws with chance (1 - p)^n."""
    samples = [sample for series in results._series for sample in series.samples["regret"].values()]
    if not samples:
        return ""
    sizes = collections.Counter((sample.draws, sample.draw_name) for sample in samples)
    draws, name = max(sizes, key=sizes.__getitem__)
    odds = round(1 / (1 - 0.5 ** (1 / draws)))
    need = "" if draws >= FEWEST_FOR_MEDIAN else f", and need {FEWEST_FOR_MEDIAN} {name}s"
    return (
        f"{counted(draws, name)} can miss a rare disaster, such as a poor local maximum: one that strikes 1 "
        f"{name} in {odds:,} goes unseen half the time. Intervals of means and their slopes do not allow for "
        f"that. Those of medians do{need}."
    )


def _unfinished(results: Results) -> list[str]:
    statuses = collections.Counter(results.unfinished["status"])
    sentences = []
    if failed := statuses["failed"]:
        sentences.append(f"{counted(failed, 'run')} failed. All figures are over finished runs only.")
    if missing := statuses["missing"]:
        sentences.append(f"The study is incomplete, with {counted(missing, 'run')} still to do.")
    return sentences


def _tuning(results: Results) -> list[str]:
    edges = {} if results.tuning is None else tuning_edges(results.tuning)
    return [
        f"Tuning chose {edge.option}={option_value(edge.value)} for {edge.agent} with {listed(feedbacks)} "
        f"feedback. That is the {edge.side} value tried, at the edge of its grid, so a better one may "
        "lie beyond."
        for edge, feedbacks in edges.items()
    ]


def _references(results: Results) -> list[str]:
    sentences = []
    if beaters := [series for series in results._series if series.excess]:
        agents = listed(dict.fromkeys(series.agent for series in beaters))
        envs = listed(dict.fromkeys(series.env for series in beaters))
        most = number(max(series.excess for series in beaters))
        sentences.append(
            f"{agents} beat the best value found on {envs}, by up to {most} a round. "
            "The true regret there is higher for every agent; the gaps between agents stand."
        )
    problems = list(completed_problems(results.problems).itertuples())
    if stated := [str(row.env) for row in problems if is_stated(row)]:
        sentences.append(f"OPT on {listed(stated, most=3)} is the value that was stated, and is not proven.")
    if unproven := [str(row.env) for row in problems if not (row.proven or is_stated(row))]:
        sentences.append(
            f"OPT is not proven on {listed(unproven, most=3)}. "
            "Regret there is against the best value found, so the true regret may be higher."
        )
    if rising := [str(row.env) for row in problems if row.seems_monotone]:
        sentences.append(
            f"Agents are told that the reward of {listed(rising, most=3)} is not monotone, though it rose at "
            "every point of the action set that was tried. If your setting takes it as monotone, give the "
            "problem assume_monotone=true."
        )
    return sentences


def _is_lopsided(series: Series) -> bool:
    longest = series.horizons[-1]
    return series.samples["regret"][longest].lopsided


def _statistics(results: Results) -> list[str]:
    sentences = []
    lopsided = [series for series in results._series if _is_lopsided(series)]
    if lopsided:
        agents = listed(dict.fromkeys(series.agent for series in lopsided), most=3)
        envs = listed(dict.fromkeys(series.env for series in lopsided), most=3)
        sentences.append(
            f"A few runs dominate the mean regret of {agents} on {envs}: compare the median and the worst."
        )
    rough = [str(rate.env) for rate in results.rates.itertuples() if "limit_error" in str(rate.note)]
    if rough:
        sentences.append(
            f"On {listed(dict.fromkeys(rough), most=3)}, the reference of offline_regret is too rough "
            "for some slopes: see their notes in rates.csv."
        )
    return sentences
