from functools import partial

import numpy as np
import pytest
from convex_oracle import assert_solves, best_precision, sample_covariance
from hypothesis import given
from hypothesis import strategies as st
from lasso_checks import assert_confirmed, assert_optimal, weights_of
from scipy import linalg, sparse

from sparseprec import datasets, graphical_lasso, verify

SOLVERS = ["auto", "quic", "gama"]
# One problem for each of the methods behind "auto", and the counter that shows it ran.
REGIMES = {
    "thin": (lambda: datasets.make_chain(800, 400).covariance, 0.4, None),
    "sparse": (lambda: datasets.make_random_gram(900, 900).correlation, 0.11, "sweeps"),
    "factors": (lambda: datasets.make_factors(150, 60).correlation, 0.15, "sweeps"),
    "dense": (lambda: sample_covariance(400, 80), 0.01, "gradient_steps"),
}


def random_weights(p, rng):
    """Penalties of all sizes, with some pairs free and some forced to zero."""
    upper = np.triu(rng.choice([0, 0.05, 0.3, np.inf], (p, p), p=[0.1, 0.4, 0.4, 0.1]), 1)
    return upper + upper.T + np.diag(rng.uniform(0, 0.2, p))


@pytest.mark.parametrize("penalize_diagonal", [False, True])
@pytest.mark.parametrize(("n", "kind"), [(40, "scalar"), (5, "scalar"), (40, "matrix")])
def test_solvers_match_cvxpy(n, kind, penalize_diagonal):
    S = sample_covariance(n, 8)
    alpha = 0.2 if kind == "scalar" else random_weights(8, np.random.default_rng(1))
    value, T = best_precision(S, weights_of(alpha, 8, penalize_diagonal))
    for solver in SOLVERS:
        result = graphical_lasso(S, alpha, penalize_diagonal=penalize_diagonal, solver=solver)
        assert_solves(result, value, T)
        assert 0 < len(result.edges) < 28


@given(st.integers(0, 10**6), st.integers(2, 90), st.sampled_from([1e-1, 1e-3, 1e-6]))
def test_no_bound_passes_any_solvers_objective(seed, p, tol):
    rng = np.random.default_rng(seed)
    S = np.corrcoef(datasets.make_factors(p, p + 10, seed=seed).samples.T)
    alpha = random_weights(p, rng) if seed % 3 == 0 else rng.uniform(0.1, 0.6)
    results = [graphical_lasso(S, alpha, solver=solver, tol=tol) for solver in SOLVERS]
    best = graphical_lasso(S, alpha, tol=1e-10)
    for result in results:
        assert_optimal(result, S, alpha)
        assert result.lower_bound <= best.objective
        assert best.lower_bound <= result.objective


@pytest.mark.parametrize("regime", REGIMES)
def test_each_method_of_auto_is_optimal_and_ignores_the_thread_count(regime):
    make, alpha, counter = REGIMES[regime]
    S = make()
    result = graphical_lasso(S, alpha, threads=1)
    assert counter in result.counters if counter else "sweeps" not in result.counters
    assert_confirmed(result, S, alpha, witness=graphical_lasso(S, alpha, tol=1e-10))
    np.testing.assert_array_equal(graphical_lasso(S, alpha, threads=3).edges, result.edges)
    for tol in (1, 1e-2):
        rough = graphical_lasso(S, alpha, tol=tol)
        assert_optimal(rough, S, alpha)
        assert rough.lower_bound <= result.objective


def test_a_large_component_whose_bound_needs_no_dense_factor():
    # Each variable is mixed with five others, which gives a random graph with weak edges.
    rng, p = np.random.default_rng(0), 2520
    places = np.repeat(np.arange(p), 5), rng.integers(p, size=5 * p)
    mix = sparse.identity(p) + sparse.csr_array((rng.choice([-0.2, 0.2], 5 * p), places), (p, p))
    S = (mix @ mix.T).toarray()
    solve = partial(graphical_lasso, S, 0.1, penalize_diagonal=True, tol=1e-7)
    result, certified = solve(), solve(certificate=True)
    assert result.counters["components"] == 1
    assert result.counters["sweeps"] > 0
    assert result.status == certified.status == "optimal"
    T = result.precision
    factor = linalg.cholesky(T)
    W = np.triu(linalg.lapack.dpotri(factor)[0])
    dual = S + np.where(T == 0, np.clip(W - S, -0.1, 0.1), 0.1 * np.sign(T))
    fit = np.vdot(S, T) + 0.1 * np.abs(T).sum() - 2 * np.log(factor.diagonal()).sum()
    assert result.objective == pytest.approx(fit, abs=1e-8)
    assert fit - 1e-4 < p + 2 * np.log(linalg.cholesky(dual).diagonal()).sum() <= fit
    assert certified.lower_bound - 1e-8 <= verify(S, certified.certificate) <= fit


