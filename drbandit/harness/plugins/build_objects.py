"""Turns a study's entries into agents and envs, inside a worker."""

import contextlib
import copy
import functools
import inspect
import pickle
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from drbandit.agents import AGENTS
from drbandit.agents.etc import ExploreThenCommit
from drbandit.envs.env import BanditEnv
from drbandit.harness.plugins.global_seeds import seed_globals
from drbandit.harness.plugins.load_code import Plugin, defined_in
from drbandit.harness.provenance.opened_files import Reads, Watcher
from drbandit.harness.request.messages import Entry
from drbandit.learning.protocol import (
    ALL_FEEDBACKS,
    BANDIT,
    SEMI_BANDIT,
    CompiledAgent,
    Task,
    Unsupported,
    played_feedback,
)
from drbandit.offline.explorers import EXPLORERS, error_exponent, find_explorer
from drbandit.options import check_options, options_of
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.files import load_problem
from drbandit.problems.problem import Problem

_SAMPLE_HORIZON = 1000


class _Maker:
    def __init__(self, entry: Entry, watcher: Watcher | None = None) -> None:
        self.entry = entry
        self.plugin = Plugin(entry.own_code, watcher) if entry.own_code else None

    @property
    def reads(self) -> Reads:
        return dict(self.plugin.reads) if self.plugin else {}

    def active(self) -> contextlib.AbstractContextManager[None]:
        return self.plugin.active() if self.plugin else contextlib.nullcontext()

    def _options_for(self, function: Any) -> dict[str, Any]:
        offered = self.entry.offered
        named = options_of(function) if offered and callable(function) else {}
        return {name: value for name, value in offered.items() if name in named} | self.entry.options


class AgentMaker(_Maker):
    kind: Any = None

    def load(self) -> None:
        if self.kind is not None:
            return
        entry = self.entry
        loaded = None
        if self.plugin:
            seed_globals(0)
            loaded = self.plugin.load(_agent_classes, "class with act and observe methods")
        self.kind = AGENTS[entry.source.location] if entry.source.kind == "built-in" else loaded
        self.options = self._options_for(self.kind)
        if entry.explorer:
            self.options["explorer"] = loaded or entry.explorer.location

    def unload(self) -> None:
        """The next `load` runs a plug-in's code afresh."""
        self.kind = None
        if self.plugin:
            self.plugin.unload()

    def build(self, task: Task, rng: np.random.Generator) -> Any:
        agent = self.kind(task, rng, **copy.deepcopy(self.options))
        _check_methods(agent, type(agent).__name__)
        return agent

    def traits(self) -> dict[str, Any]:
        """Check the class and its options without building it, and say what its rounds cost."""
        kind = self.kind
        options = dict(self.options)
        _check_constructor(kind, self.entry.label, options)
        while isinstance(kind, functools.partial):
            options = kind.keywords | options
            kind = kind.func
        betas = {}
        if kind is ExploreThenCommit:
            kind = find_explorer(options.pop("explorer", next(iter(EXPLORERS))))
            check_options(self.entry.label, kind, options, skip=2, also=["explorer"])
            for feedback in ALL_FEEDBACKS:
                with contextlib.suppress(Unsupported):
                    betas[feedback] = error_exponent(kind, played_feedback(feedback))
        style = "batched" if hasattr(kind, "act_batch") else "stepped"
        if isinstance(kind, type):
            _check_methods(kind, kind.__name__)
            style = "compiled" if getattr(kind, "act", None) is CompiledAgent.act else style
        return {"style": style, "error_exponents": betas}


