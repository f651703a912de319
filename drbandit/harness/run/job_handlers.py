"""Carries out a study's jobs, inside a worker."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from drbandit.harness.plugins.build_objects import AgentMaker, EnvMaker
from drbandit.harness.provenance.opened_files import Watcher
from drbandit.harness.request.messages import (
    CLOCK,
    FINISHED,
    ROUND,
    SHARE,
    SKIPPED,
    CheckAgent,
    CheckGuarantee,
    Context,
    InspectAgent,
    Job,
    MeasureEnv,
    MeasureHorizon,
    PlayRun,
    Record,
)
from drbandit.harness.run.check_guarantee import try_guarantee
from drbandit.harness.run.check_trial import try_agent
from drbandit.harness.run.failures import failure_of
from drbandit.harness.run.measure_env import measure_env, measure_horizon, price_agent, signature_of
from drbandit.harness.run.play_rounds import play_run, start_run, with_claim
from drbandit.learning.protocol import Unsupported
from drbandit.optimum.progress import listening

_SECONDS_BETWEEN_REPORTS = 0.25
# A worker's memory must not grow with the number of instances.
_MOST_ENVS_KEPT = 32


class Workbench:
    """`tell(kind, value)` sends news of the job in hand to the study."""

    def __init__(self, context: Context, tell: Callable[[str, Any], None]) -> None:
        self.context = context
        self.tell = tell
        self._watcher = watcher = Watcher(context.folder, context.mirror)
        self.agents = [AgentMaker(entry, watcher) for entry in context.agents]
        # The envs that are built, with the one used last at the end.
        self.envs: dict[int, EnvMaker] = {}
        self._signatures: dict[int, list[float]] = {}
        self._reported = 0.0

    def do(self, job: Job) -> Record:
        try:
            self._load(job)
            return self._do(job)
        except BaseException as error:
            return self._failure(error)

    def load(self, job: Job) -> Record | None:
        """Only load the job's env and agent. Returns the job's record if that fails."""
        try:
            self._load(job)
        except BaseException as error:
            return self._failure(error)
        return None

    def build_built_in_env_of(self, job: Any) -> None:
        """Build the job's env ahead, if that runs no user's code. If it fails, the job says why."""
        if hasattr(job, "env") and not self.context.envs[job.env].own_code:
            with contextlib.suppress(Exception):
                self._env(job.env)

    def unload_own_code(self) -> None:
        """The next job runs the user's files afresh."""
        for index, maker in list(self.envs.items()):
            if maker.plugin:
                maker.plugin.unload()
                del self.envs[index]
        for agent in self.agents:
            agent.unload()

    def _load(self, job: Any) -> None:
        if hasattr(job, "env"):
            self._env(job.env)
        if hasattr(job, "agent"):
            self.agents[job.agent].load()

    def _failure(self, error: BaseException) -> Record:
        """A plug-in's sys.exit() is a failure like any other. Only a child that it forked really exits."""
        code = error.code or 0 if isinstance(error, SystemExit) else 1
        return failure_of(error, self.context) | {"exit_code": code if isinstance(code, int) else 1}

    def _do(self, job: Job) -> Record:
        if isinstance(job, MeasureEnv):
            with listening(partial(self._report, SHARE)):
                return measure_env(self._env(job.env)) | {"signature": self._signatures[job.env]}
        if isinstance(job, MeasureHorizon):
            with listening(partial(self._report, SHARE)):
                return measure_horizon(self._env(job.env), job.horizon)
        if isinstance(job, PlayRun):
            return self._play(job)
        maker = self.agents[job.agent]
        if isinstance(job, InspectAgent):
            return {"status": FINISHED, **maker.traits(), "reads": maker.reads}
        if isinstance(job, CheckAgent):
            self.tell(CLOCK, True)
            return try_agent(maker, job.problem, job.feedback)
        if isinstance(job, CheckGuarantee):
            self.tell(CLOCK, True)
            return try_guarantee(maker, job.problem, job.feedback, self.context.time_limit or math.inf)
        envs = self._env(job.env)
        self.tell(CLOCK, True)
        # A warning here may be about a horizon that is never played.
        with warnings.catch_warnings(action="ignore"):
            return price_agent(envs, maker, job.horizons, job.most)

    def _env(self, index: int) -> EnvMaker:
        if (maker := self.envs.pop(index, None)) is None:
            maker = EnvMaker(self.context.envs[index], self._watcher)
            maker.build()
            with maker.active():
                self._signatures[index] = signature_of(maker.problem)
        self.envs[index] = maker
        if len(self.envs) > _MOST_ENVS_KEPT:
            del self.envs[next(iter(self.envs))]
        return maker

    def _play(self, job: PlayRun) -> Record:
        envs = self._env(job.env)
        agents = self.agents[job.agent]
        try:
            with envs.active():
                env = envs.make(job.feedback, job.horizon)
            with envs.active(), agents.active(), env:
                record = self._play_in(env, job)
        except Unsupported as declined:
            record = {"status": SKIPPED, "reason": str(declined) or "the agent declined the task"}
        return record | {"reads": envs.reads | agents.reads}

    def _play_in(self, env: Any, job: PlayRun) -> Record:
        envs = self.envs[job.env]
        core = env.unwrapped
        signature = self._signatures[job.env] if core.problem is envs.problem else signature_of(core.problem)
        if signature != list(job.signature) and not np.allclose(signature, job.signature, rtol=1e-6, atol=0):
            raise ValueError(
                "the env is a different problem each time it is built, so no optimum fits it; "
                "seed whatever it draws at random, and do not let it depend on the feedback or the horizon"
            )
        problem = core.problem
        self.tell(CLOCK, True)
        self._reported = time.monotonic()
        agent = start_run(env, self.agents[job.agent], job.seed, is_own_env=envs.plugin is not None)
        record = play_run(env, agent, job.optimum, partial(self._report, ROUND))
        if core.problem is not problem and not envs.has_own_step:
            raise ValueError("the env replaced its problem, so no optimum fits it; use drbandit.Changing")
        if not math.isfinite(record.regrets[-1]):
            raise ValueError(
                f"the regret is {record.regrets[-1]}: the objective is not finite at some action"
            )
        return with_claim(record, agent, env, envs.has_own_step).with_report_of(agent).stored()

    def _report(self, kind: str, value: float) -> None:
        if (now := time.monotonic()) > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            self.tell(kind, value)
