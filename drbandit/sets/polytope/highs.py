"""Linear programs by HiGHS, with every answer checked."""

from typing import Any

import highspy
import numpy as np

from drbandit.compiled import Vector
from drbandit.sets.polytope.constraints import FEASIBILITY, Constraints

_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": FEASIBILITY,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
# HiGHS 1.10 does not know these options. They only save time, so it gives the same bounds without them.
_LATER_SWITCHES = "mip_heuristic_run_"
# Tried in turn, from a cold start, when an answer fails its check.
_REMEDIES: list[dict[str, Any]] = [
    {"presolve": "off"},
    {"presolve": "off", "simplex_scale_strategy": 0},
    {"presolve": "off", "solver": "ipm"},
]


class Infeasible(ValueError):
    """No point meets the constraints."""


def load(constraints: Constraints, **options: Any) -> Any:
    """A silent HiGHS model with these constraints and no objective."""
    model = highspy.Highs()
    matrix = constraints.A
    for name, value in (_OPTIONS | options).items():
        is_taken = model.setOptionValue(name, value) == highspy.HighsStatus.kOk
        if not is_taken and not name.startswith(_LATER_SWITCHES):
            raise RuntimeError(f"HiGHS {model.version()} refuses the option {name} = {value!r}")
    model.addVars(matrix.shape[1], constraints.column_lower, constraints.column_upper)
    model.addRows(
        matrix.shape[0],
        constraints.row_lower,
        constraints.row_upper,
        matrix.nnz,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
    )
    return model


class LinearProgram:
    """Keeps HiGHS's basis from one objective to the next."""

    def __init__(self, constraints: Constraints, **options: Any) -> None:
        self._constraints = constraints
        self._options = options
        self._columns = np.arange(constraints.A.shape[1], dtype=np.int32)
        self._model = load(constraints, **options)
        self._loaded_upper = constraints.column_upper

    def maximize(self, direction: Vector, cap: Vector | None = None) -> Vector:
        """A vertex that maximizes <direction, .>, under `cap` if there is one."""
        constraints = self._constraints
        size = self._columns.size
        if cap is not None:
            upper = np.clip(cap, constraints.column_lower, constraints.column_upper)
            constraints = constraints._replace(column_upper=upper)
        lower = constraints.column_lower
        upper = constraints.column_upper
        if upper is not self._loaded_upper:
            self._model.changeColsBounds(size, self._columns, lower, upper)
            self._loaded_upper = upper
        cost = -direction / (np.abs(direction).max() or 1.0)
        statuses = []
        for remedy in [None, *_REMEDIES]:
            model = load(constraints, **remedy) if remedy else self._model
            model.changeColsCost(size, self._columns, cost)
            model.run()
            statuses.append(model.getModelStatus())
            if statuses[-1] == highspy.HighsModelStatus.kOptimal:
                x = np.clip(model.getSolution().col_value, lower, upper)
                if constraints.excess(x) <= 10 * FEASIBILITY:
                    return x + 0.0
        if highspy.HighsModelStatus.kInfeasible in statuses:
            raise Infeasible("the action set is empty: no point of [0,1]^d meets all the constraints")
        raise ValueError("HiGHS found no accurate solution: the polytope's rows are too nearly dependent")

    def __getstate__(self) -> tuple[Any, ...]:
        basis = self._model.getBasis()
        statuses = [list(map(int, part)) for part in (basis.col_status, basis.row_status)]
        state = self._constraints, self._options, statuses if basis.valid else None
        # HiGHS hides its factors, so the original too starts again from the basis: then both round alike.
        self.__setstate__(state)
        return state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        constraints, options, statuses = state
        LinearProgram.__init__(self, constraints, **options)
        if statuses:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (list(map(highspy.HighsBasisStatus, s)) for s in statuses)
            self._model.setBasis(basis)


def nearest_point(constraints: Constraints, y: Vector) -> Vector:
    """Projection by HiGHS's quadratic solver, which is slow and good to about 1e-7."""
    model = load(constraints, qp_iteration_limit=1000 + 50 * y.size)
    columns = np.arange(y.size, dtype=np.int32)
    model.changeColsCost(y.size, columns, -y)
    model.passHessian(
        y.size, y.size, highspy.HessianFormat.kTriangular.value, columns, columns, np.ones(y.size)
    )
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        x = np.clip(model.getSolution().col_value, constraints.column_lower, constraints.column_upper)
        if constraints.excess(x) <= 100 * FEASIBILITY:
            return x
    raise ValueError("no accurate projection was found: the polytope's rows are too nearly dependent")
