"""Tiny, lopsided and gappy tables get a finite answer or a clear error, under every option."""

import numpy as np
import pytest

from sparseprec import GraphicalLasso, InputError

OPTIONS = {
    "em": {"missing": "em"},
    "polychoric": {"missing": "pairwise", "correlation": "polychoric", "repair": True},
    "kendall": {"missing": "pairwise", "correlation": "kendall", "repair": True},
    "nonparanormal": {"missing": "pairwise", "correlation": "nonparanormal", "repair": True},
}


def ragged(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([4, 12, 40, 150]), rng.integers(1, 8)
    X = rng.normal(size=(n, p)) + rng.choice([0, 1, 10]) * rng.normal(size=(n, 1))
    for column in X.T:
        if levels := rng.integers(4):
            column[:] = np.sort(2 * rng.normal(size=levels)).searchsorted(column)
    X[rng.random((n, p)) < rng.choice([0, 0.1, 0.5, 0.9], p, p=[0.4, 0.3, 0.2, 0.1])] = np.nan
    weights = [None, rng.integers(0, 4, n), rng.lognormal(sigma=8, size=n)][rng.integers(3)]
    return X, weights


@pytest.mark.filterwarnings("error", "ignore::UserWarning")
@pytest.mark.parametrize("kind", OPTIONS)
def test_an_answer_or_a_clear_error(kind):
    model, answers = GraphicalLasso(0.2, standardize=True, constant="isolate", **OPTIONS[kind]), 0
    for seed in range(30):
        X, weights = ragged(seed)
        try:
            model.fit(X, sample_weight=weights)
        except InputError as error:
            assert "at least 2" in str(error).lower(), seed  # noqa: PT017
            continue
        answers += 1
        assert np.abs(model.input_covariance_).max() <= 1 + 1e-9, seed
        assert 2 <= model.n_samples_ <= len(X), seed
        assert np.isfinite(model.score(X, sample_weight=weights)), seed
    assert answers >= 25
