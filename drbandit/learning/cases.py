"""The paper's four cases: when each applies, and the share of the optimum it guarantees."""

import math

from drbandit.sets import ConvexSet

CASES = {
    "A": "a monotone objective and a set that holds the origin",
    "B": "a down-closed set",
    "C": "a monotone objective",
    "D": "nothing",
}


def valid_cases(action_set: ConvexSet, monotone: bool) -> list[str]:
    """The cases whose conditions hold, the strongest guarantee first."""
    holds = {"A": monotone and action_set.holds_origin, "C": monotone, "B": action_set.is_down_closed}
    return [case for case in holds if holds[case]] + ["D"]


def choose_case(action_set: ConvexSet, monotone: bool, forced: str | None = None) -> str:
    valid = valid_cases(action_set, monotone)
    if forced is None:
        return valid[0]
    if forced not in list(CASES):
        raise ValueError(f"case must be one of A, B, C and D, got {forced!r}")
    if forced not in valid:
        raise ValueError(f"case {forced} needs {CASES[forced]}; valid here: {', '.join(sorted(valid))}")
    return forced


def case_alpha(case: str, action_set: ConvexSet) -> float:
    if case == "D":
        return (1 - float(action_set.lowest.max())) / 4
    return {"A": 1 - 1 / math.e, "B": 1 / math.e, "C": 0.5}[case]
