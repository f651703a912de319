"""What a run costs, by a model and never by a clock, and the default horizons that follow from it."""

from collections.abc import Sequence

from drbandit.agents.etc import exploration_rounds
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import DEFAULT_SEEDS
from drbandit.learning.protocol import FEEDBACKS

# Nanoseconds that a round or a query takes on top of the objective and the set.
_ROUND_OVERHEAD = {"compiled": 0, "batched": 1_000, "stepped": 25_000}
_RUN_OVERHEAD = 2_000_000
# The processor time that one agent may take on one env, with the default seeds and both feedbacks.
# Four baselines and `etc`, whose rates show late, then fit in about a minute on two cores.
_ALLOWANCE, _ETC_ALLOWANCE = 22e9, 40e9
_LOWEST_POWER, _HIGHEST_POWER = 1, 8

# An agent is asked for its price at these horizons, until one run alone would use up every allowance.
PRICED_HORIZONS = tuple(10**power for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1))
DEAREST_RUN = _ETC_ALLOWANCE / DEFAULT_SEEDS


def learning_rounds(agent: Record, feedback: str, horizon: int) -> int:
    """The rounds that are really played: those after a commit cost nothing."""
    beta = agent["error_exponents"].get(feedback)
    return horizon if beta is None else exploration_rounds(horizon, beta)


def run_cost(env: Record, agent: Record, feedback: str, horizon: int) -> int:
    """Roughly the nanoseconds that a run takes. The agent's `prices` on this env count if it has them."""
    priced = [price for price in agent.get("prices", {}).get(feedback, ()) if price[0] <= horizon]
    _, queries, own_work = priced[-1] if priced else (horizon, 0, 0)
    rounds = horizon if env["stepped"] else learning_rounds(agent, feedback, horizon)
    call = round(env["work"]) + _ROUND_OVERHEAD["stepped" if env["stepped"] else agent["style"]]
    return _RUN_OVERHEAD + rounds * round((1 + queries) * call + own_work)


def default_horizons(
    env: Record, agents: list[Record], feedbacks: Sequence[str] = FEEDBACKS
) -> list[tuple[int, ...]]:
    """Powers of ten for each agent, as far as its allowance reaches, of which all share at least two.

    The longest depends on nothing else in the study, so adding seeds or agents reuses an agent's runs.
    """
    tops = [_longest_power(env, agent, feedbacks) for agent in agents]
    horizons = []
    for agent, top in zip(agents, tops, strict=True):
        lowest = min(top - (3 if agent["error_exponents"] else 2), min(tops) - 1)
        horizons.append(tuple(10**power for power in range(max(lowest, _LOWEST_POWER), top + 1)))
    return horizons


def _longest_power(env: Record, agent: Record, feedbacks: Sequence[str]) -> int:
    total, allowance = 0, _ETC_ALLOWANCE if agent["error_exponents"] else _ALLOWANCE
    for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1):
        total += DEFAULT_SEEDS * sum(run_cost(env, agent, feedback, 10**power) for feedback in feedbacks)
        if total > allowance:
            return max(power - 1, _LOWEST_POWER + 1)
    return _HIGHEST_POWER
