"""The text of `drbandit list`. It reads drop-in files but runs none."""

import ast
import inspect
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from drbandit.agents import AGENTS
from drbandit.harness.plugins.resolve_names import AGENT_FOLDER, ENV_FOLDER, drop_ins, entry_points
from drbandit.harness.request.option_syntax import format_spec
from drbandit.learning.assumptions import Guarantee, remarks_on
from drbandit.offline.explorers import EXPLORERS
from drbandit.options import options_of
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.catalogue.shared_options import PROBLEM_OPTIONS


def listing() -> str:
    envs = {
        name: [_first_line(build), f"case {build().case} by default", _options(_own_options(build))]
        for name, build in CATALOGUE.items()
    }
    envs["Any of them"] = [_options(PROBLEM_OPTIONS)]
    agents = {
        name: [_first_line(kind), _guarantees(kind), _options(options_of(kind, skip=2))]
        for name, kind in AGENTS.items()
    }
    explorers = {
        name: [_first_line(kind), _options(options_of(kind, skip=2))] for name, kind in EXPLORERS.items()
    }
    sections = {
        "Envs, for --env 'Name[option=value]'": envs,
        f"Envs in ./{ENV_FOLDER} and from installed packages": _plugins(ENV_FOLDER),
        "Agents, for --agent 'name[option=value]'": agents,
        "Explorers, for --agent 'etc[explorer=name,option=value]'": explorers,
        f"Agents in ./{AGENT_FOLDER} and from installed packages": _plugins(AGENT_FOLDER),
    }
    return "\n\n".join(_section(title, rows) for title, rows in sections.items() if rows)


def _section(title: str, rows: dict[str, list[str]]) -> str:
    width = max(map(len, rows))
    lines = [f"{title}:"]
    for name, (first, *details) in rows.items():
        lines.append(f"  {name:{width}}  {first}".rstrip())
        lines += [f"  {'':{width}}    {detail}" for detail in details if detail]
    return "\n".join(lines)


def _first_line(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def _own_options(build: Callable[..., Any]) -> dict[str, Any]:
    return {name: default for name, default in options_of(build).items() if name not in PROBLEM_OPTIONS}


def _options(defaults: dict[str, Any]) -> str:
    shown = [format_spec("", {name: default})[1:-1] for name, default in defaults.items()]
    return f"options: {', '.join(shown)}" if shown else ""


def _guarantees(kind: type) -> str:
    claims = [_in_words(claim) for claim in getattr(kind, "guarantees", ())]
    return f"guarantee: {'; '.join(claims) or 'none'}"


def _in_words(claim: Guarantee) -> str:
    rate = Fraction(claim.exponent).limit_denominator(100)
    cases = "cases" if len(claim.cases) > 1 else "case"
    text = f"T^({rate}) with {claim.feedback} feedback in {cases} {', '.join(claim.cases)}"
    remarks = remarks_on(claim)
    return f"{text} ({', '.join(remarks)})" if remarks else text


def _plugins(folder: str) -> dict[str, list[str]]:
    installed = {name: [point.value] for name, point in entry_points(folder).items()}
    return installed | {name: [_description(path)] for name, path in drop_ins(folder).items()}


def _description(path: Path) -> str:
    """A Python file's docstring or a problem file's opening comment."""
    try:
        if path.suffix == ".py":
            text = ast.get_docstring(ast.parse(path.read_bytes())) or ""
        else:
            text = path.read_text(encoding="utf-8-sig").lstrip()
            text = text.lstrip("# ") if text.startswith("#") else ""
    except (OSError, SyntaxError, ValueError):
        text = ""
    return text.partition("\n")[0] or str(path)
