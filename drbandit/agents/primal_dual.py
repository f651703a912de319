"""Ascent under a budget that must hold on average, with a multiplier that prices overspending."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.agents.requirements import need_gradients
from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.learning.protocol import SEMI_BANDIT, CompiledAgent, Guarantee, Task, Unsupported
from drbandit.limits import positive_number, real_number
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.linear_learners import ADAGRAD, FIXED, LinearLearner, new_linear_learner, new_stepper
from drbandit.offline.schedule import Schedule
from drbandit.options import unknown
from drbandit.sets.region import Region, flatten

SCALED, UNSCALED = RULES = ("scaled", "unscaled")


class _State(Struct):
    region: Region
    move: LinearLearner
    x: Vector
    direction: Vector
    allowance: float
    rounds: int
    mean_prices: Vector
    multiplier: float
    # The scaled rule's: Q, which is never below the amount overspent; the sum of |g|^2; caution / (D sqrt T).
    debt: float
    energy: float
    pressure: float
    # The unscaled rule's: eta and delta.
    rate: float
    damping: float


@kernel
def _propose(s: _State, action: Vector) -> bool:
    copy(action, s.x)
    return False


@kernel
def _see_prices(s: _State, round: int, prices: Vector) -> None:
    s.rounds += 1
    combine(s.mean_prices, 1.0 - 1.0 / s.rounds, s.mean_prices, 1.0 / s.rounds, prices)
    s.debt = max(0.0, s.debt + dot(prices, s.x) - s.allowance)


@kernel
def _ascend(s: _State, gradient: Vector) -> None:
    combine(s.direction, 1.0, gradient, -s.multiplier, s.mean_prices)
    flatten(s.region.normals, s.direction)
    s.move(s.x, s.direction)


@kernel
def _learn_scaled(s: _State, reward: float, gradient: Vector) -> None:
    s.energy += dot(gradient, gradient)
    if s.debt > 0:
        typical_gradient = math.sqrt(s.energy / s.rounds)
        s.multiplier = s.pressure * typical_gradient * s.debt / dot(s.mean_prices, s.mean_prices)
    else:
        s.multiplier = 0.0
    _ascend(s, gradient)


@kernel
def _learn_unscaled(s: _State, reward: float, gradient: Vector) -> None:
    excess = dot(s.mean_prices, s.x) - s.allowance
    _ascend(s, gradient)
    s.multiplier = max(0.0, (1.0 - s.damping * s.rate**2) * s.multiplier + s.rate * excess)


class PrimalDual(CompiledAgent):
    """Ascends the reward less a multiple of its cost, to keep a budget that spans the whole run.

    With m the mean of the prices seen, it steps along g - lambda m. The scaled rule sets
    lambda = caution G Q / (m.m D sqrt T), where Q is the overspending not yet made up, G the typical
    length of g and D the set's diameter. It is blind to the units of rewards and prices, and no published
    proof covers it.

    Parameters
    ----------
    rule : {"scaled", "unscaled"}
        "unscaled" is the published rule: x = P(x + step (g - lambda m)) and
        lambda = max(0, (1 - damping step^2) lambda + step (m.x - allowance)).
    step : float, optional
        Scales the adaptive steps, by default 1. In the unscaled rule, the step size: T^(-1/2) by default.
    caution : float, optional
        For the scaled rule; the default is 2. The violation falls about in proportion as it rises.
    damping : float, optional
        For the unscaled rule; the default is 1.
    start : {"center", "lowest", "trap"} or array_like
        The first point. "trap" is the problem's bad start.
    """

    source = "After Nie, Aggarwal and Quinn 2024"
    guarantees: tuple[Guarantee, ...] = ()

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        rule: str = SCALED,
        step: float | None = None,
        caution: float | None = None,
        damping: float | None = None,
        start: Start = "lowest",
    ) -> None:
        if rule not in list(RULES):
            raise unknown("rule", rule, RULES)
        if (damping if rule == SCALED else caution) is not None:
            raise ValueError("caution is an option of rule=scaled only, and damping of rule=unscaled only")
        need_gradients(task)
        if task.allowance is None:
            raise Unsupported("it needs a problem with prices and an allowance")
        action_set = task.action_set
        schedule = Schedule()
        root = math.sqrt(task.horizon)
        if rule == UNSCALED:
            self.guarantees = (Guarantee(SEMI_BANDIT, "AC", 1 / 2, 1 / 2, changing=True, priced=True),)
            if step is not None:
                schedule.void("the step size is fixed")
            if damping == 0:
                schedule.void("the multiplier is not damped")
        if step is None:
            step = 1.0 if rule == SCALED else 1 / root
        caution = positive_number("caution", 2.0 if caution is None else caution)
        region = action_set.region()
        x = start_point(task, start)
        stepper = new_stepper(region, step)
        state = _State(
            region=region,
            move=new_linear_learner(ADAGRAD if rule == SCALED else FIXED, stepper, x, task.horizon),
            x=x,
            direction=np.zeros(action_set.dim),
            allowance=task.allowance,
            mean_prices=np.zeros(action_set.dim),
            pressure=caution / (action_set.diameter * root),
            rate=stepper.step,
            damping=real_number("damping", 1.0 if damping is None else damping, low=0),
        )
        learn = _learn_scaled if rule == SCALED else _learn_unscaled
        super().__init__(task, state, _propose, learn, arrive=_see_prices)
        schedule.apply(self)
