import io
import logging
import sys
import types

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from sparseprec import (
    GraphicalLasso,
    InputError,
    SparsePrecision,
    best_graph,
    best_graph_path,
    fit_graph,
    graphical_lasso_path,
    plot,
)
from sparseprec._base import progress
from sparseprec._base.files import write_whole
from sparseprec._results.drawing.style import NEGATIVE, POSITIVE
from sparseprec._results.export import graph_columns, graphml
from sparseprec.datasets import make_chain, make_factors

plt.switch_backend("Agg")
NAMES = ["=SUM(A1)", "<b>&amp;", r"$\broken{$", 'say "hi", twice', "_hidden"]
FRAME = pd.DataFrame(make_chain(5, 400).samples * [1, 1, 1, 1, -1], columns=NAMES)
MODEL = SparsePrecision(4).fit(FRAME)
RESULT = MODEL.result_


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_edge_table_has_the_partial_correlations():
    table = pd.DataFrame(RESULT.edge_table())
    assert table["partial_correlation"].abs().is_monotonic_decreasing
    T = pd.DataFrame(MODEL.precision_, NAMES, NAMES)
    assert len(table) == 4
    for a, b, value in table.itertuples(index=False):
        assert value == pytest.approx(-T.loc[a, b] / np.sqrt(T.loc[a, a] * T.loc[b, b]))
    np.testing.assert_array_equal(RESULT.to_sparse().toarray(), RESULT.precision)


def test_names_stay_text_in_files(tmp_path):
    RESULT.write_graphml(tmp_path / "graph.graphml")
    read, built = nx.read_graphml(tmp_path / "graph.graphml"), RESULT.to_networkx()
    assert list(read) == NAMES
    assert nx.utils.edges_equal(read.edges(data=True), built.edges(data=True))
    RESULT.write_csv(tmp_path / "edges.csv")
    table = pd.read_csv(tmp_path / "edges.csv")
    assert {*table["source"], *table["target"]} == {"'=SUM(A1)", *NAMES[1:]}


def test_shortest_paths_by_distance_follow_the_strong_edges(tmp_path):
    precision = np.array([[1, -0.5, -0.1], [-0.5, 1, -0.5], [-0.1, -0.5, 1]])
    result = fit_graph(np.linalg.inv(precision), [(0, 1), (0, 2), (1, 2)], tol=1e-12)
    result.write_graphml(tmp_path / "graph.graphml")
    for graph in (result.to_networkx(), nx.read_graphml(tmp_path / "graph.graphml", int)):
        assert graph.edges[0, 2]["distance"] == pytest.approx(10, rel=1e-4)
        assert nx.shortest_path(graph, 0, 2, weight="distance") == [0, 1, 2]


def test_an_edge_of_no_strength_is_infinitely_long():
    parts = np.ones(2), np.array([[0, 1]]), np.zeros(1)
    text = graphml(*graph_columns(parts, None, None, None)).decode()
    assert ">Infinity<" in text
    assert nx.parse_graphml(text).edges["0", "1"]["distance"] == np.inf


def test_failed_write_keeps_the_old_file(tmp_path):
    write_whole(tmp_path / "file", b"old")
    with pytest.raises(TypeError):
        write_whole(tmp_path / "file", "not bytes")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("file", b"old")]


def test_network_shows_signs_groups_and_literal_names():
    ax = plot.network(MODEL, groups=dict(zip(NAMES, ["_a", "_a", "$b^$", "$b^$"], strict=False)))
    ax.figure.savefig(io.BytesIO())
    assert sorted(text.get_text() for text in ax.texts) == sorted(NAMES)
    colours = [to_hex(colour).upper() for colour in ax.collections[0].get_colors()]
    assert sorted(colours) == sorted([POSITIVE] * 3 + [NEGATIVE])
    assert [text.get_text() for text in ax.get_legend().get_texts()][2:] == ["_a", "$b^$", "other"]
    with pytest.raises(InputError, match="groups"):
        plot.network(MODEL, groups=[1, 2])


@pytest.mark.parametrize("k", [0, 1, 50])
def test_larger_networks_with_loose_nodes(k):
    result = best_graph(make_chain(80, 200).correlation, k, method="local")
    points = plot.network(result).collections[1].get_offsets()
    assert len(np.unique(points, axis=0)) == (len(np.unique(result.edges)) or 80)


def test_matrix_and_bounds():
    ax = plot.matrix(MODEL)
    ax.figure.savefig(io.BytesIO())
    np.testing.assert_allclose(
        ax.images[0].get_array().filled(0) + np.eye(5), MODEL.partial_correlation_
    )
    objective, lower = (line.get_ydata()[-1] for line in plot.bounds(MODEL).lines)
    assert (objective, lower) == (RESULT.objective, RESULT.lower_bound)


def test_paths():
    S = np.corrcoef(FRAME.T)
    for path in (best_graph_path(S, [1, 2, 3]), graphical_lasso_path(S, [0.1, 0.2])):
        assert sorted(plot.path(path).lines[0].get_ydata()) == sorted(at.objective for at in path)
    tuned = SparsePrecision([2, 4, 6], ridge=[0.0, 0.1]).fit(FRAME)
    first, second, chosen = plot.path(tuned).lines
    assert [*first.get_ydata(), *second.get_ydata()] == tuned.scores_["score"].tolist()
    assert chosen.get_xdata()[0] == tuned.k_
    for rule in ("cv", "ebic", "stars"):
        lasso = GraphicalLasso(rule).fit(FRAME)
        assert plot.path(lasso).lines[-1].get_xdata()[0] == lasso.alpha_
    with pytest.raises(InputError, match="tuned"):
        plot.path(MODEL)


@pytest.mark.parametrize("is_notebook", [False, True])
def test_progress_is_shown_in_a_notebook_and_is_otherwise_silent(
    is_notebook, monkeypatch, capsys, caplog
):
    monkeypatch.setattr(progress, "DELAY", 0)
    pytest.importorskip("tqdm.auto")
    shell = types.SimpleNamespace(kernel=None) if is_notebook else None
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    with caplog.at_level(logging.INFO, "sparseprec"):
        best_graph(make_factors(20, 200).correlation, edge_cost=0.03, polish=False, time_limit=0.5)
    assert ("best " in capsys.readouterr().err) == is_notebook
    assert "best_graph: time_limit" in caplog.text
