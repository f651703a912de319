"""Agents and single runs in the user's own process, where a debugger and a traceback reach them."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from drbandit.harness.plugins.build_objects import AgentMaker, EnvMaker
from drbandit.harness.plugins.global_seeds import globals_restored
from drbandit.harness.plugins.load_code import plugin_imports
from drbandit.harness.plugins.resolve_names import agent_entry, env_entry
from drbandit.harness.progress import Progress
from drbandit.harness.request.choices import Choice, read_choices
from drbandit.harness.run.play_rounds import RoundError, Trace, start_run, trace_run
from drbandit.learning.pool import pooled
from drbandit.learning.protocol import BANDIT, SETS, Task, checked_feedback
from drbandit.learning.task import own_copy
from drbandit.limits import MAX_HORIZON, check_dense, whole_number
from drbandit.problems.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


def make_agent(agent: Any, task: Task, seed: int | np.random.Generator | None = 0) -> Any:
    """Build an agent, for a loop of your own.

    Parameters
    ----------
    agent : str or class
        A class, or any text that ``--agent`` takes.
    task : Task
        Such as ``env.unwrapped.task``. The agent gets a copy.
    seed : int or numpy.random.Generator, optional
        The agent's randomness.

    Returns
    -------
    object
        The agent. Under a delay that it does not handle itself, this is a pool with `act`, `observe` and
        the list `copies`.

    Examples
    --------
    >>> import drbandit as dr
    >>> env = dr.BanditEnv(family="Quadratic", horizon=1000)
    >>> agent = dr.make_agent("etc[explorer=boosted]", env.task, seed=0)
    >>> env.action_space.contains(agent.act())
    True
    """
    if not isinstance(task, Task):
        raise ValueError(f"task must be a Task, such as env.unwrapped.task, got {task!r}")
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = whole_number("seed", seed, low=0)
    with plugin_imports():
        with globals_restored():
            maker = _agent_maker(agent)
        with maker.active():
            built = pooled(maker.build, own_copy(task), np.random.default_rng(seed), maker.kind)
    if maker.plugin:
        maker.plugin.release()
    return built


def play(env: Any, agent: Any, horizon: int = 1000, feedback: str = BANDIT, seed: int = 0) -> "pd.DataFrame":
    """Play one run here, with the numbers that it has in a study, where a debugger can reach it.

    Parameters
    ----------
    env, agent
        One of each, in any form that `run_study` takes.
    horizon : int
        The number of rounds.
    feedback : {"bandit", "semi-bandit", "full"}
        What each round tells.
    seed : int
        The run's seed, as in a study.

    Returns
    -------
    pandas.DataFrame
        A row for each round. The columns are `round` (from 1), the noise-free `reward` and the cumulative
        `regret`. Prices add the cumulative `violation`, and sets add `chosen`, a tuple of the items played.
        Then comes the action played, as `x0`, `x1`, ... or under the names that the problem's data gives.

    Examples
    --------
    >>> import drbandit as dr
    >>> list(dr.play("Quadratic[dim=2]", "fkm", horizon=100).columns)
    ['round', 'reward', 'regret', 'x0', 'x1']
    """
    horizon = whole_number("horizon", horizon, high=MAX_HORIZON)
    feedback = checked_feedback(feedback)
    seed = whole_number("seed", seed, low=0, high=2**53)
    progress = Progress()
    with plugin_imports(), globals_restored():
        agents = _agent_maker(agent)
        envs = EnvMaker(env_entry(_only("env", env), here=True))
        envs.build()
        check_dense(f"a row for each of {horizon:,} rounds", horizon, envs.problem.action_set.dim + 3)
        with envs.active():
            made = envs.make(feedback, horizon)
            with progress.waiting("Finding the optimum"):
                reference = envs.problem.reference(horizon)
                optimum = reference.optimum.value
                offsets = reference.offsets(list(range(1, horizon + 1)), dynamic=False)
        with (
            envs.active(),
            agents.active(),
            made,
            progress.counting("rounds", horizon) as count,
            _own_error(),
        ):
            player = start_run(made, agents, seed, is_own_env=envs.plugin is not None)
            trace = trace_run(made, player, optimum, count)
    return _frame(envs.problem, trace._replace(regrets=trace.regrets + offsets["regret"]))


def _frame(problem: Problem, trace: Trace) -> "pd.DataFrame":
    import pandas as pd

    horizon, dim = trace.actions.shape
    columns: dict[str, Any] = {
        "round": np.arange(1, horizon + 1),
        "reward": trace.rewards,
        "regret": trace.regrets,
    }
    if trace.violations is not None:
        columns["violation"] = trace.violations
    if problem.actions == SETS:
        items = problem.labels or range(dim)
        columns["chosen"] = [tuple(items[i] for i in np.flatnonzero(row).tolist()) for row in trace.actions]
    names = [str(label) for label in problem.labels or ()]
    if len({*names, *columns}) != dim + len(columns):
        names = [f"x{index}" for index in range(dim)]
    return pd.concat([pd.DataFrame(columns), pd.DataFrame(trace.actions, columns=names)], axis=1)


def _only(what: str, value: Any) -> Choice:
    choices = read_choices(what, value)
    if len(choices) > 1:
        raise ValueError(f"give one {what}; run_study compares several")
    return choices[0]


def _agent_maker(agent: Any) -> AgentMaker:
    maker = AgentMaker(agent_entry(_only("agent", agent), here=True))
    maker.load()
    maker.traits()
    return maker


@contextlib.contextmanager
def _own_error() -> Iterator[None]:
    """Raise a round's error itself, so that a debugger opens where it arose."""
    try:
        yield
    except RoundError as wrapped:
        error: Any = wrapped.__cause__
        error.add_note(f"In round {wrapped.round}.")
        raise error from error.__cause__
