"""The envs, agents and feedbacks of a study that does not name its own."""

import dataclasses

from drbandit.harness.request.choices import FEEDBACK_CHOICES, Choice
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import Settings
from drbandit.learning.protocol import SETS

_USUAL_AGENTS = ("etc", "uniform", "gradient-ascent", "fkm", "auto")
# Each of these is made for some problems only, and is left out where it declines.
_SET_AGENTS = ("etcg", "rgl", "og-opaque", "bandit-ig", "mse3", "sub-ew")
_PRICE_AGENTS = ("primal-dual",)
SPECIALISTS = (*_SET_AGENTS, *_PRICE_AGENTS)

_USUAL_ENV = Choice("Quadratic[case=A]", "Quadratic[case=A]")
# Not learning fails on this problem, so plain regret shows the paper's rates.
_RATES_ENV = Choice(
    "Hard[case=A]",
    "Hard[case=A]",
    horizons=(10**3, 10**4, 10**5, 10**6),
    default_agents=("etc", "block-fw", "boosted", "fkm", "gradient-ascent", "uniform", "auto"),
)


def first_run() -> Settings:
    """The study for someone who names no env, no agent and no study file."""
    return Settings(env=(_RATES_ENV, dataclasses.replace(_USUAL_ENV, is_brief=True)))


def with_defaults(settings: Settings) -> Settings:
    """With no agents named, it lists each that an env may get. `agents_on` then picks among them."""
    envs = settings.env or (_USUAL_ENV,)
    names = [name for env in envs for name in env.default_agents or _USUAL_AGENTS]
    names += SPECIALISTS
    agents = tuple(Choice(name, name, is_default=True) for name in dict.fromkeys(names))
    return dataclasses.replace(settings, env=envs, agent=settings.agent or agents)


def agents_on(env: Choice, problem: Record, settings: Settings) -> list[int]:
    """The places in `settings.agent` of those that play on this env, whose measured values are `problem`."""
    if not settings.has_default_agents:
        return list(range(len(settings.agent)))
    names = env.default_agents or _USUAL_AGENTS
    if problem["actions"] == SETS:
        names = (*_SET_AGENTS, "uniform", "auto")
    if problem["allowance"] is not None:
        names += _PRICE_AGENTS
    labels = [agent.label for agent in settings.agent]
    return [labels.index(name) for name in names if name in labels]


def default_feedback(problem: Record) -> tuple[str, ...]:
    return FEEDBACK_CHOICES["bandit" if problem["actions"] == SETS else "both"]
