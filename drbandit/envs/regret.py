"""Regret, counted for a training loop that drbandit does not run."""

import math
import operator
import warnings
from typing import Any

import gymnasium

from drbandit.envs.env import BanditEnv
from drbandit.metrics import Sums, additive_metrics

_REGRETS = ("regret", "alpha_regret", "offline_regret")
_ONE_QUERY = Sums(queries=1.0, overspend=0.0)
# By whether there are prices. A wrapper that held these functions itself could not be pickled.
_FORMULAS: dict[bool, list[Any]] = {
    priced: [metric.summed for metric in additive_metrics(priced)] for priced in (False, True)
}


class RecordRegret(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Keeps the totals that a study reports, in `totals` and in each step's `info`.

    They are `regret`, `alpha_regret`, `offline_regret`, `dynamic_regret`, `reward` and `queries`, and with
    prices `violation`. The env itself reports each round, so every one is counted once, whatever wrappers lie
    between.

    The totals and `rounds` run on through `reset`, because a learner keeps what it learnt in earlier
    episodes. Gymnasium wants a seed to repeat its `info`. So on a reset with the same seed as the last, the
    totals in `info` go back to what they were then.

    Parameters
    ----------
    env : gymnasium.Env
        A drbandit env, wrapped or not.

    Examples
    --------
    >>> env = RecordRegret(gymnasium.make("drbandit/Quadratic-v0", dim=2, prices=[1, 1], allowance=0.25))
    >>> _ = env.reset(seed=0)
    >>> env.step([0.25, 0.25])[4]["violation"]
    0.25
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
        self._core = core
        self._scorecard = _Scorecard(core)
        core.listeners.append(self._scorecard)

    @property
    def totals(self) -> dict[str, float]:
        """Every total so far, by name."""
        return dict(zip(self._scorecard.names, self._scorecard.sums, strict=True))

    @property
    def regrets(self) -> dict[str, float]:
        """The totals `regret`, `alpha_regret` and `offline_regret`. Assign to it to start them elsewhere."""
        return {name: self.totals[name] for name in _REGRETS}

    @regrets.setter
    def regrets(self, values: dict[str, float]) -> None:
        sums = [float(total) for total in (self.totals | values).values()]
        self._scorecard.sums = self._scorecard.shown = sums

    @property
    def rounds(self) -> int:
        """The rounds played so far, in all episodes."""
        return self._scorecard.rounds

    @rounds.setter
    def rounds(self, count: int) -> None:
        self._scorecard.rounds = count

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        """Step the env.

        Parameters
        ----------
        action : array_like
            What the wrapped env takes.

        Returns
        -------
        tuple
            What it returns, with the totals added to `info`.
        """
        card = self._scorecard
        observation, reward, terminated, truncated, info = self.env.step(action)
        if card.reads_info and "expected_reward" in info:
            # Only the subclass knows what its round was worth.
            card.add_round(max(self._core.rounds - 1, 0), info)
        totals = dict(zip(card.names, card.shown, strict=True))
        return observation, reward, terminated, truncated, info | totals


class _Scorecard:
    def __init__(self, env: BanditEnv) -> None:
        self.reads_info = env.steps_itself
        self.rounds = 0
        self._priced = env.problem.prices is not None
        self.names = [metric.name for metric in additive_metrics(self._priced)]
        self.sums = self.shown = self._shown_at_seed = [0.0] * len(self.names)
        self._seed: int | None = None
        self._reference = env.problem.reference(env.horizon)
        # The searches run here, and not in the middle of a training loop.
        self._reference.targets(0)

    def on_reset(self, seed: int | None) -> None:
        if seed is not None and seed == self._seed:
            self.shown = self._shown_at_seed
        elif seed is not None:
            self._seed = seed
            self._shown_at_seed = self.shown

    def on_round(self, round: int, info: dict[str, Any]) -> None:
        if not self.reads_info:
            self.add_round(round, info)

    def on_query(self) -> None:
        self._add(_ONE_QUERY)

    def add_round(self, round: int, info: dict[str, Any]) -> None:
        self.rounds += 1
        best, promised, offline, moving_best = self._reference.targets(round)
        overspend = info.get("overspend", math.nan)
        self._add(Sums(info["expected_reward"], best, promised, offline, moving_best, overspend=overspend))

    def _add(self, sums: Sums) -> None:
        amounts = [summed(sums) for summed in _FORMULAS[self._priced]]
        together = self.shown is self.sums
        self.sums = list(map(operator.add, self.sums, amounts))
        self.shown = self.sums if together else list(map(operator.add, self.shown, amounts))
