"""The joint graphical lasso finds the optimum, keeps a true bound, and names bad input."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from convex_oracle import INDEFINITE, sample_covariance
from planted import as_set, groups_with_shared_edges

from sparseprec import (
    InputError,
    Interrupted,
    UnboundedError,
    _core,
    graphical_lasso,
    joint_graphical_lasso,
)

PENALTIES = ("group", "fused", "sequence")
SMALL = [sample_covariance(n, 4, seed) for seed, n in enumerate((30, 3, 12))]
LARGER = [np.corrcoef(X.T) for X in groups_with_shared_edges(40, 30, 3, seed=0)[0]]


def objective(matrices, T, alpha, coupling, penalty, weights):
    """Return the objective as cvxpy's expression, of variables or of numbers."""
    rows, columns = np.triu_indices(len(matrices[0]), 1)
    entries = [own[rows, columns] for own in T]
    if penalty == "group":
        apart = cp.sum(cp.norm(cp.vstack(entries), 2, axis=0))
    else:
        pairs = itertools.combinations(entries, 2) if penalty == "fused" else None
        apart = sum(cp.norm1(a - b) for a, b in pairs or itertools.pairwise(entries))
    losses = [cp.trace(S @ own) - cp.log_det(own) for S, own in zip(matrices, T, strict=True)]
    fit = sum(weight * loss for weight, loss in zip(weights, losses, strict=True))
    return fit + 2 * alpha * sum(map(cp.norm1, entries)) + 2 * coupling * apart


def value_at(result, matrices):
    settings = (
        getattr(result.problem, name) for name in ("alpha", "coupling", "method", "weights")
    )
    return objective(matrices, list(map(cp.Constant, result.precisions)), *settings).value


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(
    ("alpha", "weights"), [(0.1, (1, 1, 1)), (0.1, (2, 0.3, 1)), (0, (1, 1, 2))]
)
def test_it_agrees_with_cvxpy(penalty, alpha, weights):
    result = joint_graphical_lasso(SMALL, alpha, 0.15, penalty=penalty, weights=weights)
    T = [cp.Variable((4, 4), symmetric=True) for _ in SMALL]
    cost = objective(SMALL, T, alpha, 0.15, penalty, weights)
    best, expected = cp.Problem(cp.Minimize(cost)).solve("CLARABEL"), np.array([t.value for t in T])
    assert result.status == "optimal"
    assert result.lower_bound <= best + 1e-6
    assert result.objective == pytest.approx(best, abs=3e-6)
    assert result.objective == pytest.approx(value_at(result, SMALL), abs=1e-10)
    np.testing.assert_allclose(result.precisions, expected, atol=3e-3 * expected.max())
    np.testing.assert_allclose(result.precisions @ result.covariances, [np.eye(4)] * 3, atol=1e-10)
    entries = np.where(np.abs(expected) < 1e-5, 0, expected)
    spread = np.ptp(np.sign(entries) if penalty == "group" else entries, axis=0)
    assert as_set(result.shared_edges) == as_set(np.argwhere(np.triu(entries.all(axis=0), 1)))
    assert as_set(result.differing_edges) == as_set(np.argwhere(np.triu(spread > 1e-5, 1)))


