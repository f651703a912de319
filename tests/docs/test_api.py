"""The API reference has every public name, and each describes its parameters and its result."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

import drbandit
from drbandit.agents import AGENTS

API_PAGES = "".join(
    page.read_text("utf-8") for page in (Path(__file__).parents[2] / "docs/api").glob("*.rst")
)
LISTED = re.findall(r"^\.\. auto(?:class|function):: (\S+)", API_PAGES, re.M)
AGENT_NAMES = [f"drbandit.agents.{agent.__name__}" for agent in AGENTS.values()]
ENTRY_POINTS = [
    *("Problem", "load_problem", "maximize", "read_graph", "read_ratings", "round_to_set"),
    *("play", "make_agent", "check_agent", "run_study", "load_results"),
    *("BanditEnv", "RecordRegret", "make_vec", "Allocator"),
    *("plot.regret", "plot.curves", "plot.sweep", "plot.ranking"),
]


def sections(thing):
    return NumpyDocString(inspect.getdoc(thing) or "")


def undescribed_parameters(thing):
    described = sections(thing)
    entries = [*described["Parameters"], *described["Other Parameters"], *described["Attributes"]]
    names = {name.strip(" *\\") for entry in entries if entry.desc for name in entry.name.split(",")}
    takes_nothing_of_its_own = inspect.isclass(thing) and issubclass(thing, Exception)
    parameters = [] if takes_nothing_of_its_own else inspect.signature(thing).parameters
    # Every agent takes these two first, as the page on writing one says.
    usual = {"task", "rng"} if thing in AGENTS.values() else {"self", "cls"}
    return [name for name in parameters if name not in names | usual]


def faults_of(name, thing):
    if not inspect.getdoc(thing):
        yield f"{name} has no docstring"
    elif callable(thing):
        yield from (f"{name} does not describe {parameter}" for parameter in undescribed_parameters(thing))
        returns = not inspect.isclass(thing) and inspect.signature(thing).return_annotation not in (
            None,
            "None",
        )
        if returns and not (sections(thing)["Returns"] or sections(thing)["Yields"]):
            yield f"{name} does not describe its result"


def documented_members(cls):
    """Those that the site shows. A member without a docstring is no part of the interface."""
    for base in cls.__mro__:
        if base.__module__.startswith("drbandit"):
            for name, member in vars(base).items():
                if not name.startswith("_") and inspect.isfunction(member) and member.__doc__:
                    yield member


def test_every_public_name_is_in_the_reference():
    public = [name for name in drbandit.__all__ if not inspect.ismodule(getattr(drbandit, name))]
    public += [f"plot.{name}" for name in drbandit.plot.__all__]
    assert [name for name in public if not re.search(rf":: drbandit\.{name}$", API_PAGES, re.M)] == []


@pytest.mark.parametrize("name", LISTED + AGENT_NAMES)
def test_each_parameter_and_result_is_described(name):
    thing = pkgutil.resolve_name(name)
    faults = list(faults_of(name, thing))
    for member in documented_members(thing) if inspect.isclass(thing) else ():
        faults += faults_of(member.__qualname__, member)
    assert faults == []


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_each_entry_point_has_an_example_that_runs(name):
    example = "\n".join(sections(pkgutil.resolve_name(f"drbandit.{name}"))["Examples"])
    assert ">>>" in example
    assert "+SKIP" not in example
