"""Tables, files, words and pictures of the joint and the latent fit say only what is so."""

import csv
import html
from types import SimpleNamespace

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from planted import as_set, graph_under_factors, groups_with_shared_edges

import sparseprec as sp
from sparseprec import plot

plt.switch_backend("Agg")
NAMES = ["=a", *"bcdefghij"]
LABELS = ("source", "<b> $x^$")
TABLES = [pd.DataFrame(X, columns=NAMES) for X in groups_with_shared_edges(10, 200, 2, seed=0)[0]]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def joint():
    model = sp.JointGraphicalLasso([0.15, 0.2], [0.05, 0.1], penalty="fused", criterion="ebic")
    return model.fit(dict(zip(LABELS, TABLES, strict=True)))


@pytest.fixture(scope="module")
def latent():
    X = graph_under_factors(10, 300, 1, seed=0)[0] * np.arange(1, 11)
    return sp.LatentGraphicalLasso(0.1, "ebic").fit(pd.DataFrame(X, columns=NAMES))


def test_the_table_and_the_files_hold_every_groups_edges(joint, tmp_path):
    result, table = joint.result_, pd.DataFrame(joint.result_.edge_table())
    i, j = (table[end].map(NAMES.index) for end in ("source", "target"))
    for label, T in zip(LABELS, result.precisions, strict=True):
        expected = -T[i, j] / np.sqrt(T[i, i] * T[j, j])
        np.testing.assert_allclose(table[f"partial_correlation_{label}"], expected)
    first, second = result.precisions[:, i, j]
    assert table["shared"].tolist() == (first * second != 0).tolist()
    assert table["differs"].tolist() == (first != second).tolist()
    assert (
        0 < table["differs"].sum() < len(table) == np.triu(result.precisions.any(axis=0), 1).sum()
    )
    result.write_csv(tmp_path / "edges.tsv")
    header, *rows = csv.reader((tmp_path / "edges.tsv").read_text().splitlines(), delimiter="\t")
    assert (header, len(rows)) == (list(table), len(table))
    assert not any(row[0].startswith("=") for row in rows)
    result.write_graphml(tmp_path / "graph.graphml")
    for graph in (result.to_networkx(), nx.read_graphml(tmp_path / "graph.graphml")):
        assert list(graph) == NAMES
        for row in table.to_dict("records"):
            assert graph.edges[row.pop("source"), row.pop("target")].items() >= row.items()
    nodes = result.node_table(measures=["degree"])
    assert nodes["graph"].tolist() == [LABELS[0]] * 10 + [LABELS[1]] * 10
    assert nodes["degree"].tolist() == ((result.precisions != 0).sum(axis=2) - 1).ravel().tolist()


def test_one_group_claims_no_bound_of_its_own(joint, tmp_path):
    graph, T, S = joint.result_.graphs["source"], joint.result_.precisions[0], TABLES[0].corr()
    assert (joint.result_.status, graph.status, graph.gap) == ("optimal", "unproved", np.inf)
    assert graph.objective == pytest.approx(np.vdot(S, T) - np.linalg.slogdet(T)[1])
    sp.write_report(graph, tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    for text in (page, " ".join(repr(graph).split())):
        assert "group 'source', one of 2" in text
        assert "belong to the joint fit" in text
        assert "is solved" not in text
        assert "Optimality was proved" not in text
    assert "compare_graphs" in repr(joint.result_)


def test_what_shows_one_graph_refuses_a_joint_fit(joint, tmp_path):
    for show in (plot.network, plot.matrix, lambda fit: sp.write_report(fit, tmp_path / "a.html")):
        with pytest.raises(sp.InputError, match=r"result_.graphs\['source'\]"):
            show(joint)


def test_the_groups_share_a_layout_and_their_differences_are_marked(joint):
    row = plot.networks(joint)
    row[0].figure.canvas.draw()
    points = row[0].collections[1].get_offsets().tolist()
    for ax, label in zip(row, LABELS, strict=True):
        _, nodes, bands = ax.collections
        assert ax.get_title().startswith(label)
        assert nodes.get_offsets().tolist() == points
        marked = [sorted(map(points.index, band.tolist())) for band in bands.get_segments()]
        assert as_set(marked) == as_set(joint.result_.differing_edges)
    assert len(plot.centralities(joint, ["degree"])[0].figure.legends) <= 1
    assert plot.bounds(joint).get_title().startswith("optimal")
    tried = np.column_stack([joint.scores_["alpha"], joint.scores_["coupling"]])
    np.testing.assert_array_equal(plot.path(joint).collections[0].get_offsets(), tried)


def test_the_bars_are_correlations_with_the_factors(latent):
    expected = latent.loadings_[:, 0] / np.sqrt(latent.covariance_.diagonal())
    for fit in (latent, latent.result_):
        ax = plot.loadings(fit)[0]
        np.testing.assert_allclose([bar.get_width() for bar in ax.patches], expected, atol=2e-3)
        assert [label.get_text() for label in ax.get_yticklabels()] == NAMES
    other = SimpleNamespace(loadings_=np.array([[1.0, 1], [2, 1], [3, 1]]), n_strong_factors_=1)
    ax, weak = plot.loadings(other, groups=["x", "y", "x"])
    assert (ax.get_title(), weak.get_title()) == ("factor 1", "factor 2 (weak)")
    assert [bar.get_width() for bar in ax.patches] == [1, 3, 2]
    (ax,) = plot.loadings(SimpleNamespace(loadings_=np.ones((70, 1))), groups=["x", "y"] * 35)
    named = {label.get_text(): label.get_position()[1] for label in ax.get_yticklabels()}
    assert named == {"x": 17, "y": 52}
    with pytest.raises(sp.InputError, match="no hidden factor"):
        plot.loadings(sp.latent_graphical_lasso(np.eye(3), 0.1, 1))
    assert plot.path(latent).get_xlabel() == "rank_penalty"


def test_the_report_says_that_the_graph_is_given_the_factors(latent, tmp_path):
    sp.write_report(latent, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"remain given {latent.n_factors_} hidden factor" in page
    assert f"rank_penalty = {latent.rank_penalty_:.6g}" in page
    assert "we chose rank_penalty by the EBIC" in page
    assert "edge_intervals" not in repr(latent.result_)