@pytest.mark.parametrize(("penalty", "count"), [("group", 3), ("fused", 2), ("sequence", 3)])
def test_it_agrees_with_gglasso(penalty, count):
    solver = pytest.importorskip("gglasso.solver.admm_solver")
    matrices, start = np.array(LARGER[:count]), np.array([np.eye(40)] * count)
    reg = "GGL" if penalty == "group" else "FGL"
    theirs = solver.ADMM_MGL(matrices, 0.2, 0.1, reg, start, tol=1e-9, rtol=1e-9)[0]["Theta"]
    ours = joint_graphical_lasso(matrices, 0.2, 0.1, penalty=penalty, tol=1e-9)
    np.testing.assert_allclose(ours.precisions, theirs, atol=1e-4)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_no_coupling_gives_separate_lassos(penalty):
    result = joint_graphical_lasso(LARGER, 0.3, 0, penalty=penalty, weights=[1, 2, 1])
    apart = [
        w * graphical_lasso(S, 0.3 / w).objective for w, S in zip([1, 2, 1], LARGER, strict=True)
    ]
    assert result.objective == pytest.approx(sum(apart), abs=5e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_run_cut_short_keeps_a_true_bound(penalty):
    best = joint_graphical_lasso(LARGER, 0.1, 0.05, penalty=penalty)
    for limit in ({"time_limit": 0}, {"time_limit": 0.002}, {"tol": 0.5}):
        result = joint_graphical_lasso(LARGER, 0.1, 0.05, penalty=penalty, **limit)
        assert result.lower_bound <= best.objective
        assert result.objective == pytest.approx(value_at(result, LARGER), abs=1e-9)
        assert (result.status == "optimal") == (result.gap <= result.problem.tol)
        assert result.history[-1][1:] == (result.objective, result.lower_bound)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_threads_and_warm_starts_do_not_change_the_answer(penalty):
    def solve(alpha=0.3, **options):
        return joint_graphical_lasso(LARGER, alpha, 0.05, penalty=penalty, tol=1e-9, **options)

    one = solve(threads=1)
    np.testing.assert_array_equal(solve(threads=3).precisions, one.precisions)
    np.testing.assert_allclose(solve(warm_start=solve(0.2)).precisions, one.precisions, atol=1e-4)


def test_the_gap_alone_grants_optimal_and_ctrl_c_carries_the_answer(monkeypatch):
    solve = _core.joint_graphical_lasso

    def boastful(run, *arguments):
        raw, run.interrupted = solve(run, *arguments), True
        return raw | {"lower_bound": raw["objective"] - 1, "status": "optimal"}

    monkeypatch.setattr(_core, "joint_graphical_lasso", boastful)
    with pytest.raises(Interrupted) as stop:
        joint_graphical_lasso(SMALL, 0.1, 0.1)
    assert (stop.value.result.status, stop.value.result.gap) == ("stalled", pytest.approx(1))


def test_frames_are_matched_by_name_and_weights_by_label():
    a, b = (pd.DataFrame(S, list("wxyz"), list("wxyz")) for S in SMALL[:2])
    mixed = b.loc[list("zwyx"), list("zwyx")]
    result = joint_graphical_lasso({"a": a, "b": mixed}, 0.1, 0.1, weights={"b": 2, "a": 1})
    plain = joint_graphical_lasso(np.array(SMALL[:2]), 0.1, 0.1, weights=[1, 2])
    assert (result.groups, plain.groups, result.problem.names) == (("a", "b"), (0, 1), (*"wxyz",))
    np.testing.assert_array_equal(result.precisions, plain.precisions)


def named(names):
    return pd.DataFrame(np.eye(len(names)), columns=list(names))


@pytest.mark.parametrize(
    ("matrices", "options", "words"),
    [
        (np.eye(3), {}, "one entry a group"),
        ([[1, 0], [0, 1]], {}, "one entry a group"),
        ([], {}, "no group"),
        ({1: np.eye(2), "1": np.eye(2)}, {}, "read alike"),
        ([np.eye(3), np.eye(2)], {}, "group 0 has 3 variables, but the group 1 has 2"),
        ({"a": named("xy"), "b": named("xz")}, {}, "'b' lacks variable 'y' of the group 'a'"),
        ({"a": named("xy"), "b": named("xyz")}, {}, "'a' lacks variable 'z' of the group 'b'"),
        ([named("xxy"), named("xyx")], {}, "name is repeated"),
        ({"a": np.eye(2), "b": np.diag([1, 0])}, {}, "group 'b'.*variable 1 has zero variance"),
        ({"a": np.eye(3), "b": INDEFINITE}, {}, "group 'b'.*indefinite.*repair_covariance"),
        (SMALL, {"weights": [1, 1]}, "each of the 3 groups"),
        (SMALL, {"weights": [1, 0, 1]}, "weights must be positive"),
        (SMALL, {"weights": {0: 1, 1: 1, 3: 1}}, r"groups \[0, 1, 2\]"),
        (SMALL, {"penalty": "l1"}, "penalty must be one of"),
        (SMALL, {"warm_start": np.eye(4)}, "warm_start must be a joint result"),
    ],
)
def test_bad_input_is_named(matrices, options, words):
    with pytest.raises(InputError, match=words):
        joint_graphical_lasso(matrices, 0.1, 0.1, **options)


def test_singular_matrices_need_a_penalty_that_bounds_them():
    with pytest.raises(UnboundedError, match=r"group 1.*singular along variables.*positive alpha"):
        joint_graphical_lasso(SMALL, 0, 0)
    with pytest.raises(UnboundedError, match="singular in every group"):
        joint_graphical_lasso([SMALL[1]] * 2, 0, 0.1, penalty="fused")
    assert joint_graphical_lasso([SMALL[1]] * 2, 0, 0.1).status == "optimal"


def test_what_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("sparseprec._base.memory.memory_limit", lambda: 10 * 8 * 40**2)
    with pytest.raises(InputError, match="fewer variables or groups"):
        joint_graphical_lasso(LARGER, 0.1, 0.1)
