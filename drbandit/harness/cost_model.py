"""What a run costs, by a model and never by a clock, and the default horizons and seeds that follow."""

from collections.abc import Mapping, Sequence

from drbandit.agents.etc import exploration_rounds
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import DEFAULT_SEEDS
from drbandit.learning.protocol import BANDIT, FEEDBACKS

# Nanoseconds that a round or a query takes on top of the objective and the set.
_ROUND_OVERHEAD = {"compiled": 0, "batched": 1_000, "stepped": 25_000}
_RUN_OVERHEAD = 2_000_000
# The processor time that one agent may take on one env, with the default seeds and both feedbacks.
# Four baselines and `etc`, whose rates show late, then fit in about a minute on two cores.
_ALLOWANCE = 22e9
_ETC_ALLOWANCE = 40e9
_LOWEST_POWER = 1
_HIGHEST_POWER = 8
_SEED_COUNTS = (DEFAULT_SEEDS, 4, 3, 2)
# From one number a round, no agent learns much in fewer rounds than this for each coordinate.
_ROUNDS_PER_COORDINATE = 2
# A problem with fewer seeds has this many times the allowance: `fkm` and half of `etc` are skipped there,
# and a sparse objective's rounds take about half of what the model says.
_LARGE_PROBLEM_FACTOR = 3
# The seeds are chosen for an agent whose own work is this share of the problem's.
_USUAL_OWN_WORK = 0.4

# An agent is asked for its price at these horizons, until one run alone would use up every allowance.
PRICED_HORIZONS = tuple(10**power for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1))
DEAREST_RUN = _LARGE_PROBLEM_FACTOR * _ETC_ALLOWANCE / min(_SEED_COUNTS)


def learning_rounds(agent: Record, feedback: str, horizon: int) -> int:
    """The rounds that are really played: those after a commit cost nothing."""
    beta = agent["error_exponents"].get(feedback)
    return horizon if beta is None else exploration_rounds(horizon, beta)


def run_cost(env: Record, agent: Record, feedback: str, horizon: int) -> int:
    """Roughly the nanoseconds that a run takes. The agent's `prices` on this env count if it has them."""
    priced = [price for price in agent.get("prices", {}).get(feedback, ()) if price[0] <= horizon]
    _, queries, own_work = priced[-1] if priced else (horizon, 0, 0)
    rounds = horizon if env["stepped"] else learning_rounds(agent, feedback, horizon)
    work = env["value_work"] if feedback == BANDIT else env["work"]
    call = round(work) + _ROUND_OVERHEAD["stepped" if env["stepped"] else agent["style"]]
    return _RUN_OVERHEAD + rounds * round((1 + queries) * call + own_work)


def default_seeds(env: Record) -> int:
    """Fewer than usual if that buys runs which are long enough for the problem's size."""
    needed = _ROUNDS_PER_COORDINATE * env["values"]["dim"]
    prices = {feedback: [[1, 0, _USUAL_OWN_WORK * env["work"]]] for feedback in FEEDBACKS}
    usual_agent = {"style": "compiled", "error_exponents": {}, "prices": prices}

    def useful_rounds(seeds: int) -> int:
        return min(10 ** _longest_power(env, usual_agent, FEEDBACKS, seeds), needed)

    # Of those that tie, `max` takes the first.
    return max(_SEED_COUNTS, key=useful_rounds)


def default_horizons(
    env: Record, agents: Mapping[int, Record], feedbacks: Sequence[str] = FEEDBACKS
) -> dict[int, tuple[int, ...]]:
    """Powers of ten for each agent, as far as its allowance reaches, of which all share at least two.

    The longest depends on nothing else in the study, so adding seeds or agents reuses an agent's runs.
    """
    seeds = default_seeds(env)
    tops = {place: _longest_power(env, agent, feedbacks, seeds) for place, agent in agents.items()}
    horizons = {}
    for place, top in tops.items():
        decades = 3 if agents[place]["error_exponents"] else 2
        lowest = max(min(top - decades, min(tops.values()) - 1), _LOWEST_POWER)
        horizons[place] = tuple(10**power for power in range(lowest, top + 1))
    return horizons


def _longest_power(env: Record, agent: Record, feedbacks: Sequence[str], seeds: int) -> int:
    allowance = _ETC_ALLOWANCE if agent["error_exponents"] else _ALLOWANCE
    if seeds < DEFAULT_SEEDS:
        allowance *= _LARGE_PROBLEM_FACTOR
    total = 0
    for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1):
        total += seeds * sum(run_cost(env, agent, feedback, 10**power) for feedback in feedbacks)
        if total > allowance:
            return max(power - 1, _LOWEST_POWER + 1)
    return _HIGHEST_POWER
