"""Lays a study out as cells: an env, an agent, a feedback and a horizon, each played with every seed."""

from collections import defaultdict
from typing import NamedTuple

from drbandit.analysis.formatting import rounds
from drbandit.harness.cost_model import default_horizons, run_cost
from drbandit.harness.provenance.hashes import digest_of
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import MAX_RUNS, Choice, Settings


class Cell(NamedTuple):
    env: int
    agent: int
    feedback: str
    horizon: int
    # Names the folder of its runs. It covers all that decides their numbers, and no label.
    key: str
    cost: int


def run_name(cell_key: str, seed: int) -> str:
    return f"runs/{cell_key}/{seed}"


def plan_cells(settings: Settings, envs: list[Record], agents: list[Record]) -> tuple[list[Cell], list[str]]:
    """The cells in the study's order, and sentences that state the default horizons."""
    cells = []
    # For each statement of the default horizons, the envs that it holds for.
    statements: dict[str, list[str]] = defaultdict(list)
    for e, (env_choice, env) in enumerate(zip(settings.env, envs, strict=True)):
        defaults = default_horizons(env, agents)
        defaulted: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for a, (agent_choice, agent) in enumerate(zip(settings.agent, agents, strict=True)):
            horizons = _shared("horizons", env_choice, agent_choice, settings)
            if horizons is None:
                horizons = defaults[a]
                defaulted[horizons].append(agent_choice.label)
            for feedback in _shared("feedback", env_choice, agent_choice, settings) or ():
                for horizon in horizons:
                    identity = [[record["key"], record["reads"]] for record in (env, agent)]
                    key = digest_of(identity, env["values"]["optimum"], feedback, horizon)
                    cells.append(Cell(e, a, feedback, horizon, key, run_cost(env, agent, feedback, horizon)))
        if defaulted:
            statements["; ".join(_span(*group) for group in defaulted.items())].append(env_choice.label)
    if not cells:
        raise ValueError("the study has no runs: its envs and its agents share no horizon or no feedback")
    if len(cells) * settings.seeds > MAX_RUNS:
        raise ValueError(
            f"the study has {len(cells) * settings.seeds:,} runs, above the limit of {MAX_RUNS:,}"
        )
    notes = [f"Default horizons on {', '.join(labels)}: {text}." for text, labels in statements.items()]
    return cells, notes


def _shared(name: str, env: Choice, agent: Choice, settings: Settings) -> tuple | None:
    """The agent's or the env's own list; what is in both if both have one; otherwise the study's."""
    of_env, of_agent = getattr(env, name), getattr(agent, name)
    if of_env and of_agent:
        return tuple(item for item in of_agent if item in of_env)
    return of_agent or of_env or getattr(settings, name)


def _span(horizons: tuple[int, ...], labels: list[str]) -> str:
    return f"T = {rounds(horizons[0])} to {rounds(horizons[-1])} for {', '.join(labels)}"
