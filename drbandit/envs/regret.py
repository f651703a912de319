"""Regret, counted for a training loop that drbandit does not run."""

import operator
import warnings
from typing import Any

import gymnasium

from drbandit.envs.env import BanditEnv
from drbandit.problems.reference import REGRETS

_TOTALS = (*REGRETS, "reward", "queries")


class RecordRegret(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Sums `regret`, `alpha_regret`, `offline_regret`, `dynamic_regret`, `reward` and `queries`.

    The sums are in `totals` and in each step's `info`, and the first three are also in `regrets`. The env
    itself reports each round, so every one is counted once, whatever wrappers lie between.

    The sums and `rounds` run on through `reset`, because a learner keeps what it learnt in earlier episodes.
    Gymnasium wants a seed to repeat its `info`: so on a reset with the same seed as the last, the sums in
    `info` go back to what they were then.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        if not isinstance(core := env.unwrapped, BanditEnv):
            raise ValueError(f"RecordRegret needs a drbandit env, got {core}")
        if core.steps_itself:
            warnings.warn(
                f"{type(core).__name__} overrides step, so its rewards may not be those of its problem, "
                "whose optimum the regrets use; for rewards that change, use a Changing objective",
                stacklevel=2,
            )
        self._core, self._scorecard = core, _Scorecard(core)
        core.listeners.append(self._scorecard)

    @property
    def totals(self) -> dict[str, float]:
        return dict(zip(_TOTALS, self._scorecard.sums, strict=True))

    @property
    def regrets(self) -> dict[str, float]:
        return dict(zip(_TOTALS[:3], self._scorecard.sums, strict=False))

    @regrets.setter
    def regrets(self, values: dict[str, float]) -> None:
        sums = [float(total) for total in (self.totals | values).values()]
        self._scorecard.sums = self._scorecard.shown = sums

    @property
    def rounds(self) -> int:
        return self._scorecard.rounds

    @rounds.setter
    def rounds(self, count: int) -> None:
        self._scorecard.rounds = count

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        card = self._scorecard
        observation, reward, terminated, truncated, info = self.env.step(action)
        if card.reads_info and "expected_reward" in info:
            # Only the subclass knows what its round was worth.
            card.add_round(max(self._core.rounds - 1, 0), info["expected_reward"])
        return observation, reward, terminated, truncated, info | dict(zip(_TOTALS, card.shown, strict=True))


class _Scorecard:
    def __init__(self, env: BanditEnv) -> None:
        self.reads_info, self.rounds = env.steps_itself, 0
        self.sums = self.shown = self._shown_at_seed = [0.0] * len(_TOTALS)
        self._seed: int | None = None
        self._reference = env.problem.reference(env.horizon)
        # The searches run here, and not in the middle of a training loop.
        self._reference.targets(0)

    def on_reset(self, seed: int | None) -> None:
        if seed is not None and seed == self._seed:
            self.shown = self._shown_at_seed
        elif seed is not None:
            self._seed, self._shown_at_seed = seed, self.shown

    def on_round(self, round: int, value: float) -> None:
        if not self.reads_info:
            self.add_round(round, value)

    def on_query(self) -> None:
        self._add([0.0] * (len(_TOTALS) - 1) + [1.0])

    def add_round(self, round: int, value: float) -> None:
        self.rounds += 1
        self._add([target - value for target in self._reference.targets(round)] + [value, 0.0])

    def _add(self, amounts: list[float]) -> None:
        together = self.shown is self.sums
        self.sums = list(map(operator.add, self.sums, amounts))
        self.shown = self.sums if together else list(map(operator.add, self.shown, amounts))
