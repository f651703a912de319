"""Whole studies by the wall clock, and what a study adds to a round."""

import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import drbandit as dr
from benchmarks.runs import SEED, compiled, pendulum_steps, quadratic
from benchmarks.table import Timing, best_of, elapsed, overhead, require_same, speedup, timed
from drbandit.harness.run.play_rounds import play_run
from drbandit.learning.protocol import ALL_FEEDBACKS

_LONG_RUN = 10**7


def two_jobs() -> Iterator[str]:
    """A study on 2 jobs against 1, beside what two bare processes reach."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_bare_run, [_LONG_RUN] * 2))
        alone = timed(lambda: [pool.submit(_bare_run, _LONG_RUN).result() for _ in range(4)], time.monotonic)
        paired = timed(lambda: list(pool.map(_bare_run, [_LONG_RUN] * 4)), time.monotonic)
    yield speedup("4 runs in 2 bare processes", paired.seconds, "one at a time", alone.seconds)

    timings = []
    for jobs, horizon in (1, 100), (1, _LONG_RUN), (2, _LONG_RUN):
        with tempfile.TemporaryDirectory() as out:
            timings.append(_study(out, agent="gradient-ascent", horizons=[horizon], seeds=16, jobs=jobs))
    _, one, two = timings
    require_same("1 job and 2", one.answer, two.answer, 0)
    least = min(1.7, alone.seconds / paired.seconds)
    yield speedup("a study of 16 runs on 2 jobs", two.seconds, "1 job", one.seconds, least)


def many_runs() -> Iterator[str]:
    """What a study adds to each of 1,000 and 10,000 tiny runs, and what running it again costs."""
    each = {}
    for runs in 10, 1000, 10_000:
        with tempfile.TemporaryDirectory() as out:
            first, again = (_study(out, agent="etc", horizons=[100], seeds=runs, jobs=1) for _ in range(2))
        require_same("a study and its rerun", first.answer, again.answer, 0)
        each[runs] = first.seconds / runs
        # The smallest study only loads the code.
        if runs > 10:
            yield elapsed(f"a study of {runs:,} runs of T = 100: each run", each[runs])
            yield speedup("the same study again", again.seconds, "the first time", first.seconds)
    yield overhead("a run among 10,000", each[10_000], "among 1,000", each[1000])


class _Idle:
    def __init__(self, task: dr.Task, rng: Any) -> None:
        self.x = task.action_set.center

    def act(self) -> Any:
        return self.x

    def observe(self, feedback: dr.Feedback) -> None:
        pass


def plain_round() -> Iterator[str]:
    """A round of a plain Python agent that does nothing, as a study's worker plays it, against Pendulum."""
    problem = quadratic(10)
    rounds = 20_000

    def idle(feedback: str) -> Timing:
        env = dr.BanditEnv(problem, feedback, rounds)
        env.reset(seed=SEED)
        return timed(lambda: -play_run(env, _Idle(env.task, None), 0.0).regrets[-1])

    swing = partial(pendulum_steps, rounds)
    *ours, theirs = best_of(5, *(partial(idle, feedback) for feedback in ALL_FEEDBACKS), swing)
    for feedback, timing in zip(ALL_FEEDBACKS, ours, strict=True):
        require_same("its reward", timing.answer, rounds * problem.objective.value(problem.action_set.center))
        work = f"a plain agent's round, d = 10, {feedback}"
        yield overhead(work, timing.seconds / rounds, "a step of Pendulum-v1", theirs.seconds / rounds, 0.25)


def _bare_run(rounds: int) -> float:
    return compiled(quadratic(10), "gradient-ascent", "semi-bandit", rounds, rounds).answer


def _study(out: str, **settings: Any) -> Timing:
    fixed = {"env": "Quadratic", "feedback": "semi-bandit", "out": out, "report": False, "quiet": True}
    seconds, results = timed(lambda: dr.run_study(**fixed, **settings), time.monotonic)
    require_same("the number of finished runs", len(results.runs), settings["seeds"], 0)
    return Timing(seconds, results.runs.sort_values("seed")["regret"].to_numpy())
