"""Lays a study out as cells: an env, an agent, a feedback and a horizon, each played with several seeds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from drbandit.analysis.formatting import counted, rounds
from drbandit.harness.cost_model import default_horizons, default_seeds, learning_rounds, run_cost
from drbandit.harness.provenance.hashes import digest_of
from drbandit.harness.request.choices import Choice
from drbandit.harness.request.defaults import SPECIALISTS, agents_on, default_feedback
from drbandit.harness.request.messages import Record
from drbandit.harness.request.settings import DEFAULT_SEEDS, Settings, check_run_count
from drbandit.learning.protocol import BANDIT, FEEDBACKS, FULL, SETS

# The default agents that estimate a gradient from one value a round, and the feedbacks under which they do.
_FROM_ONE_VALUE = {"etc": (BANDIT,), "fkm": (*FEEDBACKS, FULL)}
_NANOSECONDS_A_MINUTE = 60e9


class Cell(NamedTuple):
    """`env` counts instances, each of which has cells of its own."""

    env: int
    agent: int
    feedback: str
    horizon: int
    seeds: int
    # Names the folder of its runs. It covers all that decides their numbers, and no label.
    key: str
    cost: int
    # Why its runs are not worth playing, if they are not.
    skipped: str = ""


def run_name(cell_key: str, seed: int) -> str:
    return f"runs/{cell_key}/{seed}"


def plan_cells(
    settings: Settings,
    envs: Sequence[Mapping[int, Record]],
    agents: Sequence[Record],
    prices: Mapping[tuple[int, int], Record],
    command: str = "drbandit regret",
) -> tuple[list[Cell], list[str]]:
    """The cells in the study's order, and sentences that state what was chosen by default.

    `envs` has, for each env of the settings, its instances by their number. Its first one sets the horizons.
    """
    cells: list[Cell] = []
    runs = 0
    # For each statement of the default horizons, the envs that it holds for.
    statements: dict[str, list[str]] = defaultdict(list)
    advice = []
    for choice, instances in zip(settings.env, envs, strict=True):
        plan = _EnvPlan(settings, choice, instances, agents, prices)
        for cell in plan.cells():
            runs += cell.seeds
            check_run_count(runs)
            cells.append(cell)
        if statement := plan.default_horizons_in_words():
            statements[statement].append(choice.label)
        advice += plan.advice(command)
    if not cells:
        raise ValueError("the study has no runs: its envs and its agents share no horizon or no feedback")
    notes = [f"Default horizons on {', '.join(labels)}: {text}." for text, labels in statements.items()]
    return cells, notes + advice


def needs_price(env: Choice, agent: Choice, settings: Settings) -> bool:
    """Whether the plan must know what this agent costs on this env, or whether it declines it."""
    return _is_optional(agent) or _shared("horizons", env, agent, settings) is None


class _Series(NamedTuple):
    """One agent under one feedback."""

    agent: int
    feedback: str
    horizons: tuple[int, ...]
    has_default_horizons: bool
    skipped: str


class _EnvPlan:
    def __init__(
        self,
        settings: Settings,
        choice: Choice,
        instances: Mapping[int, Record],
        agents: Sequence[Record],
        prices: Mapping[tuple[int, int], Record],
    ) -> None:
        self._settings = settings
        self._choice = choice
        self._instances = instances
        first = min(instances)
        self._env = instances[first]
        playing = agents_on(choice, self._env["values"], settings)
        self._agents = {place: agents[place] | prices.get((first, place), {}) for place in playing}
        self._series = list(self._lay_out())
        feedbacks = {series.feedback for series in self._series}
        if self._env["values"]["actions"] == SETS and feedbacks and BANDIT not in feedbacks:
            raise ValueError(f"{choice.label} has actions='sets', and so gives only bandit feedback")
        self._is_sized_by_default = all(series.has_default_horizons for series in self._series)
        self._seeds = settings.seeds or (
            default_seeds(self._env) if self._is_sized_by_default else DEFAULT_SEEDS
        )

    def cells(self) -> Iterator[Cell]:
        for series in self._series:
            agent = self._agents[series.agent]
            for horizon in series.horizons[-1:] if series.skipped else series.horizons:
                for place, env in self._instances.items():
                    identity = [[record["key"], record["reads"]] for record in (env, agent)]
                    key = digest_of(identity, env["values"]["optimum"], series.feedback, horizon)
                    if series.skipped:
                        # A study that names this agent plays these runs, and must not find them skipped.
                        key = digest_of(key, series.skipped)
                    cost = run_cost(env, agent, series.feedback, horizon)
                    yield Cell(
                        place, series.agent, series.feedback, horizon, self._seeds, key, cost, series.skipped
                    )

    def default_horizons_in_words(self) -> str:
        labels: dict[str, dict[str, None]] = defaultdict(dict)
        for series in self._played():
            if series.has_default_horizons:
                span = f"T = {rounds(series.horizons[0])} to {rounds(series.horizons[-1])}"
                if series.feedback == FULL:
                    span += " under full feedback"
                labels[span][self._settings.agent[series.agent].label] = None
        return "; ".join(f"{span} for {', '.join(names)}" for span, names in labels.items())

    def advice(self, command: str) -> list[str]:
        """On a problem too large for the usual study, what was cut and the command that would show more."""
        played = self._played()
        is_cut = default_seeds(self._env) < DEFAULT_SEEDS or len(played) < len(self._series)
        if not (played and is_cut and self._is_sized_by_default):
            return []
        longest = 10 * min(series.horizons[-1] for series in played)
        longer = (longest // 100, longest // 10, longest)
        work = sum(
            run_cost(env, self._agents[series.agent], series.feedback, horizon)
            for env in self._instances.values()
            for series in self._series
            for horizon in longer
        )
        minutes = max(round(self._seeds * work / _NANOSECONDS_A_MINUTE), 1)
        flags = f"--horizons {','.join(map(rounds, longer))}"
        if self._settings.seeds is None:
            flags += f" --seeds {self._seeds}"
        return [
            f"{self._choice.label} has {self._env['values']['dim']:,} coordinates, so it is played with "
            f"{counted(self._seeds, 'seed')} and short runs. This would show more, in roughly "
            f"{counted(minutes, 'minute')} of one core: {command} {flags}"
        ]

    def _played(self) -> list[_Series]:
        return [series for series in self._series if not series.skipped]

    def _lay_out(self) -> Iterator[_Series]:
        feedbacks = {place: self._feedbacks(place) for place in self._agents}
        agents = {place: agent for place, agent in self._agents.items() if feedbacks[place]}
        usual = default_horizons(self._env, agents)
        # Queries can make full feedback far dearer than the other two, so it has horizons of its own.
        under_full = default_horizons(self._env, agents, [FULL])
        for place in agents:
            given = _shared("horizons", self._choice, self._settings.agent[place], self._settings)
            for feedback in feedbacks[place]:
                if given is not None:
                    yield _Series(place, feedback, given, has_default_horizons=False, skipped="")
                    continue
                horizons = under_full[place] if feedback == FULL else usual[place]
                skipped = self._why_futile(place, feedback, horizons[-1])
                yield _Series(place, feedback, horizons, has_default_horizons=True, skipped=skipped)

    def _feedbacks(self, place: int) -> list[str]:
        agent = self._settings.agent[place]
        wanted = _shared("feedback", self._choice, agent, self._settings)
        feedbacks = default_feedback(self._env["values"]) if wanted is None else wanted
        if _is_optional(agent):
            return [feedback for feedback in feedbacks if self._agents[place]["prices"].get(feedback)]
        return [feedback for feedback in feedbacks if feedback in (agent.chosen_for or feedbacks)]

    def _why_futile(self, place: int, feedback: str, horizon: int) -> str:
        """A gradient estimated from one value has d^2 times the variance, so it takes d^2 rounds."""
        choice = self._settings.agent[place]
        if not choice.is_default or feedback not in _FROM_ONE_VALUE.get(choice.label, ()):
            return ""
        dim = self._env["values"]["dim"]
        afforded = learning_rounds(self._agents[place], feedback, horizon)
        if afforded >= dim**2:
            return ""
        return f"in {dim:,} coordinates it needs over {dim:,}^2 rounds to learn; --agent plays it anyway"


def _is_optional(agent: Choice) -> bool:
    return agent.is_default and agent.label in SPECIALISTS


def _shared(name: str, env: Choice, agent: Choice, settings: Settings) -> tuple | None:
    """The agent's or the env's own list; what is in both if both have one; otherwise the study's."""
    of_env = getattr(env, name)
    of_agent = getattr(agent, name)
    if of_env and of_agent:
        return tuple(item for item in of_agent if item in of_env)
    return of_agent or of_env or getattr(settings, name)
