"""The envs and agents of a study that does not name its own."""

import dataclasses

from drbandit.harness.request.settings import Choice, Settings

_USUAL_AGENTS = ("etc", "uniform", "gradient-ascent", "fkm", "auto")
_USUAL_ENV = Choice("Quadratic[case=A]", "Quadratic[case=A]")
# Not learning fails on this problem and plain ascent is trapped, so plain regret shows the paper's rates.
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
    """With no agents named, it lists each that an env may get; `plays_on` then picks among them."""
    envs = settings.env or (_USUAL_ENV,)
    names = [name for env in envs for name in env.default_agents or _USUAL_AGENTS]
    agents = tuple(Choice(name, name, is_default=True) for name in dict.fromkeys(names))
    return dataclasses.replace(settings, env=envs, agent=settings.agent or agents)


def plays_on(agent: Choice, env: Choice) -> bool:
    return not agent.is_default or agent.label in (env.default_agents or _USUAL_AGENTS)
