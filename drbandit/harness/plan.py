"""Lays a study out as cells: an env, an agent, a feedback and a horizon, each played with every seed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from drbandit.analysis.formatting import rounds
from drbandit.harness.cost_model import default_horizons, run_cost
from drbandit.harness.provenance.hashes import digest_of
from drbandit.harness.request.defaults import plays_on
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import MAX_RUNS, Choice, Settings
from drbandit.learning.protocol import FEEDBACKS, FULL


class Cell(NamedTuple):
    """`env` counts instances, each of which has cells of its own."""

    env: int
    agent: int
    feedback: str
    horizon: int
    # Names the folder of its runs. It covers all that decides their numbers, and no label.
    key: str
    cost: int


def run_name(cell_key: str, seed: int) -> str:
    return f"runs/{cell_key}/{seed}"


def plan_cells(
    settings: Settings,
    envs: Sequence[Mapping[int, Record]],
    agents: Sequence[Record],
    prices: Mapping[tuple[int, int], Record],
) -> tuple[list[Cell], list[str]]:
    """The cells in the study's order, and sentences that state the default horizons.

    `envs` has, for each env of the settings, its instances by their number. Its first one sets the horizons.
    """
    cells = []
    # For each statement of the default horizons, the envs that it holds for.
    statements: dict[str, list[str]] = defaultdict(list)
    for env_choice, instances in zip(settings.env, envs, strict=True):
        first = min(instances)
        playing = [a for a, choice in enumerate(settings.agent) if plays_on(choice, env_choice)]
        priced = {a: agents[a] | prices.get((first, a), {}) for a in playing}
        # Queries can make full feedback far dearer than the other two, so it has horizons of its own.
        defaults = [
            dict(zip(priced, default_horizons(instances[first], list(priced.values()), kinds), strict=True))
            for kinds in (FEEDBACKS, [FULL])
        ]
        defaulted: dict[tuple[bool, tuple[int, ...]], dict[str, None]] = defaultdict(dict)
        for a in playing:
            agent_choice = settings.agent[a]
            for feedback in _shared("feedback", env_choice, agent_choice, settings) or ():
                if agent_choice.chosen_for and feedback not in agent_choice.chosen_for:
                    continue
                horizons = _shared("horizons", env_choice, agent_choice, settings)
                if horizons is None:
                    horizons = defaults[feedback == FULL][a]
                    defaulted[feedback == FULL, horizons][agent_choice.label] = None
                for horizon in horizons:
                    for e, env in instances.items():
                        identity = [[record["key"], record["reads"]] for record in (env, agents[a])]
                        key = digest_of(identity, env["values"]["optimum"], feedback, horizon)
                        cells.append(
                            Cell(e, a, feedback, horizon, key, run_cost(env, priced[a], feedback, horizon))
                        )
                if len(cells) * settings.seeds > MAX_RUNS:
                    raise ValueError(f"the study has more runs than the limit of {MAX_RUNS:,}")
        if defaulted:
            text = "; ".join(_span(*group, list(labels)) for group, labels in defaulted.items())
            statements[text].append(env_choice.label)
    if not cells:
        raise ValueError("the study has no runs: its envs and its agents share no horizon or no feedback")
    notes = [f"Default horizons on {', '.join(labels)}: {text}." for text, labels in statements.items()]
    return cells, notes


def has_default_horizons(env: Choice, agent: Choice, settings: Settings) -> bool:
    return _shared("horizons", env, agent, settings) is None


def _shared(name: str, env: Choice, agent: Choice, settings: Settings) -> tuple | None:
    """The agent's or the env's own list; what is in both if both have one; otherwise the study's."""
    of_env, of_agent = getattr(env, name), getattr(agent, name)
    if of_env and of_agent:
        return tuple(item for item in of_agent if item in of_env)
    return of_agent or of_env or getattr(settings, name)


def _span(is_full: bool, horizons: tuple[int, ...], labels: list[str]) -> str:
    span = f"T = {rounds(horizons[0])} to {rounds(horizons[-1])} for {', '.join(labels)}"
    return span + " under full feedback" * is_full
