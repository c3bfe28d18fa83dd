"""The simulated models of the literature.

Each takes the number of variables ``p``, the number of samples ``n`` and a ``seed``. The same
seed gives the same model for every ``n``.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from sparseprec._base.checks import check_count, check_number
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._base.types import Floats
from sparseprec._results.sampling import DENSE_SIZE
from sparseprec.datasets._simulation import Seed, Simulation, simulate


@public
def make_random_edges(p: int, n: int, k: int, *, seed: Seed = 0) -> Simulation:
    """Simulate ``k`` random edges of weight 0.5, with a diagonal that makes the condition number p.

    Parameters
    ----------
    p, n, k : int
        The numbers of variables, samples and edges.
    seed : int, numpy.random.Generator or None
        The same seed gives the same model for every ``n``. With None, each call differs.

    References
    ----------
    Bertsimas, Lamperski and Pauphilet, Certifiably optimal sparse inverse covariance estimation,
    section 5.1. Its experiments use the result's ``correlation``.

    Examples
    --------
    >>> from sparseprec.datasets import make_random_edges
    >>> make_random_edges(p=10, n=50, k=4)
    Simulation: 50 samples, 10 variables, 4 true edges
    """
    p, rng = check_count(p, "p", 2), np.random.default_rng(seed)
    weights = _on_random_pairs(p, np.full(check_count(k, "k", 1), 0.5), rng)
    lowest, highest = _extreme_eigenvalues(weights)
    return simulate(weights + (highest - p * lowest) / (p - 1) * sparse.identity(p), n, rng)


@public
def make_complete(p: int, n: int, *, seed: Seed = 0) -> Simulation:
    """Simulate the complete graph whose precision is 2 on the diagonal and 1 elsewhere.

    Parameters
    ----------
    p, n : int
        The numbers of variables and of samples.
    seed : int, numpy.random.Generator or None
        What draws the samples. With None, each call differs.

    References
    ----------
    Bertsimas, Lamperski and Pauphilet, section 4.4.1, where n = p.

    Examples
    --------
    >>> from sparseprec.datasets import make_complete
    >>> make_complete(p=2, n=50).precision.tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """
    return simulate(np.eye(check_count(p, "p", 1)) + 1, n, np.random.default_rng(seed))


@public
def make_chain(p: int, n: int, *, seed: Seed = 0) -> Simulation:
    """Simulate the chain whose precision is 1.25 on the diagonal and -0.5 beside it.

    Parameters
    ----------
    p, n : int
        The numbers of variables and of samples.
    seed : int, numpy.random.Generator or None
        What draws the samples. With None, each call differs.

    References
    ----------
    Hsieh, Sustik, Dhillon and Ravikumar, Sparse inverse covariance matrix estimation using
    quadratic approximation, where n = p / 2.

    Examples
    --------
    >>> from sparseprec.datasets import make_chain
    >>> make_chain(p=4, n=50).edges.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    p = check_count(p, "p", 2)
    precision = sparse.diags([-0.5, 1.25, -0.5], [-1, 0, 1], shape=(p, p))
    return simulate(precision, n, np.random.default_rng(seed))


@public
def make_random_gram(p: int, n: int, *, degree: float = 9.0, seed: Seed = 0) -> Simulation:
    """Simulate the precision U'U + I, for a sparse random U with entries of +1 and -1.

    Parameters
    ----------
    p, n : int
        The numbers of variables and of samples.
    degree : float
        About how many neighbours a variable has. The default gives about 10 p nonzeros.
    seed : int, numpy.random.Generator or None
        The same seed gives the same model for every ``n``. With None, each call differs.

    References
    ----------
    The random graphs of Hsieh, Sustik, Dhillon and Ravikumar, who do not state the diagonal term.

    Examples
    --------
    >>> from sparseprec.datasets import make_random_gram
    >>> make_random_gram(p=10, n=50, degree=2)
    Simulation: 50 samples, 10 variables, ... true edges
    """
    p, rng = check_count(p, "p", 2), np.random.default_rng(seed)
    # Rows with Poisson(c) entries give each variable c^2 neighbours on average.
    count = min(round(p * np.sqrt(check_number(degree, "degree", finite=True))), p * p)
    places = np.divmod(rng.choice(p * p, count, replace=False), p)
    signs = sparse.csr_array((rng.choice([-1.0, 1.0], count), places), shape=(p, p))
    return simulate(signs.T @ signs + sparse.identity(p), n, rng)


