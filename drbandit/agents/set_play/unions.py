"""One distribution over the items: play the union of a few draws, and learn from every round."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.agents.set_play.requirements import need_count
from drbandit.agents.set_play.reward_scale import RewardScale, reward_scale, scaled
from drbandit.agents.set_play.weights import Weights, draw, equal_weights, probability, reinforce
from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.compiled.vectors import fill
from drbandit.learning.protocol import BANDIT, CompiledAgent, Guarantee, Task, Unsupported
from drbandit.limits import positive_number
from drbandit.offline.schedule import Schedule


class _State(Struct):
    weights: Weights
    scale: RewardScale
    rng: Generator
    # Entry m - 1 is for a round of m draws: its chance, and its learning rate.
    size_chances: Vector
    rates: Vector
    # This round's draws, and the probability that each had.
    size: int
    drawn: Indices
    probabilities: Vector


@kernel
def _propose(s: _State, action: Vector) -> bool:
    s.size = s.drawn.size
    if s.size_chances[s.size - 1] < 1:
        left = s.rng.random()
        while s.size > 1 and left >= s.size_chances[s.size - 1]:
            left -= s.size_chances[s.size - 1]
            s.size -= 1
    fill(action, 0.0)
    for place in range(s.size):
        item = draw(s.weights, s.rng)
        s.drawn[place] = item
        s.probabilities[place] = probability(s.weights, item)
        action[item] = 1.0
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    # A negative loss, over a tiny probability, would hand an unlikely item all the weight.
    loss = max(1.0 - scaled(s.scale, reward), 0.0)
    for place in range(s.size):
        reinforce(s.weights, s.drawn[place], -s.rates[s.size - 1] * loss / s.probabilities[place])


class _UnionOfDraws(CompiledAgent):
    guarantees = (Guarantee(BANDIT, "A", 1 / 2, changing=True, rounded=True),)
    _remark = ""

    def __init__(
        self, task: Task, rng: Generator, size_chances: Vector, rates: Vector, reward_range: float
    ) -> None:
        schedule = Schedule()
        if self._remark:
            schedule.remark(self._remark)
        state = _State(
            weights=equal_weights(task.action_set.dim),
            scale=reward_scale(self, schedule, reward_range, task.horizon),
            rng=rng,
            size_chances=size_chances,
            rates=rates,
            drawn=np.zeros(rates.size, np.int64),
            probabilities=np.zeros(rates.size),
        )
        super().__init__(task, state, _propose, _learn)
        schedule.apply(self)


class Mse3(_UnionOfDraws):
    """Plays the union of k draws from exponential weights, and charges each draw with the round's loss.

    Its guarantee is for sum-max functions, such as coverage, influence and facility location.

    Parameters
    ----------
    task : Task
        It needs ``actions="sets"`` and a limit on the number of items alone.
    rng : numpy.random.Generator
        Draws the items.
    boost : float
        Multiplies the learning rate.
    reward_range : float
        Rewards lie between 0 and this. A larger reward counts as this.
    """

    source = "Pasteris, Rumi, Vitale and Cesa-Bianchi 2024"
    _remark = "its bound is for sum-max functions, such as coverage, influence and facility location"

    def __init__(self, task: Task, rng: Generator, *, boost: float = 1.0, reward_range: float = 1.0) -> None:
        k = need_count(task)
        n = task.action_set.dim
        eta = math.sqrt(math.log(n) / (2 * k * (n + k - 1) * task.horizon))
        always_k = np.append(np.zeros(k - 1), 1.0)
        super().__init__(task, rng, always_k, np.full(k, positive_number("boost", boost) * eta), reward_range)


class SubEw(_UnionOfDraws):
    """As `mse3`, but now and then with fewer draws, which extends the bound to every submodular function.

    Parameters
    ----------
    task : Task
        It needs ``actions="sets"`` and a limit of k of the n items, with 2 <= k < n.
    rng : numpy.random.Generator
        Draws the items.
    boost : float
        Multiplies the learning rate.
    reward_range : float
        Rewards lie between 0 and this. A larger reward counts as this.
    """

    source = "Nikolaou and Terzi 2026"

    def __init__(self, task: Task, rng: Generator, *, boost: float = 1.0, reward_range: float = 1.0) -> None:
        k = need_count(task)
        n = task.action_set.dim
        if not 2 <= k < n:
            raise Unsupported(f"it needs a limit of at least 2 items and fewer than all {n}, not {k}")
        sizes = np.arange(1, k + 1)
        rho = 1 - 1 / k
        beta = 1 / math.e - rho**k
        shares = 1 / np.sqrt(sizes[:-1])
        q = np.append(beta * shares / shares.sum(), 1 - beta)
        b = q.copy()
        for index in reversed(range(k - 1)):
            b[index] += rho * b[index + 1]
        variance = np.sum(b**2 * (n + sizes - 1) / (sizes * q))
        eta = math.sqrt(2 * math.log(n / k) / (task.horizon * variance))
        super().__init__(task, rng, q, positive_number("boost", boost) * eta * b / (sizes * q), reward_range)
