"""Where a DR-submodular quadratic is least on the cube: at a vertex, which a minimum cut finds."""

from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector

_FLOW_UNITS = 2**29
_REFINEMENTS = 4


def lowest_vertex(hessian: Any, linear: Vector, harmless: float) -> Vector:
    """The vertex that minimizes x'Hx/2 + b'x; or the origin, if it clearly never falls below -`harmless`.

    At the vertex of a set S the function is the sum of `slopes` over S, plus -H_ij/2 for i in S and j not.
    """
    dim = linear.size
    slopes = linear + hessian.sum(axis=1) / 2
    if -slopes[slopes < 0].sum() <= harmless:
        return np.zeros(dim)
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    source = dim
    sink = dim + 1
    supply = np.zeros((2, dim))
    demand = np.zeros((dim, 2))
    supply[0] = np.maximum(-slopes, 0)
    demand[:, 1] = np.maximum(slopes, 0)
    blocks = [[-hessian / 2, demand], [supply, np.zeros((2, 2))]]
    room = sparse.block_array([[sparse.coo_array(block) for block in row] for row in blocks], format="csr")
    # SciPy's flows are 32-bit integers, so each pass sends what the last one's rounding left over.
    unsent = supply.sum()
    inside = np.zeros(dim + 2)
    for _ in range(_REFINEMENTS):
        unit = unsent / _FLOW_UNITS
        whole = room.copy()
        whole.data = np.clip(room.data / unit, 0, 2 * _FLOW_UNITS - 1)
        whole = whole.astype(np.int32)
        flow = maximum_flow(whole, source, sink).flow
        room = room - unit * flow
        inside[:] = 0
        inside[breadth_first_order((whole - flow) > 0, source, return_predecessors=False)] = 1
        unsent = inside @ room @ (1 - inside)
        if unsent <= 1e-14 * supply.sum():
            break
    return inside[:dim]
