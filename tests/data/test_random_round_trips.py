"""Random data, written by the libraries that users have, reads back right or is asked about."""

import json
import random
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from drbandit.data import read_graph, read_ratings

TRIALS = 25
IDS = {
    "numbers": lambda rng, count: rng.sample(range(3 * count), count),
    "words": lambda rng, count: rng.sample([a + b for a in ("al", "Bo", "cé", "di") for b in "nstx"], count),
}
VALUES = [lambda rng: 1, lambda rng: rng.randint(1, 5), lambda rng: rng.choice([0.5, 2.25, 1e-05, 1234.5])]


def random_graph(rng):
    count = rng.randint(3, 9)
    names, weight = IDS[rng.choice(list(IDS))](rng, count), rng.choice(VALUES)
    shape = nx.gnm_random_graph(count, rng.randint(2, 2 * count), rng.randrange(999), rng.random() < 0.4)
    graph = nx.empty_graph(names, type(shape))
    graph.add_weighted_edges_from((names[u], names[v], weight(rng)) for u, v in shape.edges)
    return graph


def arcs(graph):
    return {(str(u), str(v)): weight for u, v, weight in graph.to_directed().edges(data="weight", default=1)}


def unweighted(graph):
    return nx.from_edgelist(graph.edges, type(graph))


def numbered(start):
    return lambda graph: nx.convert_node_labels_to_integers(graph, start)


def write_matrix_market(matrix, path):
    with path.open("wb") as file:
        scipy.io.mmwrite(file, matrix)


def write_workbook(frame, path, **how):
    with path.open("wb") as file:
        frame.to_excel(file, engine="openpyxl", **how)


def write_node_link(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))


edges, square, dense = nx.to_pandas_edgelist, nx.to_pandas_adjacency, nx.to_numpy_array
# These forms say nothing of direction, so the test does. Each has a writer, and what it keeps of a graph.
LISTS = {
    "edgelist": (nx.write_edgelist, None),
    "weighted": (nx.write_weighted_edgelist, None),
    "bare": (lambda g, p: nx.write_edgelist(g, p, data=False), unweighted),
    "adjlist": (nx.write_adjlist, unweighted),
    "multiline": (nx.write_multiline_adjlist, None),
    "csv": (lambda g, p: edges(g).to_csv(p), None),
    "headless": (lambda g, p: edges(g).to_csv(p, header=False, index=False, sep="\t"), None),
    "european": (lambda g, p: edges(g).to_csv(p, sep=";", decimal=",", index=False), None),
    "zip": (lambda g, p: edges(g).to_csv(p, compression="zip"), None),
    "bz2": (lambda g, p: edges(g).to_csv(p, compression="bz2"), None),
    "xz": (lambda g, p: edges(g).to_csv(p, compression={"method": "xz", "preset": 0}), None),
    "jsonl": (lambda g, p: edges(g).to_json(p, orient="records", lines=True), None),
    "records": (lambda g, p: edges(g).to_json(p, orient="records"), None),
    "parquet": (lambda g, p: edges(g).to_parquet(p), None),
    "xlsx": (lambda g, p: write_workbook(edges(g), p), None),
}
SELF_DESCRIBING = {
    "graphml": (nx.write_graphml, None),
    "gml": (nx.write_gml, None),
    "gexf": (nx.write_gexf, None),
    "pajek": (nx.write_pajek, None),
    "node-link": (write_node_link, None),
    "mtx": (lambda g, p: write_matrix_market(nx.to_scipy_sparse_array(g), p), numbered(1)),
    "dense mtx": (lambda g, p: write_matrix_market(dense(g), p), numbered(1)),
    "adjacency": (lambda g, p: square(g).to_csv(p), None),
    "shuffled": (lambda g, p: square(g).iloc[::-1].to_csv(p, index_label="id"), None),
    "top names": (lambda g, p: square(g).to_csv(p, index=False), None),
    "left names": (lambda g, p: square(g).to_csv(p, header=False), None),
    "savetxt": (lambda g, p: np.savetxt(p, dense(g)), numbered(0)),
}
# A square of numbers alone, or with numbers for names, may be an edge list.
NEED_A_FORMAT = ("top names", "left names", "savetxt")


def unless_asked(read, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            return read(path, **options)
        except (ValueError, UserWarning):
            return None


@pytest.mark.parametrize("form", [*LISTS, *SELF_DESCRIBING])
def test_a_graph_reads_back_or_is_asked_about(form, saved):
    (write, kept), rng, path, right = (LISTS | SELF_DESCRIBING)[form], random.Random(form), saved(""), 0
    for _ in range(trials := 6 if form == "xlsx" else TRIALS):
        graph = random_graph(rng)
        write(graph, path)
        options = {"directed": True} if form in LISTS and graph.is_directed() else {}
        found = unless_asked(read_graph, path, **options)
        if found is None and form in NEED_A_FORMAT:
            found = unless_asked(read_graph, path, format="matrix")
        if found is not None:
            assert arcs(found) == arcs(kept(graph) if kept else graph), path.read_bytes()
            right += 1
    assert right >= 0.7 * trials


def random_ratings(rng):
    users, items = (IDS[rng.choice(list(IDS))](rng, rng.randint(3, 7)) for _ in range(2))
    value = rng.choice(VALUES[1:])
    rows = [(u, i, value(rng)) for u in users for i in items if rng.random() < 0.8]
    return pd.DataFrame(rows, columns=["userId", "movieId", "rating"])


def wide(frame):
    return frame.pivot(index="userId", columns="movieId", values="rating")


def matrix(frame):
    return wide(frame).fillna(0).to_numpy()


# Each form's writer, and whether it keeps the names.
TABLES = {
    "csv": (lambda f, p: f.to_csv(p), True),
    "headless": (lambda f, p: f.assign(time=1363245118).to_csv(p, header=False, index=False, sep="\t"), True),
    "jsonl": (lambda f, p: f.to_json(p, orient="records", lines=True), True),
    "parquet": (lambda f, p: f.to_parquet(p), True),
    "wide": (lambda f, p: wide(f).to_csv(p), True),
    "wide european": (lambda f, p: wide(f).to_csv(p, sep=";", decimal=",", na_rep="NA"), True),
    "wide parquet": (lambda f, p: wide(f).rename(columns=str).to_parquet(p), True),
    "wide xlsx": (lambda f, p: write_workbook(wide(f), p), True),
    "wide bare": (lambda f, p: wide(f).to_csv(p, header=False, index=False, na_rep="NA"), False),
    "mtx": (lambda f, p: write_matrix_market(sparse.coo_array(matrix(f)), p), False),
    "dense mtx": (lambda f, p: write_matrix_market(matrix(f), p), False),
}


@pytest.mark.parametrize("form", TABLES)
def test_ratings_read_back_or_are_asked_about(form, saved):
    (write, has_names), rng, path, right = TABLES[form], random.Random(form), saved(""), 0
    for _ in range(trials := 6 if "xlsx" in form else TRIALS):
        frame = random_ratings(rng)
        write(frame, path)
        found = unless_asked(read_ratings, path, format="wide" if form == "wide bare" else None)
        if found is None and "wide" in form:
            found = unless_asked(read_ratings, path, format="wide")
        if found is None:
            continue
        right += 1
        if has_names:
            given = {(found.users[u], found.items[i]): r for (u, i), r in found.matrix.todok().items()}
            assert given == {(str(u), str(i)): r for u, i, r in frame.itertuples(False)}, path.read_bytes()
        else:
            assert found.matrix.toarray().tolist() == matrix(frame).tolist(), path.read_bytes()
    assert right >= 0.7 * trials
