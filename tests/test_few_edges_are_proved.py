"""Few edges on strongly correlated data, where the relaxation alone is weak."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.datasets import load_breast_cancer

from sparseprec import best_graph


@pytest.mark.parametrize(("rows", "k"), [(569, 5), (569, 10), (20, 5)])
def test_the_plain_likelihood_is_proved_and_no_worse_than_the_best_forest(rows, k):
    S = np.corrcoef(load_breast_cancer().data[:rows], rowvar=False)
    losses = minimum_spanning_tree(np.log1p(-(np.triu(S, 1) ** 2))).data
    result = best_graph(S, k)
    assert result.status == "optimal"
    assert result.objective <= len(S) + np.sort(losses)[:k].sum() + 1e-9


@pytest.mark.parametrize("big_m", [0.5, 2.0, None])
def test_the_block_bound_agrees_with_a_proof_that_does_without_it(big_m):
    S = np.corrcoef(load_breast_cancer().data, rowvar=False)
    quick, recorded = (best_graph(S, 5, big_m=big_m, certificate=flag) for flag in (False, True))
    assert quick.status == recorded.status == "optimal"
    assert quick.lower_bound == pytest.approx(recorded.objective, abs=1e-6)
