import numpy as np
import pytest

from sparseprec import InputError, datasets
from sparseprec._results import sampling

MODELS = {
    "random_edges": lambda n, seed=0: datasets.make_random_edges(12, n, 9, seed=seed),
    "complete": lambda n, seed=0: datasets.make_complete(12, n, seed=seed),
    "chain": lambda n, seed=0: datasets.make_chain(12, n, seed=seed),
    "random_gram": lambda n, seed=0: datasets.make_random_gram(12, n, degree=3, seed=seed),
    "uniform": lambda n, seed=0: datasets.make_uniform(12, n, density=0.3, seed=seed),
    "factors": lambda n, seed=0: datasets.make_factors(12, n, factors=3, seed=seed),
}


@pytest.mark.parametrize("dense_size", [1000, 4])
@pytest.mark.parametrize("name", MODELS)
def test_samples_follow_the_true_precision(name, dense_size, monkeypatch):
    monkeypatch.setattr(sampling, "DENSE_SIZE", dense_size)
    monkeypatch.setattr(sampling, "BLOCK", 5)
    model = MODELS[name](20_000)
    root = np.linalg.cholesky(model.precision)
    for draws in (model, model.draw(20_000, seed=1)):
        np.testing.assert_allclose(root.T @ draws.covariance @ root, np.eye(12), atol=0.045)
    np.testing.assert_allclose(model.correlation, np.corrcoef(model.samples.T), atol=1e-12)
    np.testing.assert_array_equal(model.edges, np.argwhere(np.triu(model.precision, 1)))


@pytest.mark.parametrize("name", MODELS)
def test_the_seed_fixes_the_samples_and_the_model(name):
    make = MODELS[name]
    np.testing.assert_array_equal(make(5).samples, make(5).samples)
    np.testing.assert_array_equal(make(5).precision, make(50).precision)
    assert not np.array_equal(make(5).samples, make(5, seed=1).samples)


def test_models_have_their_published_properties():
    model = datasets.make_random_edges(30, 5, 10)
    assert len(model.edges) == 10
    assert np.linalg.cond(model.precision) == pytest.approx(30)
    assert len(datasets.make_random_edges(5, 5, 10).edges) == 10
    assert np.linalg.eigvalsh(datasets.make_uniform(40, 5).precision)[0] == pytest.approx(1)
    assert datasets.make_chain(1000, 2).sparse_precision.nnz == 2998
    assert datasets.make_random_gram(1000, 2).sparse_precision.nnz == pytest.approx(1e4, rel=0.1)


def test_more_edges_than_pairs_is_an_error():
    with pytest.raises(InputError, match="only 10 pairs"):
        datasets.make_random_edges(5, 5, 11)
