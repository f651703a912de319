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
from drbandit.harness.request.settings import Choice, read_choices
from drbandit.harness.run.play_rounds import RoundError, start_run, trace_run
from drbandit.learning.protocol import BANDIT, Task, checked_feedback
from drbandit.limits import MAX_HORIZON, check_dense, whole_number

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("round", "reward", "regret")


def make_agent(agent: Any, task: Task, seed: int | np.random.Generator | None = 0) -> Any:
    """Build `agent`, a class or any text that `--agent` takes, for `task`.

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
            built = maker.build(task, np.random.default_rng(seed))
    if maker.plugin:
        maker.plugin.release()
    return built


def play(env: Any, agent: Any, horizon: int = 1000, feedback: str = BANDIT, seed: int = 0) -> "pd.DataFrame":
    """Play one run here, with the numbers that it has in a study, and return a row for each round.

    `env` and `agent` are what `run_study` takes. The columns are `round` (from 1), the noise-free `reward`,
    the cumulative `regret`, and one for each coordinate of the action: `x0`, `x1`, ..., or the names that the
    problem's data gives them.

    >>> import drbandit as dr
    >>> list(dr.play("Quadratic[dim=2]", "fkm", horizon=100).columns)
    ['round', 'reward', 'regret', 'x0', 'x1']
    """
    import pandas as pd

    horizon, feedback = whole_number("horizon", horizon, high=MAX_HORIZON), checked_feedback(feedback)
    seed, progress = whole_number("seed", seed, low=0, high=2**53), Progress()
    with plugin_imports(), globals_restored():
        agents, envs = _agent_maker(agent), EnvMaker(env_entry(_only("env", env), here=True))
        envs.build()
        dim = envs.problem.action_set.dim
        check_dense(f"a row for each of {horizon:,} rounds", horizon, dim + len(_COLUMNS))
        rounds = np.arange(1, horizon + 1)
        with envs.active():
            with progress.waiting("Finding the optimum"):
                reference = envs.problem.reference(horizon)
                optimum, offsets = reference.optimum.value, reference.offsets(rounds.tolist(), dynamic=False)
            made = envs.make(feedback, horizon)
        with (
            envs.active(),
            agents.active(),
            made,
            progress.counting("rounds", horizon) as count,
            _own_error(),
        ):
            actions, rewards, regrets = trace_run(made, start_run(made, agents, seed), optimum, count)
    columns = dict(zip(_COLUMNS, (rounds, rewards, regrets + offsets["regret"]), strict=True))
    names = [str(label) for label in envs.problem.objective.labels or ()]
    if len({*names, *_COLUMNS}) != dim + len(_COLUMNS):
        names = [f"x{index}" for index in range(dim)]
    return pd.concat([pd.DataFrame(columns), pd.DataFrame(actions, columns=names)], axis=1)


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
