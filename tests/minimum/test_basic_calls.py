"""One call along each path through a dependency. `make minimum` runs it on the oldest versions.

It may import only what the package depends on, and openpyxl.
"""

import json
import pickle

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from scipy import stats
from sklearn.model_selection import GridSearchCV

import sparseprec as sp
from sparseprec import datasets, plot, portfolio, preprocessing
from sparseprec._command.main import main

X = datasets.make_chain(5, 400).samples
S = np.corrcoef(X.T)
CHAIN = [[0, 1], [1, 2], [2, 3], [3, 4]]
# Some of SciPy's compiled routines report an error only in this way, and then return nonsense.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


def strongest(result):
    table = result.edge_table()
    return sorted([int(i), int(j)] for i, j in np.c_[table["source"], table["target"]][:4])


SOLVERS = {
    "branch": lambda: sp.best_graph(S, 4),
    "cuts": lambda: sp.best_graph(S, 4, method="cuts", big_m=5.0, polish=False),
    "cuts with rules": lambda: sp.best_graph(
        S, 4, method="cuts", big_m=5.0, structure=sp.Structure(tree=True, min_degree=1)
    ),
    "cuts for a forest": lambda: sp.best_graph(
        S, method="cuts", ridge=1e-3, polish=False, structure=sp.Structure(forest=True)
    ),
    "graph path": lambda: sp.best_graph_path(S, [3, 4])[1],
    "given graph": lambda: sp.fit_graph(S, CHAIN),
    "lasso": lambda: sp.graphical_lasso(S, 0.1),
    "lasso path": lambda: sp.graphical_lasso_path(S, [0.2, 0.1])[1],
    "reweighted": lambda: sp.reweighted_graphical_lasso(S, 0.1),
    "transform": lambda: sp.generalized_graphical_lasso(
        S, sp.permutation_symmetry([4, 3, 2, 1, 0]), 0.01, alpha=0.1
    ),
    "box": lambda: sp.bounded_covariance(S - 0.1, S + 0.1),
    "clime": lambda: sp.clime(S, 0.1),
    "neighbourhoods": lambda: sp.neighborhood_selection(S, 0.1),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_solvers_find_the_chain(name):
    result = pickle.loads(pickle.dumps(SOLVERS[name]()))
    assert strongest(result) == CHAIN
    np.testing.assert_allclose(result.to_sparse() @ result.covariance, np.eye(5), atol=1e-8)
    assert "objective" in repr(result)


def test_a_cycle_is_no_forest():
    with pytest.raises(sp.InfeasibleError, match="cycle"):
        sp.best_graph(S, structure=sp.Structure(forest=True, required=[(0, 1), (1, 2), (0, 2)]))


@pytest.mark.parametrize("name", [name for name in datasets.__all__ if name.startswith("make_")])
def test_simulated_samples_follow_their_model(name, monkeypatch):
    monkeypatch.setattr("sparseprec._results.sampling.DENSE_SIZE", 0)
    made = getattr(datasets, name)(12, 5000, *([6] if name == "make_random_edges" else []))
    assert np.trace(np.cov(made.samples.T) @ made.precision) == pytest.approx(12, rel=0.05)


def test_a_certificate_is_verified():
    result = sp.best_graph(S, 4, certificate=True)
    certificate = sp.Certificate.from_bytes(result.certificate.to_bytes())
    assert sp.verify(S, certificate) == pytest.approx(result.objective, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        sp.SparsePrecision(),
        sp.SparsePrecision("cv", method="local"),
        sp.GraphicalLasso("ebic"),
        sp.GraphicalLasso("cv", alphas=[0.5, 0.02, 0.0]),
        sp.GraphicalLassoCV(),
        sp.Clime(0.1),
    ],
    ids=repr,
)
def test_estimators_score_as_scipy_does(model):
    assert strongest(model.fit(X).result_) == CHAIN
    normal = stats.multivariate_normal(model.location_, model.covariance_)
    assert model.score(X) == pytest.approx(normal.logpdf(X).mean())
    assert model.mahalanobis(X).shape == (400,)
    assert model.partial_correlation_[0, 0] == 1


@pytest.mark.parametrize("correlation", ["pearson", "spearman", "kendall", "nonparanormal"])
def test_missing_values_and_ranks(correlation):
    gappy = np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)
    model = sp.GraphicalLasso(0.1, missing="pairwise", correlation=correlation).fit(gappy)
    assert strongest(model.result_) == CHAIN
    assert np.isfinite(model.score(gappy))


def test_a_row_with_gaps_scores_by_its_marginal_on_the_sparse_route(monkeypatch):
    monkeypatch.setattr("sparseprec._results.factors.DENSE_SIZE", 0)
    model = sp.GraphicalLasso(0.1, missing="pairwise").fit(X)
    normal = stats.multivariate_normal(model.location_[2:], model.covariance_[2:, 2:])
    assert model.score([[np.nan, np.nan, *X[0, 2:]]]) == pytest.approx(normal.logpdf(X[0, 2:]))


def test_many_variables_score_as_scipy_does():
    wide = datasets.make_chain(320, 60).samples
    model = sp.GraphicalLasso(0.7).fit(wide)
    normal = stats.multivariate_normal(model.location_, model.covariance_)
    assert model.score(wide) == pytest.approx(normal.logpdf(wide).mean())


@pytest.mark.parametrize(
    ("table", "fault", "remedy"),
    [
        (np.exp(X.cumsum(axis=0) / 100), "autocorrelation", preprocessing.log_returns),
        (X.cumsum(axis=0), "autocorrelation", preprocessing.prewhiten),
        (np.c_[X, X[:, 0]], "duplicated", preprocessing.drop_copies),
        (np.c_[X, X.sum(axis=1)], "linearly dependent", lambda table: table[:, :-1]),
    ],
)
def test_data_are_checked_and_mended(table, fault, remedy):
    with pytest.warns(sp.DataWarning, match=fault):
        sp.SparsePrecision(method="local").fit(table)
    assert sp.SparsePrecision().fit(remedy(table)).edges_.tolist() == CHAIN


def test_workflows():
    search = GridSearchCV(sp.GraphicalLasso(), {"alpha": [0.02, 5.0]}, cv=2).fit(X)
    assert search.best_params_ == {"alpha": 0.02}
    labels = np.arange(400) % 2
    shifted = X + 5 * labels[:, None]
    assert sp.PrecisionLDA(sp.GraphicalLasso(0.1)).fit(shifted, labels).score(shifted, labels) > 0.9
    assert repr(sp.edge_stability(sp.GraphicalLasso(0.1), X, n_resamples=3))
    assert portfolio.minimum_variance_weights(np.linalg.inv(S)).sum() == pytest.approx(1)


def test_plots_and_graphs():
    model = sp.GraphicalLasso("ebic").fit(X)
    for draw in (plot.network, plot.matrix, plot.path, plot.bounds):
        assert draw(model, ax=Figure().subplots()).has_data()
    assert model.result_.to_networkx().number_of_edges() == len(model.edges_)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_command(ending, tmp_path, capsys):
    names = ["возраст", "давление", "температура", "частота", "глюкоза"]
    rows, path = [names, *X.tolist()], tmp_path / f"table.{ending}"
    if ending == "csv":
        path.write_text("\n".join(",".join(map(str, row)) for row in rows), "cp1251")
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    assert main(["fit", str(path), "--json", "--plot", str(tmp_path / "network.png")]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["edges"], answer["problem"]["names"]) == (CHAIN, names)
