"""DR-submodular functions, one family a file."""

from drbandit.objectives.base import Objective
from drbandit.objectives.cascade import Cascade
from drbandit.objectives.changing import Changing
from drbandit.objectives.coverage import Coverage
from drbandit.objectives.cut import Cut
from drbandit.objectives.facility_location import FacilityLocation
from drbandit.objectives.function import FunctionObjective
from drbandit.objectives.influence import Influence
from drbandit.objectives.optimal_design import OptimalDesign
from drbandit.objectives.profit import Profit
from drbandit.objectives.quadratic import Quadratic
from drbandit.objectives.rating_stream import RatingStream
from drbandit.objectives.revenue import Revenue
from drbandit.objectives.revenue_stream import RevenueStream
from drbandit.objectives.saturation import Saturation
from drbandit.objectives.set_function import SetFunction
from drbandit.objectives.softmax import Softmax
from drbandit.objectives.sum import Sum
from drbandit.objectives.traps import GreedyTrap, LocalMaximumTrap, NoMomentumTrap, NonMonotoneTrap

__all__ = [
    "Cascade",
    "Changing",
    "Coverage",
    "Cut",
    "FacilityLocation",
    "FunctionObjective",
    "GreedyTrap",
    "Influence",
    "LocalMaximumTrap",
    "NoMomentumTrap",
    "NonMonotoneTrap",
    "Objective",
    "OptimalDesign",
    "Profit",
    "Quadratic",
    "RatingStream",
    "Revenue",
    "RevenueStream",
    "Saturation",
    "SetFunction",
    "Softmax",
    "Sum",
]