@public
def make_uniform(p: int, n: int, *, density: float = 0.03, seed: Seed = 0) -> Simulation:
    """Simulate edges with weights uniform on [-1, 1], and a smallest eigenvalue of 1.

    Parameters
    ----------
    p, n : int
        The numbers of variables and of samples.
    density : float
        The probability that a pair is an edge.
    seed : int, numpy.random.Generator or None
        The same seed gives the same model for every ``n``. With None, each call differs.

    References
    ----------
    Dalal and Rajaratnam, Sparse Gaussian graphical model estimation via alternating
    minimization, section 5.3. It uses densities of 0.03 and 0.15, and the ``covariance``.

    Examples
    --------
    >>> from sparseprec.datasets import make_uniform
    >>> make_uniform(p=10, n=50, density=0.2)
    Simulation: 50 samples, 10 variables, ... true edges
    """
    p, rng = check_count(p, "p", 2), np.random.default_rng(seed)
    if check_number(density, "density") > 1:
        raise InputError(f"density is a probability, so it must be at most 1, not {density}.")
    count = rng.binomial(p * (p - 1) // 2, density)
    weights = _on_random_pairs(p, rng.uniform(-1, 1, count), rng)
    lowest, _ = _extreme_eigenvalues(weights)
    return simulate(weights + (1 - lowest) * sparse.identity(p), n, rng)


@public
def make_factors(p: int, n: int, *, factors: int = 10, seed: Seed = 0) -> Simulation:
    """Simulate F L / sqrt(factors) + E, all standard normal: dense, and hard for sparse solvers.

    Parameters
    ----------
    p, n : int
        The numbers of variables and of samples.
    factors : int
        The number of hidden factors.
    seed : int, numpy.random.Generator or None
        The same seed gives the same model for every ``n``. With None, each call differs.

    Examples
    --------
    >>> from sparseprec.datasets import make_factors
    >>> make_factors(p=10, n=50, factors=2)
    Simulation: 50 samples, 10 variables, 45 true edges
    """
    p, factors = check_count(p, "p", 1), check_count(factors, "factors", 1)
    n, rng = check_count(n, "n", 2), np.random.default_rng(seed)
    loadings = rng.standard_normal((factors, p)) / np.sqrt(factors)
    samples = rng.standard_normal((n, factors)) @ loadings + rng.standard_normal((n, p))
    # Woodbury: inverse(I + L'L) = I - L' inverse(I + L L') L.
    root = np.linalg.solve(np.linalg.cholesky(np.eye(factors) + loadings @ loadings.T), loadings)
    return Simulation(samples, sparse.csr_array(np.eye(p) - root.T @ root))


def _on_random_pairs(p: int, values: Floats, rng: np.random.Generator) -> Any:
    """Return a symmetric matrix with a zero diagonal and ``values`` on distinct random pairs."""
    pairs = p * (p - 1) // 2
    if len(values) > pairs:
        raise InputError(f"k is {len(values)}, but {p} variables have only {pairs} pairs.")
    ranks = rng.choice(pairs, len(values), replace=False)
    starts = np.arange(p) * (np.arange(p) - 1) // 2
    rows = np.searchsorted(starts, ranks, side="right") - 1
    lower = sparse.csr_array((values, (rows, ranks - starts[rows])), shape=(p, p))
    return lower + lower.T


def _extreme_eigenvalues(matrix: Any) -> tuple[float, float]:
    used = np.flatnonzero(np.diff(matrix.indptr))
    if not len(used):
        return 0.0, 0.0
    # The trace is zero, so the zero eigenvalues of unused variables are never the extremes.
    matrix = matrix[used][:, used]
    if len(used) <= DENSE_SIZE:
        values = np.linalg.eigvalsh(matrix.toarray())
    else:
        start = np.random.default_rng(0).standard_normal(len(used))
        values = eigsh(matrix, 2, which="BE", v0=start, return_eigenvectors=False)
    return float(values.min()), float(values.max())