class EnvMaker(_Maker):
    """Builds its problem once. A factory of envs is called for each run."""

    problem: Problem
    # Whether it wraps or overrides `step`, which rules out the compiled path.
    is_stepped = False
    # Whether that `step` is the user's own, whose rewards need not come from `problem`.
    has_own_step = False
    # Whether it was built with the option `instance`, or could be.
    has_instances = False
    _factory: Callable[..., Any] | None = None

    def build(self) -> None:
        source = self.entry.source
        # A problem drawn from the global streams must be the same one in every worker.
        seed_globals(0)
        if source.kind == "built-in":
            found: Any = CATALOGUE[source.location]
        elif source.is_plain_data:
            found = pickle.loads(source.pickled)
        elif self.plugin is None:
            found = load_problem(source.location)
        else:
            found = self.plugin.load(_env_definitions, "Problem, function or BanditEnv subclass")
        options = self._options_for(found)
        self.has_instances = "instance" in options or (callable(found) and "instance" in options_of(found))
        with self.active():
            self.problem = self._problem_of(found, options)

    def make(self, feedback: str, horizon: int) -> gymnasium.Env:
        if self._factory is None:
            return BanditEnv(self.problem, feedback, horizon, infeasible="raise")
        seed_globals(0)
        env = self._factory(feedback=feedback, horizon=horizon)
        core = getattr(env, "unwrapped", env)
        if not isinstance(core, BanditEnv):
            raise ValueError(f"it must give a Problem or a BanditEnv, wrapped or not, but gave {env!r}")
        if (core.feedback, core.horizon) != (feedback, horizon):
            raise ValueError("it must pass the feedback and the horizon that it is given on to BanditEnv")
        core.infeasible = "raise"
        return env

    def _problem_of(self, found: Any, options: dict[str, Any]) -> Problem:
        if isinstance(found, gymnasium.Env):
            if type(found) is not BanditEnv:
                raise ValueError(
                    "a study needs a new env for each run: give a function of feedback and horizon"
                )
            found = found.problem
        if isinstance(found, Problem):
            return found.replace(**options) if options else found
        if not callable(found):
            raise ValueError(
                f"expected a Problem, a function that returns one, or a BanditEnv, got {found!r}"
            )
        takes = options_of(found)
        if not isinstance(found, type) and not takes.keys() & {"feedback", "horizon"}:
            # What the function does not take itself, such as noise, goes to the problem.
            changes = {k: v for k, v in options.items() if k in options_of(Problem) and k not in takes}
            own = {k: v for k, v in options.items() if k not in changes}
            check_options(self.entry.label, found, own, also=["noise"])
            made = found(**own)
            if isinstance(made, Problem):
                return self._problem_of(made, changes)
            if not isinstance(made, gymnasium.Env):
                raise ValueError(f"the function must return a Problem or a BanditEnv, but gave {made!r}")
        check_options(self.entry.label, found, options)
        self._factory = functools.partial(found, **options)
        try:
            env = self.make(BANDIT, _SAMPLE_HORIZON)
        except Unsupported:
            env = self.make(SEMI_BANDIT, _SAMPLE_HORIZON)
        core: Any = env.unwrapped
        wrappers = {type(layer) for layer in _layers(env)} - {OrderEnforcing, PassiveEnvChecker}
        self.is_stepped = bool(wrappers) or type(core).step is not BanditEnv.step
        authors = {kind.step.__module__.partition(".")[0] for kind in (*wrappers, type(core))}
        self.has_own_step = not authors <= {"gymnasium", "drbandit"}
        return core.problem


def _layers(env: gymnasium.Env) -> Iterator[gymnasium.Env]:
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env


def _agent_classes(module: ModuleType) -> list[str]:
    classes = {name: value for name, value in defined_in(module).items() if isinstance(value, type)}
    acting = [name for name, kind in classes.items() if hasattr(kind, "act") or hasattr(kind, "act_batch")]
    return acting or list(classes)


def _env_definitions(module: ModuleType) -> list[str]:
    own = defined_in(module)
    problems = [name for name, value in vars(module).items() if isinstance(value, Problem) and name[0] != "_"]
    classes = [name for name, kind in own.items() if isinstance(kind, type) and issubclass(kind, BanditEnv)]
    functions = [name for name, value in own.items() if inspect.isfunction(value)]
    return ["problem"] if "problem" in problems + functions else classes + problems or functions


def _check_constructor(kind: Any, label: str, options: dict[str, Any]) -> None:
    if not callable(kind):
        raise ValueError(f"an agent is a class that each run builds anew, not an instance such as {kind!r}")
    signature = inspect.signature(kind)
    name = getattr(kind, "__name__", label)
    try:
        signature.bind_partial("task", "rng")
    except TypeError:
        raise ValueError(
            f"wrong signature: {name}{signature} must take the task and a random generator, "
            "as in __init__(self, task, rng)"
        ) from None
    check_options(name, kind, options, skip=2)
    try:
        signature.bind("task", "rng", **options)
    except TypeError as error:
        advice = "Give it a default, or pass it as name[key=value]"
        raise ValueError(f"wrong signature: {name}(task, rng) is {error}. {advice}") from None


def _check_methods(agent: Any, name: str) -> None:
    batched = hasattr(agent, "act_batch")
    wanted = {"act_batch": ["rounds_left"], "observe_batch": ["feedback"]} if batched else {}
    if not batched or hasattr(agent, "act"):
        wanted |= {"act": [], "observe": ["feedback"]}
    for method, arguments in wanted.items():
        form = f"{method}({', '.join(['self', *arguments])})"
        if not hasattr(agent, method):
            raise ValueError(f"{name} has no method {form}")
        function = inspect.getattr_static(agent, method, None)
        if isinstance(agent, type) and inspect.isfunction(function):
            try:
                inspect.signature(function).bind("self", *arguments)
            except TypeError:
                found = f"{name}.{method}{inspect.signature(function)}"
                raise ValueError(f"wrong signature: {found} must be {form}") from None
