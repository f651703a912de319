"""Influence with one probability has a kernel of its own, and a problem file its own way to the matrix."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import drbandit as dr

GRAPH = nx.gnp_random_graph(12, 0.25, seed=0, directed=True)


@pytest.mark.parametrize("own", [0, 0.3, 1])
@pytest.mark.parametrize("probability", [0, 0.3, 1])
def test_it_agrees_with_the_definition_even_where_a_factor_is_zero(probability, own):
    rng = np.random.default_rng(0)
    chances, values = probability * nx.to_numpy_array(GRAPH) + own * np.eye(12), rng.random(12)
    influence = dr.Influence(GRAPH, probability, self_probability=own, values=values)

    def defined(x):
        return values @ (1 - np.prod(1 - chances * x[:, None], axis=0))

    for x in rng.choice([0, 0.4, 1 - 1e-15, 1], (20, 12)):
        slopes = [defined(np.where(one, 1, x)) - defined(np.where(one, 0, x)) for one in np.eye(12)]
        assert influence.value(x) == pytest.approx(defined(x), abs=1e-12)
        assert influence.gradient(x) == pytest.approx(slopes, abs=1e-12)


def test_the_users_matrix_is_left_as_it_was():
    matrix = sparse.csr_array(nx.to_numpy_array(GRAPH) + np.eye(12))
    matrix.data[0] = 0
    before = pickle.dumps((matrix.data, matrix.indices, matrix.indptr))
    dr.Influence(matrix), dr.Cut(matrix)
    assert pickle.dumps((matrix.data, matrix.indices, matrix.indptr)) == before


@pytest.mark.parametrize("kind", [dr.Influence, dr.Profit, dr.Coverage, dr.Cut, dr.Revenue])
def test_threads_and_copies_get_the_same_gradients(kind):
    objective = kind(nx.gnm_random_graph(200, 2000, seed=0))
    points = np.random.default_rng(0).random((200, 200))
    expected = list(map(objective.gradient, points))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(objective.gradient, points)), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(objective)).gradient(points[0]), expected[0])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("b a 2\na c 0\nc c 5\n", {}),
        ("b a 2\na b 3\na c 1\n", {}),
        ("% bip unweighted\n1 1\n2 1\n2 2\n", {"side": 0}),
    ],
)
def test_a_problem_file_gives_the_objective_of_the_networkx_graph(tmp_path, text, options):
    (tmp_path / "edges").write_text(text)
    for name, kind in {"influence": dr.Influence, **({} if options else {"cut": dr.Cut})}.items():
        keys = "".join(f", {key} = {value}" for key, value in options.items())
        problem = f'objective = {{ kind = "{name}", graph = "edges"{keys} }}\naction_set.kind = "cube"\n'
        (tmp_path / "my.toml").write_text(problem)
        found = dr.load_problem(tmp_path / "my.toml").objective
        expected = kind(dr.read_graph(tmp_path / "edges"), **options)
        x = np.linspace(0.2, 0.9, expected.dim)
        assert (found.labels, found.gradient(x).tolist()) == (expected.labels, expected.gradient(x).tolist())
