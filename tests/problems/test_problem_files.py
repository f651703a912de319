"""Problem files: every kind loads, data is found beside the file, and mistakes are named."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import drbandit as dr
from drbandit.problems.file_data import data_files
from drbandit.problems.files import OBJECTIVE_KINDS

ROOT = Path(__file__).parents[2]
GRAPH = "graph = [[0, 1], [1, 0]]"
CUT, CUBE = f'kind = "cut"\n{GRAPH}', 'kind = "cube"'
ARGUMENTS = {
    "saturation": "exposure = [[1, 2]]",
    "sum": 'functions = [{ kind = "greedy_trap" }]',
    "revenue_stream": f"{GRAPH}\nnodes = 2",
    "rating_stream": "ratings = [[1, 2]]\nbatch = 1",
    "quadratic": "hessian = [[-1, 0], [0, -1]]\nlinear = [1, 1]",
    "coverage": 'sets = { a = ["x"], b = ["x", "y"] }',
    "facility_location": "ratings = [[1, 2]]",
    "softmax": "kernel = [[2, 1], [1, 2]]",
    "optimal_design": "features = [[1], [2]]",
}


@pytest.fixture
def write(tmp_path):
    def write(objective=CUT, action_set=CUBE, top="", encoding="utf-8", newline="\n"):
        path = tmp_path / "mine.toml"
        text = f"{top}\n[objective]\n{objective}\n[action_set]\n{action_set}\n"
        path.write_text(text, encoding=encoding, newline=newline)
        return path

    return write


@pytest.mark.parametrize("path", sorted(ROOT.glob("envs/*.toml")), ids=lambda path: path.name)
def test_a_shipped_example_is_in_the_case_it_states(path):
    assert f"Case {dr.load_problem(path).case}." in path.read_text()
    assert all(file.exists() for file in data_files(path))


def test_les_miserables_is_the_networkx_graph():
    problem, x = dr.load_problem(ROOT / "envs/les-miserables.toml"), np.linspace(0, 1, 77)
    assert problem.objective.value(x) == dr.Influence(nx.les_miserables_graph(), 0.1).value(x)
    assert problem.action_set == dr.Budget(77, 5)


@pytest.mark.parametrize("kind", OBJECTIVE_KINDS)
def test_every_kind_of_objective(write, kind):
    arguments = "" if kind.endswith("trap") else ARGUMENTS.get(kind, GRAPH)
    assert type(dr.load_problem(write(f'kind = "{kind}"\n{arguments}')).objective) is OBJECTIVE_KINDS[kind]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('kind = "cube"\ndim = 2', dr.Cube(2)),
        ('kind = "budget"\nupper = 2\nlower = 1\ncosts = { 1 = 2, 0 = 1 }', dr.Budget(2, 2, 1, [1, 2])),
        ('kind = "Group-Budget"\ngroups = ["a", "b"]\nupper = 0.5', dr.GroupBudget(["a", "b"], 0.5)),
        ('kind = "polytope"\nA_eq = [[1, 2]]\nb_eq = [1]', dr.Polytope(A_eq=[[1, 2]], b_eq=[1])),
        ('kind = "polytope"\nbounds = [0.1, 0.9]', dr.Polytope(bounds=[(0.1, 0.9)] * 2)),
        ('kind = "ball"\ncenter = 0.5\nradius = 0.2', dr.Ball([0.5, 0.5], 0.2)),
    ],
)
def test_every_kind_of_set(write, text, expected):
    assert dr.load_problem(write(action_set=text)).action_set == expected


def test_the_top_of_the_file_holds_the_problems_options(write):
    problem = dr.load_problem(
        write(top='noise = 1\ndistribution = "uniform"\ncase = "D"\nbad_start = [1, 1]')
    )
    assert (problem.noise, problem.distribution, problem.case) == (1, "uniform", "D")
    assert problem.bad_start.tolist() == [1, 1]


def test_the_top_of_the_file_holds_the_settings(write):
    top = (
        "assume_monotone = true\ndelay = [1, 3]\nprices = { 1 = 2, 0 = 1 }\nallowance = 1\nprice_spread = 0.1"
    )
    problem = dr.load_problem(write(top=top))
    task = problem.task(10, "bandit")
    assert (task.monotone, task.delay, task.allowance, problem.price_spread) == (True, 3, 1, 0.1)
    assert problem.prices.tolist() == [1, 2]
    assert dr.load_problem(write(top='actions = "sets"')).actions == "sets"


def test_crowdsourcing_is_its_formula_and_has_the_known_optimum():
    problem, x = dr.load_problem(ROOT / "envs/crowdsourcing.toml"), np.linspace(0, 1, 13)
    expected = np.arange(2, 15) @ np.log1p(x) - (x.sum() ** 2 - x @ x) / 30
    assert problem.objective.value(x) == pytest.approx(expected)
    assert problem.non_negative and problem.replace(effort=0.01).optimum.value == pytest.approx(
        63.001, abs=1e-3
    )


def test_a_term_of_a_sum_reads_its_own_data(write, tmp_path):
    (tmp_path / "edges.txt").write_text("a b\n")
    term = '[[objective.functions]]\nkind = "cut"\ngraph = "edges.txt"'
    path = write(f'kind = "sum"\nweights = [1, 2]\n{term}\n{term}')
    assert dr.load_problem(path).objective.value({"a": 1, "b": 0}) == 3
    assert set(data_files(path)) == {tmp_path / "edges.txt"}
    with pytest.raises(ValueError, match=r"functions\]\] number 2: unknown key 'grap'"):
        dr.load_problem(write(f'kind = "sum"\n{term}\n{term}\ngrap = 1'))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_data_beside_the_file_is_read_with_its_options(write, tmp_path, encoding, newline):
    (tmp_path / "réseau.csv").write_text("source,target,calls,km\nann,bob,2,70\n")
    graph = 'graph = { path = "réseau.csv", directed = true, weight = "calls" }'
    path = write(f'kind = "cut"\n{graph}', encoding=encoding, newline=newline)
    objective = dr.load_problem(path).objective
    assert (objective.labels, objective.value([1, 0]), objective.value([0, 1])) == (["ann", "bob"], 2, 0)
    assert data_files(path) == [tmp_path / "réseau.csv"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"top": "noize = 1"}, "unknown key 'noize'; did you mean 'noise'"),
        ({"top": 'noise = "0.1"'}, "noise must be"),
        ({"top": "noise = 0,1"}, "line 1"),
        ({"objective": 'kind = "influense"'}, r"\[objective\] unknown kind .* did you mean 'influence'"),
        ({"objective": f'kind = "influence"\n{GRAPH}\nprobabilty = 1'}, "did you mean 'probability'"),
        ({"objective": f'knd = "cut"\n{GRAPH}'}, "did you mean 'kind'"),
        ({"objective": GRAPH}, "'kind' is missing"),
        ({"objective": 'kind = "cut"'}, "'graph' is missing"),
        ({"objective": 'kind = "cut"\ngraph = 3'}, "graph must be"),
        ({"objective": 'kind = "cut"\ngraph = "absent.txt"'}, "cannot read .*absent.txt"),
        ({"objective": 'kind = "cut"\ngraph = { path = "a", direted = true }'}, "did you mean 'directed'"),
        ({"objective": 'kind = "cut"\ngraph = "networkx:karate"'}, "did you mean 'karate_club'"),
        ({"objective": 'kind = "cut"\ngraph = "networkx:write_gml"'}, "unknown networkx graph"),
        ({"action_set": 'kind = "budget"\nuper = 1'}, r"\[action_set\] .* did you mean 'upper'"),
        ({"action_set": 'kind = "budget"\nupper = "1"'}, "upper must be a finite number"),
        ({"action_set": 'kind = "budget"\nlower = 1'}, "'upper' is missing"),
        ({"action_set": f"{CUBE}\nnoise = 1"}, "belongs at the top"),
        ({"action_set": f"{CUBE}\ndim = 3"}, "objective has 2 coordinates"),
        ({"action_set": 'kind = "ball"\ncenter = [0.5]\nradius = 0.1'}, "dim 2"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(write, parts, message):
    with pytest.raises(ValueError, match=f"mine.toml.*{message}"):
        dr.load_problem(write(**parts))
