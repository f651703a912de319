"""What a run is compared with."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.optimum.find import Optimum
from drbandit.optimum.frank_wolfe_limit import Limit


class Reference:
    """The comparators of a run of `horizon` rounds."""

    def __init__(self, problem: Any, horizon: int) -> None:
        self.problem, self.horizon = problem, horizon

    @property
    def optimum(self) -> Optimum:
        return self.problem.optimum

    @property
    def limit(self) -> Limit:
        return self.problem.limit

    def offsets(self, rounds: Sequence[int], dynamic: bool = True) -> dict[str, Vector]:
        """What turns the sum of `optimum.value` - F_t(x_t) over so many rounds into each regret."""
        best, counts = self.optimum.value, np.array(rounds, dtype=float)
        values = {
            "regret": best,
            "alpha_regret": self.problem.alpha * best,
            "offline_regret": self.limit.value,
        }
        if dynamic:
            values["dynamic_regret"] = best
        return {name: counts * (value - best) for name, value in values.items()}
