"""The options that the catalogue's problems have in common, added to each builder from outside."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from drbandit.limits import check_copies, whole_number
from drbandit.objectives import Changing
from drbandit.objectives.schedule import SCHEDULES
from drbandit.options import options_of, unknown
from drbandit.problems.problem import Problem

_USUAL_PHASES = 4
_MOST_PHASES = 1000
# Function j of instance i is instance i + j x this, so two instances have no function in common.
_INSTANCE_STRIDE = 2**32
# The arguments of `Problem` that no builder needs to know of.
PROBLEM_OPTIONS = {
    name: options_of(Problem)[name]
    for name in (
        *("effort", "known_optimum", "assume_monotone"),
        *("delay", "prices", "allowance", "price_spread", "actions"),
    )
}
_CHANGE_OPTIONS = {"change": None, "phases": None}


def with_shared_options(build: Callable[..., Problem]) -> Callable[..., Problem]:
    """Adds the options of `Problem`, and where there are random instances `change` and `phases`."""
    signature = inspect.signature(build)
    offered = (_CHANGE_OPTIONS if "instance" in signature.parameters else {}) | PROBLEM_OPTIONS
    added = [name for name in offered if name not in signature.parameters]

    @functools.wraps(build)
    def build_with_options(*arguments: Any, **options: Any) -> Problem:
        shared = {name: options.pop(name) for name in added if name in options}
        bound = signature.bind(*arguments, **options)
        bound.apply_defaults()
        problem = _build(build, bound.arguments, shared.pop("change", None), shared.pop("phases", None))
        return problem.replace(**shared) if shared else problem

    extra = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=offered[name]) for name in added]
    parameters = [*signature.parameters.values(), *extra]
    build_with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return build_with_options


def _build(build: Callable[..., Problem], options: dict[str, Any], change: Any, phases: Any) -> Problem:
    """With `change`, `phases` instances take turns on the action set of the first."""
    if change is None and phases is not None:
        raise ValueError(f"phases needs change, which is one of {', '.join(SCHEDULES)}")
    if change is not None and change not in list(SCHEDULES):
        raise unknown("change", change, SCHEDULES)
    first = build(**options)
    if change is None:
        return first
    if first.changing:
        raise ValueError("this problem's function changes already, so it takes no change")
    count = _USUAL_PHASES if phases is None else whole_number("phases", phases, high=_MOST_PHASES)
    check_copies("phases", count, first.objective)
    instance = int(options["instance"])
    others = [build(**options | {"instance": instance + j * _INSTANCE_STRIDE}) for j in range(1, count)]
    functions = [problem.objective for problem in (first, *others)]
    return first.replace(objective=Changing(functions, change, seed=instance))
