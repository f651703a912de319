"""What one round costs. Both sides play the same rounds from the same seeds, and must earn the same total."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium
import numpy as np

import drbandit as dr
from benchmarks import plain
from benchmarks.floor import evaluate_and_draw
from benchmarks.runs import SEED, compiled, new_run, quadratic
from benchmarks.table import Timing, best_of, elapsed, overhead, require_same, speedup, timed
from drbandit.harness.run.play_rounds import play_run

FEEDBACKS = ("semi-bandit", "bandit")


def budget() -> Iterator[str]:
    """A learning round of etc at d = 10, against plain NumPy and against the floor."""
    problem = quadratic(10)
    horizon = 10**6
    rows = np.ones((1, 10)), np.array([problem.action_set.upper])
    for feedback in FEEDBACKS:
        bandit = feedback == "bandit"
        work = f"etc, Budget, d = 10, {feedback}"
        state = new_run(problem, "etc", feedback, horizon)[1].explorer.state
        rounds = state.steps * (2 * state.estimator.batch if bandit else 1)
        loop = plain.frank_wolfe
        tuning = ()
        if bandit:
            loop = plain.bandit_frank_wolfe
            tuning = (problem.action_set, state.estimator.delta, state.estimator.batch, SEED)
        ours = partial(compiled, problem, "etc", feedback, horizon, rounds)
        theirs = partial(_plain, problem, rows, loop, partial(plain.greedy, *rows), rounds, *tuning)
        yield _compare(speedup, work, ours, "Gymnasium and NumPy", theirs, rounds, 100)

        actions = _actions(problem, feedback, horizon, rounds)
        floors = [("the floor", 1 if bandit else 11, 2)] + [
            ("the floor with probe directions", 6, None)
        ] * bandit
        for name, draws, most in floors:
            yield _compare(
                overhead, work, ours, name, partial(_floor, problem, actions, draws), rounds, most, 20
            )


def polytope() -> Iterator[str]:
    """A learning round of etc on dense polytopes, against HiGHS and linprog."""
    for dim, count, name, solver, horizon, least in (
        (25, 15, "warm HiGHS", plain.warm_highs, 10**6, 50),
        (25, 15, "scipy.optimize.linprog", plain.linprog, 10**5, 1000),
        (50, 50, "warm HiGHS", plain.warm_highs, 10**6, 20),
    ):
        problem, rows = dense_problem(dim, count)
        rounds = new_run(problem, "etc", "semi-bandit", horizon)[1].explorer.state.steps
        ours = partial(compiled, problem, "etc", "semi-bandit", horizon, rounds)
        theirs = partial(_plain, problem, rows, plain.frank_wolfe, partial(solver, *rows), rounds)
        work = f"etc, Polytope {dim} x {count}, {rounds:,} rounds"
        yield _compare(speedup, work, ours, name, theirs, rounds, least, 2)


def projection() -> Iterator[str]:
    """A round of gradient-ascent on the same polytopes, against DAQP."""
    rounds = 20_000
    for dim, count in (25, 15), (50, 50):
        problem, rows = dense_problem(dim, count)
        ours = partial(compiled, problem, "gradient-ascent", "semi-bandit", rounds, rounds)
        state = new_run(problem, "gradient-ascent", "semi-bandit", rounds)[1].state
        start = state.x, state.move.args[0].stepper.step * problem.action_set.diameter
        for name, warm in ("daqp.solve", False), ("warm daqp.Model", True):
            oracle = partial(plain.daqp_projection, *rows, warm)
            theirs = partial(_plain, problem, rows, plain.gradient_ascent, oracle, rounds, *start)
            yield _compare(
                speedup, f"gradient-ascent, Polytope {dim} x {count}", ours, name, theirs, rounds, 10
            )


def step() -> Iterator[str]:
    """env.step from Python, against Pendulum; both with gymnasium.make's default wrappers."""
    rounds = 20_000

    def stepping(env: gymnasium.Env) -> Timing:
        env.reset(seed=SEED)
        env.action_space.seed(SEED)
        actions = [env.action_space.sample() for _ in range(100)] * (rounds // 100)
        return timed(lambda: sum(env.step(action)[1] for action in actions))

    pendulum = gymnasium.make("Pendulum-v1", max_episode_steps=rounds)
    for feedback in FEEDBACKS:
        env = gymnasium.make("drbandit/Quadratic-v0", dim=10, feedback=feedback, horizon=rounds)
        ours, theirs = best_of(5, partial(stepping, env), partial(stepping, pendulum))
        yield speedup(
            f"env.step, d = 10, {feedback}", ours.seconds / rounds, "Pendulum-v1", theirs.seconds / rounds, 1
        )


def ten_billion() -> Iterator[str]:
    """One seed of etc with T = 10^10 at d = 10."""
    problem = quadratic(10)
    for feedback in FEEDBACKS:
        play_run(*new_run(problem, "etc", feedback, 100), problem.limit.value)
        seconds, outcome = timed(
            partial(play_run, *new_run(problem, "etc", feedback, 10**10), problem.limit.value)
        )
        require_same("the last round", outcome.rounds[-1], 10**10, 0)
        yield elapsed(f"etc, T = 1e10, {feedback}", seconds, 60)


def dense_problem(dim: int, count: int) -> tuple[Any, tuple[np.ndarray, np.ndarray]]:
    """The catalogue's quadratic under uniform random rows, each of which allows 30% of its sum."""
    matrix = np.random.default_rng(0).random((count, dim))
    rows = matrix, 0.3 * matrix.sum(axis=1)
    return quadratic(dim).replace(action_set=dr.Polytope(*rows)), rows


def _compare(
    row: Callable[..., str],
    work: str,
    ours: Callable[[], Timing],
    name: str,
    theirs: Callable[[], Timing],
    rounds: int,
    target: float | None,
    repeats: int = 3,
) -> str:
    mine, other = best_of(repeats, ours, theirs)
    require_same(f"{work}, against {name}", mine.answer, other.answer)
    return row(work, mine.seconds / rounds, name, other.seconds / rounds, target)


def _plain(
    problem: Any,
    rows: Any,
    loop: Callable[..., float],
    new_oracle: Callable[[], plain.Oracle],
    *arguments: Any,
) -> Timing:
    env = plain.QuadraticEnv(problem, *rows, bandit=loop is plain.bandit_frank_wolfe)
    env.reset(seed=SEED)
    return timed(partial(loop, env, new_oracle(), *arguments))


def _actions(problem: Any, feedback: str, horizon: int, rounds: int) -> np.ndarray:
    """What etc plays in its first rounds."""
    env, agent = new_run(problem, "etc", feedback, horizon)
    actions = np.empty((rounds, problem.action_set.dim))
    for action in actions:
        action[:] = agent.act()
        observation, reward, *_ = env.step(action)
        agent.observe(dr.Feedback(reward, None if feedback == "bandit" else observation))
    return actions


def _floor(problem: Any, actions: np.ndarray, draws: int) -> Timing:
    objective = problem.objective
    rng = np.random.default_rng(SEED)
    return timed(lambda: evaluate_and_draw(objective.hessian, objective.linear, actions, rng, draws)[0])
