"""Gymnasium environments. Importing this registers them and loads no compiler."""

import gymnasium

# The catalogue's names, repeated here because importing it is slow. A test keeps the two equal.
FAMILIES = (
    "Quadratic",
    "Influence",
    "Profit",
    "Coverage",
    "FacilityLocation",
    "Cut",
    "Revenue",
    "Softmax",
    "OptimalDesign",
    "Channels",
    "Hard",
    "Rugged",
    "Tight",
    "Pedramfar2024",
    "GreedyTrap",
    "LocalMaximumTrap",
    "NoMomentumTrap",
    "NonMonotoneTrap",
    "Twins",
    "Topics",
    "Decoy",
    "Needles",
)

_ENTRY_POINT = "drbandit.envs.env:BanditEnv"


def register_envs() -> None:
    gymnasium.register("drbandit/Custom-v0", _ENTRY_POINT)
    for family in FAMILIES:
        gymnasium.register(f"drbandit/{family}-v0", _ENTRY_POINT, kwargs={"family": family})
