"""Which search `auto` runs for a task."""

import dataclasses
import functools
import math

from numpy.random import Generator

from drbandit.agents.auto.inner_ascent import inner_ascent
from drbandit.agents.auto.vertex_search import Bend, VertexSearch
from drbandit.agents.bayes import MAX_DIM, Bayes
from drbandit.agents.bayes.response import ON_SETS
from drbandit.agents.linear_thompson import LinearThompson
from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, SETS, Task
from drbandit.offline.auto.blocks import Solo, holding
from drbandit.offline.auto.multistart import (
    NEARBY_STARTS,
    Multistart,
    Opening,
    frank_wolfe_opening,
    shortest_gradient_turn,
)

Search = Multistart | Solo | VertexSearch

# Up to this many coordinates, `bayes` is as good as the linear model even where the optimum is a vertex.
_FEW_COORDINATES = 30
# One ascent on values costs what a bias of two thousandths in the model costs over this many rounds.
_MODEL_ALONE = 30_000
# Before ascents, it has only to find the best basin.
_MODEL_OPENING = 5000
# Fewer starts often miss the best local maximum, and more seldom repay their cost.
_STARTS = 4
# Starts that are made whatever they promise get this share of the horizon, or this many rounds.
_STARTS_SHARE = 0.02
_CHEAP_ROUNDS = 120


def plan_search(task: Task, rng: Generator, start: Vector, restart: bool) -> Search:
    """A search from `start` for `task.horizon` rounds. At a restart, that is the last search's best point."""
    if task.feedback != BANDIT:
        return _with_gradients(task, rng, start, restart)
    first = None if restart or (start == task.action_set.center).all() else start
    if task.actions == SETS:
        if first is not None:
            raise ValueError("on sets, auto takes no start")
        return _on_sets(task, rng)
    if task.action_set.dim <= _FEW_COORDINATES:
        return _with_bayes(task, rng, first)
    inside = functools.partial(_inside, task, rng)
    return VertexSearch(task, rng, first, inside, functools.partial(_ascents_after, task, rng, []))


def _on_sets(task: Task, rng: Generator) -> Solo:
    """A linear model cannot see past a local maximum of a cut. One with a term for each pair can."""
    needs_pairs = not task.monotone and task.action_set.dim <= ON_SETS.most_paired
    model = Bayes(task, rng) if needs_pairs else LinearThompson(task, rng)
    search = Solo(task, model.learner, model.result)
    search.round_work = model.round_work
    return search


def _with_gradients(task: Task, rng: Generator, start: Vector, restart: bool) -> Multistart:
    # A start is judged after two turns, each of which is played twice.
    start_rounds = 4 * shortest_gradient_turn(task.action_set.dim)
    affordable = max(_CHEAP_ROUNDS, round(_STARTS_SHARE * task.horizon)) // start_rounds
    if restart:
        # The old point is a cheaper fallback than Frank-Wolfe's, and after a small change a better one.
        opening = Opening(holding(start), 1, start.copy)
        return Multistart(task, rng, opening, [task.action_set.center], min(_STARTS - 1, affordable))
    # Frank-Wolfe starts from the lowest point, so each of its rounds is dear.
    queries = max(math.ceil(task.horizon**0.15), 4)
    starts = min(max(round(task.horizon ** (1 / 3)), _STARTS), NEARBY_STARTS, affordable)
    return Multistart(task, rng, frank_wolfe_opening(task, rng, queries), [start], starts)


def _with_bayes(task: Task, rng: Generator, first: Vector | None) -> Multistart:
    # Ascents correct the model's bias, which pays only if most of the run is still to come.
    alone = task.horizon if task.horizon <= _MODEL_ALONE else _MODEL_OPENING
    model = Bayes(dataclasses.replace(task, horizon=alone), rng)
    starts = []
    if first is not None:
        model.sampler.start = first
        starts.append(first)
    search = _ascents_after(task, rng, starts, Opening(model.learner, alone, model.result), task.horizon)
    search.round_work = model.round_work * alone / task.horizon
    return search


def _ascents_after(
    task: Task, rng: Generator, starts: list[Vector], opening: Opening, rounds: int
) -> Multistart:
    # A model has searched widely already: a second start at 10^7 rounds, and one for each power of ten.
    min_starts = min(_STARTS, int(math.log10(rounds)) - 5)
    task = dataclasses.replace(task, horizon=rounds)
    return Multistart(task, rng, opening._replace(starts=_STARTS), starts, min_starts)


def _inside(task: Task, rng: Generator, bend: Bend, rounds: int) -> Multistart | Solo:
    """A search for an optimum that lies inside the set."""
    task = dataclasses.replace(task, horizon=rounds)
    if task.action_set.dim <= MAX_DIM:
        return _with_bayes(task, rng, None)
    return inner_ascent(task, rng, bend)
