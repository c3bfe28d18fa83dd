"""SciPy's sparse matrices give the answer of their dense form."""

import numpy as np
import pytest
from scipy import sparse

import sparseprec as sp
from sparseprec.datasets import make_chain

X = np.maximum(make_chain(5, 200).samples - 0.5, 0)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize("kind", [sp.SparsePrecision, sp.GraphicalLasso, sp.Clime])
def test_a_sparse_table(form, kind):
    ours, dense = kind().fit(form(X)), kind().fit(X)
    np.testing.assert_array_equal(ours.precision_, dense.precision_)
    assert ours.score(form(X)) == dense.score(X)
    np.testing.assert_array_equal(ours.mahalanobis(form(X)), dense.mahalanobis(X))


def test_one_too_large_to_be_dense_is_refused():
    with pytest.raises(sp.InputError, match="dense copies of the 10,000,000 sparse rows"):
        sp.GraphicalLasso().fit(sparse.coo_array((10**7, 10**6)))