def test_a_thin_graph_gains_edges_where_s_is_within_alpha():
    p = 800
    S = 0.6 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    S[range(0, p - 2, 10), range(2, p, 10)] = S[range(2, p, 10), range(0, p - 2, 10)] = -0.25
    result = graphical_lasso(S, 0.3)
    assert "sweeps" not in result.counters
    assert result.precision[0, 2] != 0
    assert_confirmed(result, S, 0.3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_components_are_solved_apart_and_put_back(solver):
    order = np.random.default_rng(0).permutation(60)
    S = (np.kron(np.eye(6), sample_covariance(30, 10)) + 0.01)[np.ix_(order, order)]
    result = graphical_lasso(S, 0.1, solver=solver, tol=1e-9)
    assert result.counters["components"] == 6
    one = graphical_lasso(sample_covariance(30, 10) + 0.01, 0.1, tol=1e-11)
    assert result.objective == pytest.approx(6 * one.objective, abs=1e-8)
    assert_optimal(result, S, 0.1)
    assert all(at.lower_bound <= result.objective <= at.objective + 1e-9 for at in result.history)


def test_forbidden_pairs_are_infinite_penalties():
    S = sample_covariance(30, 8)
    pairs = graphical_lasso(S, 0.1).edges[:3]
    alpha = np.full((8, 8), 0.1)
    alpha[tuple(pairs.T)] = alpha[tuple(pairs.T[::-1])] = np.inf
    result = graphical_lasso(S, 0.1, forbidden=pairs)
    assert not result.precision[tuple(pairs.T)].any()
    assert_confirmed(result, S, alpha)


@pytest.mark.parametrize("regime", REGIMES)
def test_a_warm_start_changes_the_work_and_not_the_answer(regime):
    make, alpha, _ = REGIMES[regime]
    S = make()
    cold = graphical_lasso(S, alpha)
    warm = graphical_lasso(S, alpha, warm_start=cold)
    assert warm.counters["iterations"] < cold.counters["iterations"]
    p = len(S)
    for start in (cold.precision * 1e9, -np.eye(p), np.eye(p) * 1e-300, np.eye(p, k=1) + np.eye(p)):
        other = graphical_lasso(S, alpha, warm_start=start)
        assert other.status == "optimal"
        assert other.objective == pytest.approx(cold.objective, abs=1e-6)


@pytest.mark.parametrize(
    ("alpha", "penalised", "free"),
    [
        (0.9, "1136.1222", "691.85406837"),
        (0.7, "1053.0555", "675.59092901"),
        (0.5, "923.104246042", "593.747625799"),
    ],
)
def test_published_objectives_of_the_oestrogen_data(data_dir, alpha, penalised, free):
    S = np.load(data_dir / "er_692.npz")["S"]
    for penalize_diagonal, text in ((True, penalised), (False, free)):
        result = graphical_lasso(S, alpha, penalize_diagonal=penalize_diagonal, tol=1e-9)
        last_digit = 10.0 ** -len(text.partition(".")[2])
        assert result.objective == pytest.approx(float(text), abs=max(last_digit, 1e-8))


def test_the_oestrogen_data_at_a_small_alpha_reach_a_tiny_gap(data_dir):
    S = np.load(data_dir / "er_692.npz")["S"]
    assert_optimal(graphical_lasso(S, 0.05, penalize_diagonal=True, tol=1e-10), S, 0.05, True)


@pytest.mark.parametrize("p", [4, 15, 40])
def test_the_bits_do_not_depend_on_where_the_memory_lies(p):
    S, answers, held = datasets.make_factors(p, 50).correlation, set(), []
    for size in range(60):
        # Blocks that stay allocated move the next ones.
        held.append(bytes(600 + 16 * size))
        held.append(graphical_lasso(S, 0.05))
        answers.add(held[-1].precision.tobytes())
    assert len(answers) == 1
