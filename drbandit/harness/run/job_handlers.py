"""Carries out a study's jobs, inside a worker."""

import math
import time
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from drbandit.harness.plugins.build_objects import AgentMaker, EnvMaker
from drbandit.harness.plugins.global_seeds import seed_globals
from drbandit.harness.provenance.opened_files import Watcher
from drbandit.harness.provenance.user_files import is_installed, portable
from drbandit.harness.request.messages import (
    CLOCK,
    FAILED,
    FINISHED,
    ROUND,
    SKIPPED,
    Context,
    InspectAgent,
    Job,
    MeasureEnv,
    PlayRun,
    Record,
)
from drbandit.harness.run.check_trial import try_agent
from drbandit.harness.run.play_rounds import RoundError, play_run
from drbandit.harness.run.random_streams import streams_of
from drbandit.learning.protocol import Unsupported, guarantee_for
from drbandit.problems.problem import Problem

_SECONDS_BETWEEN_REPORTS = 0.25


class Workbench:
    """`tell(kind, value)` sends news of the job in hand to the study."""

    def __init__(self, context: Context, tell: Callable[[str, Any], None]) -> None:
        self.context, self.tell = context, tell
        watcher = Watcher(context.folder, context.mirror)
        self.agents = [AgentMaker(entry, watcher) for entry in context.agents]
        self.envs = [EnvMaker(entry, watcher) for entry in context.envs]
        self._built: dict[int, list[float]] = {}
        self._reported = 0.0

    def do(self, job: Job) -> Record:
        try:
            if isinstance(job, PlayRun):
                return self._play(job)
            if isinstance(job, MeasureEnv):
                return self._measure(job.env)
            maker = self.agents[job.agent]
            maker.load()
            if isinstance(job, InspectAgent):
                return {"status": FINISHED, **maker.traits(), "reads": maker.reads}
            self.tell(CLOCK, True)
            return try_agent(maker, job.problem, job.feedback)
        except BaseException as error:
            # A plug-in's sys.exit() is a failure like any other.
            return {"status": FAILED, "reason": self._explain(error)}

    def _explain(self, error: BaseException) -> str:
        """The error in a line, with the last place in the user's own code that it passed through."""
        prefix = "".join(f"{note}, " for note in getattr(error, "__notes__", ()))
        if isinstance(error, RoundError) and error.__cause__:
            prefix, error = f"{prefix}round {error.round}: ", error.__cause__
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename[:1] != "<" and not is_installed(frame.filename)]
        if not own:
            plain = isinstance(error, ValueError)
            return f"{prefix}{error}" if plain else f"{prefix}{type(error).__name__}: {error}"
        file = portable(own[-1].filename.removeprefix(self.context.mirror), self.context.folder)
        return f"{prefix}{type(error).__name__}: {error} ({file}, line {own[-1].lineno})"

    def _env(self, index: int) -> EnvMaker:
        maker = self.envs[index]
        if index not in self._built:
            maker.build()
            with maker.active():
                self._built[index] = _signature(maker.problem)
        return maker

    def _measure(self, index: int) -> Record:
        maker = self._env(index)
        problem = maker.problem
        with maker.active():
            seed_globals(0)
            optimum, limit = problem.optimum, problem.limit
        if not math.isfinite(optimum.value + limit.value):
            raise ValueError(f"the objective is not finite on the action set: {optimum.value}")
        values = {
            "case": problem.case,
            "alpha": float(problem.alpha),
            "dim": int(problem.action_set.dim),
            "optimum": float(optimum.value),
            "upper_bound": float(optimum.upper_bound) if math.isfinite(optimum.upper_bound) else None,
            "proven": bool(optimum.proven),
            "limit": float(limit.value),
            "limit_error": float(limit.error) if math.isfinite(limit.error) else None,
        }
        return {
            "status": FINISHED,
            "values": values,
            "work": float(problem.objective.work + problem.action_set.work),
            "stepped": maker.steps_itself,
            "signature": self._built[index],
            "reads": maker.reads,
        }

    def _play(self, job: PlayRun) -> Record:
        envs, agents = self._env(job.env), self.agents[job.agent]
        agents.load()
        try:
            with envs.active():
                env = envs.make(job.feedback, job.horizon)
            with envs.active(), agents.playing(), env:
                record = self._play_in(env, job)
        except Unsupported as declined:
            record = {"status": SKIPPED, "reason": str(declined) or "the agent declined the task"}
        return record | {"reads": envs.reads | agents.reads}

    def _play_in(self, env: Any, job: PlayRun) -> Record:
        agents, core = self.agents[job.agent], env.unwrapped
        shared = core.problem is self.envs[job.env].problem
        signature = self._built[job.env] if shared else _signature(core.problem)
        if not np.allclose(signature, job.signature, rtol=1e-6, atol=0):
            raise ValueError(
                "the env is a different problem each time it is built, so no optimum fits it; "
                "seed whatever it draws at random, and do not let it depend on the feedback or the horizon"
            )
        streams = streams_of(job.seed, job.feedback, job.horizon)
        seed_globals(streams.shared, in_kernels=agents.plugin is not None)
        self.tell(CLOCK, True)
        self._reported = time.monotonic()
        env.reset(seed=streams.noise)
        agent = agents.build(core.task, streams.agent)
        outcome = play_run(env, agent, job.optimum, self._report)
        if not math.isfinite(outcome.regrets[-1]):
            raise ValueError(
                f"the regret is {outcome.regrets[-1]}: the objective is not finite at some action"
            )
        guarantee = guarantee_for(agent, core.task) if core.problem.non_negative else None
        return {
            "status": FINISHED,
            "rounds": outcome.rounds,
            "regrets": outcome.regrets,
            "commit_round": outcome.commit_round,
            "explore_regret": outcome.commit_regret,
            "theory": guarantee and float(guarantee.exponent),
            "agent_alpha": guarantee and float(guarantee.alpha or 0),
            "path": outcome.path,
        }

    def _report(self, rounds: int) -> None:
        if (now := time.monotonic()) > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            self.tell(ROUND, rounds)


def _signature(problem: Problem) -> list[float]:
    """A few numbers that two different problems would hardly share.

    Asking for the set's geometry here also caches it, so that each run's copy of the set starts with it.
    """
    action_set = problem.action_set
    far = action_set.fresh().maximize_linear(np.random.default_rng(0).random(action_set.dim))
    values = [problem.objective.value(x) for x in (action_set.center, (action_set.center + far) / 2)]
    return [float(number) for number in (*values, action_set.diameter, 1 + action_set.lowest.sum())]
