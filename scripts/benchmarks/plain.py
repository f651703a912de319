"""The same experiments in ordinary Gymnasium and NumPy, drawing the same random numbers as drbandit."""

import math
from collections.abc import Callable
from typing import Any

import gymnasium
import highspy
import numpy as np
from scipy import optimize

Oracle = Callable[[np.ndarray], np.ndarray]


class QuadraticEnv(gymnasium.Env):
    """x'Hx/2 + b'x and its gradient, with Gaussian noise, on the points of the cube with A x <= limits."""

    def __init__(self, problem: Any, matrix: np.ndarray, limits: np.ndarray, bandit: bool) -> None:
        self.hessian = problem.objective.hessian
        self.linear = problem.objective.linear
        self.sigma = problem.noise
        self.matrix = matrix
        self.limits = limits + 1e-5
        self.bandit = bandit
        self.action_space = gymnasium.spaces.Box(0, 1, self.linear.shape, np.float64)
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, self.linear.shape, np.float64)
        self.blank = np.zeros(self.linear.size)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        self.noise = np.random.default_rng(self.np_random.integers(2**63, size=2))
        return self.blank, {}

    def step(self, x: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict]:
        if x.min() < -1e-6 or x.max() > 1 + 1e-6 or (self.matrix @ x > self.limits).any():
            raise ValueError("infeasible action")
        gradient = self.hessian @ x + self.linear
        value = 0.5 * float(x @ (gradient + self.linear))
        observation = self.blank if self.bandit else self.noise.normal(0, self.sigma, x.size) + gradient
        return observation, value + self.sigma * self.noise.standard_normal(), False, False, {"value": value}


def frank_wolfe(env: QuadraticEnv, best_vertex: Oracle, rounds: int) -> float:
    """Case A from noisy gradients. Like the other loops, it returns the sum of the values played."""
    z = np.zeros(env.linear.size)
    average = np.zeros(env.linear.size)
    total = 0.0
    for n in range(1, rounds + 1):
        gradient, _, _, _, info = env.step(z)
        total += info["value"]
        average += 2 / (n + 3) ** (2 / 3) * (gradient - average)
        z += best_vertex(average) / rounds
    return total


def bandit_frank_wolfe(
    env: QuadraticEnv, best_vertex: Oracle, rounds: int, action_set: Any, delta: float, batch: int, seed: int
) -> float:
    """Case A from pairs of noisy values, in the set shrunk by `delta`."""
    rng = np.random.default_rng(seed)
    shrink = 1 - delta / action_set.radius
    steps = rounds // (2 * batch)
    z = (1 - shrink) * action_set.center
    average = np.zeros(action_set.dim)
    total = 0.0
    for n in range(1, steps + 1):
        probes = rng.standard_normal((batch, z.size))
        probes *= delta / np.linalg.norm(probes, axis=1, keepdims=True)
        differences = np.empty(batch)
        for i, (ahead, behind) in enumerate(zip(z + probes, z - probes, strict=True)):
            _, high, _, _, first = env.step(ahead)
            _, low, _, _, second = env.step(behind)
            differences[i] = high - low
            total += first["value"] + second["value"]
        gradient = differences @ probes * (z.size / (2 * delta**2 * batch))
        average += 2 / (n + 3) ** (2 / 3) * (gradient - average)
        z += best_vertex(average) * (shrink / steps)
    return total


def gradient_ascent(
    env: QuadraticEnv, project: Oracle, rounds: int, x: np.ndarray, first_step: float
) -> float:
    energy = total = 0.0
    for _ in range(rounds):
        gradient, _, _, _, info = env.step(x)
        total += info["value"]
        energy += gradient @ gradient
        x = project(x + first_step / math.sqrt(energy) * gradient)
    return total


def greedy(matrix: np.ndarray, limits: np.ndarray) -> Oracle:
    """The linear oracle of sum(x) <= limit."""
    amounts = np.clip(limits[0] - np.arange(matrix.shape[1]), 0, 1)

    def best_vertex(direction: np.ndarray) -> np.ndarray:
        vertex = np.empty(direction.size)
        vertex[(-direction).argsort()] = amounts
        return vertex * (direction > 0)

    return best_vertex


def warm_highs(matrix: np.ndarray, limits: np.ndarray) -> Oracle:
    """One model whose costs change, so that each solve starts from the last basis."""
    model = highspy.Highs()
    columns = np.arange(matrix.shape[1], dtype=np.int32)
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    # The primal method suits a basis that is still feasible.
    model.setOptionValue("simplex_strategy", 4)
    model.addVars(columns.size, np.zeros(columns.size), np.ones(columns.size))
    for row, limit in zip(matrix, limits, strict=True):
        model.addRow(-np.inf, limit, columns.size, columns, row)

    def best_vertex(direction: np.ndarray) -> np.ndarray:
        model.changeColsCost(columns.size, columns, -direction)
        model.run()
        return np.array(model.getSolution().col_value)

    return best_vertex


def linprog(matrix: np.ndarray, limits: np.ndarray) -> Oracle:
    return lambda direction: optimize.linprog(-direction, matrix, limits, bounds=(0, 1)).x


def daqp_projection(matrix: np.ndarray, limits: np.ndarray, warm: bool) -> Oracle:
    """`daqp.solve` at each call, or one `daqp.Model` that keeps its active set."""
    import daqp

    count, dim = matrix.shape
    identity = np.eye(dim)
    sense = np.zeros(dim + count, np.int32)
    upper = np.r_[np.ones(dim), limits]
    lower = np.r_[np.zeros(dim), np.full(count, -1e30)]
    if not warm:
        return lambda y: daqp.solve(identity, -y, matrix, upper, lower, sense)[0]
    model = daqp.Model()
    model.setup(identity, np.zeros(dim), matrix, upper, lower, sense)

    def project(y: np.ndarray) -> np.ndarray:
        model.update(f=-y)
        return model.solve()[0]

    return project
