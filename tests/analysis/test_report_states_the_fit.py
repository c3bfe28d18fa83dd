"""What the report's file holds, read without a browser."""

import html
import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import sparseprec as sp
from sparseprec import datasets
from sparseprec._results.drawing.scene import compose

CHAIN = datasets.make_chain(5, 200)
S, X = CHAIN.correlation, CHAIN.samples
GAPPY = np.where(np.arange(X.size).reshape(X.shape) % 51 == 0, np.nan, X)


@pytest.fixture
def report(tmp_path):
    def write(fit, **options):
        sp.write_report(fit, tmp_path / "report.html", **options)
        return (tmp_path / "report.html").read_text("utf-8")

    return write


def methods(page):
    return html.unescape(re.search('<p id="paragraph">(.*?)</p>', page)[1])


def data(page):
    return json.loads(re.search('type="application/json">(.*?)</script>', page)[1])


@pytest.mark.parametrize(
    ("model", "phrases"),
    [
        (
            sp.SparsePrecision(ebic_gamma=0.25),
            # log(200) + log(5)
            ["Pearson", "No value was missing", "not weighted", "gamma = 0.25", "was 6.90776"],
        ),
        (sp.SparsePrecision(3, ridge=0.125), ["at most 3 edges", "ridge penalty of 0.125"]),
        (sp.SparsePrecision(2), ["Optimality was proved", "deterministic", "No ridge"]),
        (sp.SparsePrecision([2, 4], cv=3), ["Among 2 candidates, we chose the number", "3-fold"]),
        (sp.SparsePrecision(fdr=0.1), ["false discovery rate of 0.1", "seeds"]),
        (sp.SparsePrecision(ebic_gamma="auto"), ["adapts to the density"]),
        (sp.SparsePrecision(3, shrinkage=0.125), ["shrinkage alpha = 0.125"]),
        (sp.SparsePrecision(method="local", correlation="kendall"), ["Kendall", "No bound"]),
        (sp.SparsePrecision(structure=sp.Structure(max_degree=1)), ["max_degree=1"]),
        (sp.GraphicalLasso("ebic"), ["sample covariance", "candidates by the extended"]),
        (sp.GraphicalLasso("stars", n_resamples=4, random_state=7), ["4 subsamples, seed 7"]),
        (sp.GraphicalLasso(0.125, penalty="scad", gamma=4), ["SCAD", "0.125 and gamma = 4"]),
        (sp.GraphicalLasso(np.full((5, 5), 0.1)), ["a separate penalty for each entry"]),
        (sp.GraphicalLassoCV(n_refinements=1), ["5-fold"]),
        (sp.Clime([0.1, 0.2], cv=0.25), ["CLIME", "last 25% of the rows"]),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_methods_state_the_settings(report, model, phrases):
    text = methods(report(model.fit(X)))
    common = [f"sparseprec {sp.__version__}", "p = 5", "n = 200", f"has {len(model.edges_)} edge"]
    assert [phrase for phrase in common + phrases if phrase not in text] == []
    if isinstance(getattr(model, "alpha_", None), float):
        assert f"alpha = {model.alpha_:.6g}" in text


def test_the_network_is_that_of_the_other_pictures(report):
    result = sp.best_graph(S, 4)
    (scene,) = compose([result._parts], list("01234"), groups=list("aabbb"), inches=(6, 6))
    page = data(report(result, groups=list("aabbb")))
    nodes = page["nodes"]
    np.testing.assert_allclose(np.c_[nodes["x"], nodes["y"]], scene.points * (1, -1), rtol=1e-5)
    assert [page["marks"][at]["fill"] for at in nodes["mark"]] == [m.fill for m in scene.marks]


def test_weights_and_gaps_are_stated(report):
    model = sp.SparsePrecision(missing="pairwise").fit(GAPPY, sample_weight=np.arange(1, 201))
    text = methods(report(model))
    assert model.n_samples_ < 200
    for phrase in ("pairwise", "rows were weighted", "effective", f"n = {model.n_samples_},"):
        assert phrase in text


def test_a_matrix_says_nothing_of_rows(report):
    model = sp.SparsePrecision(3, covariance="precomputed").fit(S)
    results = [sp.best_graph(S, 2), sp.fit_graph(S, [(0, 1)]), sp.neighborhood_selection(S, 0.1)]
    for fit in (model, *results, sp.bounded_covariance(S - 0.1, S + 0.1)):
        assert not re.search("missing|Pearson|rows|n = ", methods(report(fit)))


def test_an_edge_with_no_weight_is_listed_but_not_drawn(report):
    result = sp.best_graph(S, 4)
    edges = data(report(replace(result, _diagonal=result._diagonal * [-1, 1, 1, 1, 1])))["edges"]
    assert (len(edges["source"]), len(edges["colour"])) == (4, 3)
    assert (edges["source"][3], edges["target"][3], edges["weight"][3]) == (0, 1, None)


def test_warnings_come_as_texts_or_as_caught(report):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            warnings.warn("a < b", stacklevel=1)
    for given in (caught, ["a < b"], "a < b"):
        assert "1 warning</h2><ul><li>a &lt; b</li></ul>" in report(
            sp.best_graph(S), warnings=given
        )
    assert 'id="warnings"' not in report(sp.best_graph(S))


def test_bad_input_leaves_the_old_report(report, tmp_path):
    result = sp.best_graph(S, 2)
    old = report(result, source="caf\udce9.csv")
    for fit, options, message in [
        (sp.SparsePrecision(), {}, "fitted estimator"),
        (result, {"groups": ["a"]}, "groups must"),
        (result, {"warnings": 3}, "warnings must"),
    ]:
        with pytest.raises(sp.InputError, match=message):
            report(fit, **options)
    assert (tmp_path / "report.html").read_text("utf-8") == old
