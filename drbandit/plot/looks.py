"""Each agent's colour, marker and dashes."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.colors import to_rgb

# Further agents are drawn in grey, under one name.
MOST_NAMED = 20


class Look(NamedTuple):
    color: Any
    marker: Any
    linestyle: Any


OTHERS = Look("#b8b8b8", "", "-")
# Markers and dashes tell lines apart without colour. Their counts share no factor with ten colours.
_MARKERS = "os^DvPX<>p*"
_DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (2, 1)),
    (0, (7, 1.5)),
    (0, (3, 1, 1, 1, 1, 1)),
)
# Most are from Petroff's and Tol's palettes for readers with colour-vision deficiency. A colour is used twice
# only for an agent that plays points and one that plays sets. Grey is kept for the one that does not learn.
_BUILT_IN_COLOURS = {
    "etc": "#bd1f01",
    "auto": "#832db6",
    "gradient-ascent": "#3f90da",
    "boosted": "#e69f00",
    "fkm": "#009e73",
    "block-fw": "#a96b59",
    "uniform": "#717581",
    "meta-fw": "#e76300",
    "mono-fw": "#999933",
    "gmfw": "#882255",
    "one-shot-fw": "#33bbee",
    "bandit-fw": "#cc6677",
    "coin-fw": "#b9ac70",
    "barrier": "#117733",
    "four-ninths": "#6f4c9b",
    "bayes": "#44aa99",
    "primal-dual": "#004488",
    "linear-thompson": "#aa4499",
    "etcg": "#e76300",
    "rgl": "#999933",
    "og-opaque": "#882255",
    "bandit-ig": "#33bbee",
    "mse3": "#117733",
    "sub-ew": "#cc6677",
}
# The first colours for any other agent. No built-in has them.
_OWN_COLOURS = ("#1a1a5e", "#ee3377", "#66a61e", "#007c89", "#663300")
_LUMA = (0.299, 0.587, 0.114)


def agent_looks(standing: Sequence[str], order: Sequence[str] = ()) -> dict[str, Look]:
    """Looks for the best of `standing`, which is best first. `order` is the study's order of the agents.

    A built-in looks the same in every study, unless the user's style has a colour cycle of its own.
    """
    named = standing[:MOST_NAMED]
    if rcParams["axes.prop_cycle"] != rcParamsDefault["axes.prop_cycle"]:
        return _from_cycle(named)
    # While there are looks enough for all, leaving an agent out of a figure changes no other's.
    everyone = (
        order if 0 < len(order) <= MOST_NAMED else [agent for agent in order or named if agent in named]
    )
    return {agent: look for agent, look in _fixed(list(everyone)).items() if agent in named}


def _fixed(agents: list[str]) -> dict[str, Look]:
    """Of several forms of one built-in, the one without options has its look, or else the first."""
    places = {name: place for place, name in enumerate(_BUILT_IN_COLOURS)}
    holders = {agent: agent for agent in agents if agent in places}
    for agent in agents:
        if (name := re.split(r"\[| \(", agent)[0]) in places:
            holders.setdefault(name, agent)
    looks = {agent: _look(_BUILT_IN_COLOURS[name], places[name]) for name, agent in holders.items()}
    taken = {look.color for look in looks.values()}
    unused = [colour for colour in dict.fromkeys(reversed(_BUILT_IN_COLOURS.values())) if colour not in taken]
    # From here on the dashes start again with a solid line, and the markers are not the commonest built-ins'.
    spare = map(_look, itertools.cycle([*_OWN_COLOURS, *unused]), itertools.count(len(_DASHES)))
    return {agent: looks[agent] if agent in looks else next(spare) for agent in agents}


def _look(colour: Any, place: int) -> Look:
    return Look(colour, _MARKERS[place % len(_MARKERS)], _DASHES[place % len(_DASHES)])


def _from_cycle(standing: Sequence[str]) -> dict[str, Look]:
    """The faintest colour goes last."""
    cycle = list(rcParams["axes.prop_cycle"])[: len(standing)]
    colours = [entry.get("color", rcParams["text.color"]) for entry in cycle]
    if colours:
        faintest = int(np.argmin([_contrast(colour) for colour in colours]))
        colours.append(colours.pop(faintest))
    looks = {}
    for place, agent in enumerate(standing):
        entry = cycle[place % len(cycle)]
        given = {name: entry[name] for name in ("marker", "linestyle") if name in entry}
        looks[agent] = _look(colours[place % len(cycle)], place)._replace(**given)
    return looks


def _contrast(colour: Any) -> float:
    paper = "white" if rcParams["axes.facecolor"] == "none" else rcParams["axes.facecolor"]
    return abs(float(np.dot(np.subtract(to_rgb(colour), to_rgb(paper)), _LUMA)))
