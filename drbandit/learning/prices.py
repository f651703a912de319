"""A long-term budget: each round's draw of the prices, and what the actions spend."""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.compiled.vectors import dot


class Bill(Struct):
    mean_prices: Vector
    spread: float
    allowance: float
    rng: Generator
    # The prices that the last step told. Under a delay they are the sum over the rounds that arrived.
    prices: Vector
    # p.x - b at the mean prices, in the last round and in all.
    overspend: float
    violation: float


NO_BILL = Bill(mean_prices=NO_VECTOR, rng=np.random.default_rng(0), prices=NO_VECTOR)


def new_bill(mean_prices: Vector, spread: float, allowance: float, rng: Generator) -> Bill:
    prices = np.zeros(mean_prices.size)
    return Bill(mean_prices=mean_prices, spread=spread, allowance=allowance, rng=rng, prices=prices)


@kernel
def charge(bill: Bill, point: Vector) -> None:
    """Count what `point` spends, and draw each price uniformly within (1 +- spread) times its mean."""
    bill.overspend = dot(bill.mean_prices, point) - bill.allowance
    bill.violation += bill.overspend
    for i in range(point.size):
        bill.prices[i] = bill.mean_prices[i] * (1.0 + bill.spread * (2.0 * bill.rng.random() - 1.0))
