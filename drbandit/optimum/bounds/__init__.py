"""Upper bounds on the optimum. A method takes the objective, the set, the best point known and an effort."""

from drbandit.optimum.bounds.boxes import by_boxes
from drbandit.optimum.bounds.integer import by_integer_lift, by_stationary_points
from drbandit.optimum.bounds.lagrangian import by_user_prices
from drbandit.optimum.bounds.linear import by_lift
from drbandit.optimum.bounds.secants import by_secants
from drbandit.optimum.bounds.set_prices import by_set_prices
from drbandit.optimum.bounds.tangents import by_concavity, by_sphere
from drbandit.optimum.bounds.vertices import by_vertices

# The cheapest first. One that does not apply gives None.
METHODS = (
    by_concavity,
    by_sphere,
    by_vertices,
    by_lift,
    by_integer_lift,
    by_stationary_points,
    by_user_prices,
    by_set_prices,
    by_boxes,
    by_secants,
)
