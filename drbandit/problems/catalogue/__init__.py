"""The built-in problems by name. Each is a function of keyword options, registered as an env."""

from collections.abc import Callable

from drbandit.problems.catalogue import hard, networks, selection, set_problems, traps
from drbandit.problems.catalogue.channels import channels
from drbandit.problems.catalogue.published import pedramfar_2024
from drbandit.problems.catalogue.quadratics import quadratic
from drbandit.problems.catalogue.shared_options import with_shared_options
from drbandit.problems.problem import Problem

_BUILDERS: dict[str, Callable[..., Problem]] = {
    "Quadratic": quadratic,
    "Influence": networks.influence,
    "Profit": networks.profit,
    "Coverage": selection.coverage,
    "FacilityLocation": selection.facility_location,
    "Cut": networks.cut,
    "Revenue": networks.revenue,
    "Softmax": selection.softmax,
    "OptimalDesign": selection.optimal_design,
    "Channels": channels,
    "Hard": hard.hard,
    "Rugged": hard.rugged,
    "Tight": hard.tight,
    "Pedramfar2024": pedramfar_2024,
    "GreedyTrap": traps.greedy_trap,
    "LocalMaximumTrap": traps.local_maximum_trap,
    "NoMomentumTrap": traps.no_momentum_trap,
    "NonMonotoneTrap": traps.non_monotone_trap,
    "Twins": set_problems.twins,
    "Topics": set_problems.topics,
    "Decoy": set_problems.decoy,
    "Needles": set_problems.needles,
}
CATALOGUE = {name: with_shared_options(build) for name, build in _BUILDERS.items()}
