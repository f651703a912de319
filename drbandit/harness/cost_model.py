"""What a run costs, by a model and never by a clock, and the default horizons that follow from it."""

from drbandit.agents.etc import exploration_rounds
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import DEFAULT_SEEDS
from drbandit.learning.protocol import FEEDBACKS

# Nanoseconds that a round takes on top of the objective and the set.
_ROUND_OVERHEAD = {"compiled": 0, "batched": 1_000, "stepped": 25_000}
_RUN_OVERHEAD = 2_000_000
# The processor time that one agent may take on one env, with the default seeds and both feedbacks.
# Four baselines and `etc`, whose rates show late, then fit in about a minute on two cores.
_ALLOWANCE, _ETC_ALLOWANCE = 22e9, 40e9
_LOWEST_POWER, _HIGHEST_POWER = 1, 8


def learning_rounds(agent: Record, feedback: str, horizon: int) -> int:
    """The rounds that are really played: those after a commit cost nothing."""
    beta = agent["error_exponents"].get(feedback)
    return horizon if beta is None else exploration_rounds(horizon, beta)


def run_cost(env: Record, agent: Record, feedback: str, horizon: int) -> int:
    """Roughly the nanoseconds that a run takes."""
    if env["stepped"]:
        return _RUN_OVERHEAD + horizon * (round(env["work"]) + _ROUND_OVERHEAD["stepped"])
    per_round = round(env["work"]) + _ROUND_OVERHEAD[agent["style"]]
    return _RUN_OVERHEAD + learning_rounds(agent, feedback, horizon) * per_round


def default_horizons(env: Record, agents: list[Record]) -> list[tuple[int, ...]]:
    """Powers of ten for each agent, as far as its allowance reaches, of which all share at least two.

    The longest depends on nothing else in the study, so adding seeds or agents reuses an agent's runs.
    """
    tops = [_longest_power(env, agent) for agent in agents]
    horizons = []
    for agent, top in zip(agents, tops, strict=True):
        lowest = min(top - (3 if agent["error_exponents"] else 2), min(tops) - 1)
        horizons.append(tuple(10**power for power in range(max(lowest, _LOWEST_POWER), top + 1)))
    return horizons


def _longest_power(env: Record, agent: Record) -> int:
    total, allowance = 0, _ETC_ALLOWANCE if agent["error_exponents"] else _ALLOWANCE
    for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1):
        total += DEFAULT_SEEDS * sum(run_cost(env, agent, feedback, 10**power) for feedback in FEEDBACKS)
        if total > allowance:
            return max(power - 1, _LOWEST_POWER + 1)
    return _HIGHEST_POWER
