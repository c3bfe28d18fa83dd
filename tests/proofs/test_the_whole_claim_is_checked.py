"""A certificate holds a graph and its matrix, and `verify` confirms those too."""

import io
import json
import math
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from forgeries import repacked, scrambled
from oracles import caps_of, objective, random_covariance
from sklearn.datasets import load_breast_cancer

from sparseprec import (
    Certificate,
    InputError,
    Structure,
    best_graph,
    best_graph_path,
    fit_graph,
    graphical_lasso,
    verify,
)
from sparseprec._command.main import main
from sparseprec._graph.path import _collect
from sparseprec._proofs.statement import describe_claim
from sparseprec._proofs.verify import verify_claim

S = random_covariance(3, 5, 40, strength=0.8, spread=1)
STORED = Path(__file__).parents[1] / "stored"
RULES = Structure(required=[(0, 4)], forbidden=[(1, 2)], max_degree=3)
SOLVES = {
    "tree": lambda **more: best_graph(S, 4, edge_cost=0.01, structure=RULES, **more),
    "capped": lambda **more: best_graph(S, 5, big_m=0.3, ridge=0.05, **more),
    "stopped": lambda **more: best_graph(S, 5, time_limit=0, **more),
    "fit": lambda **more: fit_graph(S, [(0, 1), (1, 2), (0, 2)], big_m=0.2, ridge=0.1, **more),
    "lasso": lambda **more: graphical_lasso(S, 0.1, forbidden=[(0, 1)], **more),
    "diagonal": lambda **more: graphical_lasso(S, 0.1, penalize_diagonal=True, **more),
    "limits": lambda **more: graphical_lasso(S, 0.1, eigenvalue_bounds=(0.7, 1.5), **more),
    "loose": lambda **more: graphical_lasso(S, 0.1, eigenvalue_bounds=(0, 999), **more),
}


@cache
def solved(name):
    return SOLVES[name](certificate=True)


def true_objective(problem, T, edges):
    """Infinite for a matrix that is not feasible."""
    graph, eigenvalues = set(map(tuple, edges.tolist())), np.linalg.eigvalsh(T)
    is_feasible = np.linalg.eigvalsh(T / np.sqrt(np.outer(*[T.diagonal()] * 2)))[0] > 0
    if problem["kind"] == "graphical_lasso":
        is_penalised = (T != 0) & (problem["penalize_diagonal"] | ~np.eye(5, dtype=bool))
        extra = (problem["alpha"] * np.abs(T))[is_penalised].sum()
        low, high = problem["min_eigenvalue"] or -np.inf, problem["max_eigenvalue"] or np.inf
        is_feasible &= low - 1e-8 <= eigenvalues[0] <= eigenvalues[-1] <= high + 1e-8
    else:
        extra = problem.get("edge_cost", 0) * len(graph)
        is_feasible &= (np.abs(T) <= caps_of(problem["big_m"], 5)).all()
    if problem["kind"] == "fit_graph":
        is_feasible &= graph <= set(map(tuple, problem["edges"].tolist()))
    if problem["kind"] == "best_graph":
        is_feasible &= len(graph) <= problem["k"]
        is_feasible &= all(tuple(edge) in graph for edge in problem["required"])
        is_feasible &= all(tuple(edge) not in graph for edge in problem["forbidden"])
        is_feasible &= problem["max_degree"] is None or np.bincount(edges.ravel()).max() <= 3
    return objective(S, T, problem.get("ridge", 0)) + extra if is_feasible else math.inf


@pytest.mark.parametrize("name", SOLVES)
def test_a_certificate_holds_the_result(name):
    result = solved(name)
    for certificate in (result.certificate, pickle.loads(pickle.dumps(result.certificate))):
        assert np.array_equal(certificate.edges, result.edges)
        assert np.array_equal(certificate.precision, result.precision)
        assert certificate.objective == result.objective
        found = verify_claim(S, certificate, 60)
        assert found.lower_bound >= result.lower_bound - 1e-7
        with np.errstate(invalid="ignore"):
            true = true_objective(certificate.problem, result.precision, result.edges)
        assert true <= found.objective <= true + 1e-9


@pytest.mark.parametrize("name", SOLVES)
def test_an_edited_answer_is_refused_or_truly_feasible_and_no_worse_than_found(name):
    certificate, rng = solved(name).certificate, np.random.default_rng(0)
    certificate, accepted = replace(certificate, lower_bound=-math.inf), 0
    for _ in range(120):
        field = rng.choice(["diagonal", "values", "edges"])
        values = certificate._proof[field].copy()
        if not values.size:
            continue
        if field == "edges":
            values[rng.integers(len(values))] = np.sort(rng.choice(5, 2))
        else:
            values = scrambled(values, rng)
        forged = replace(certificate, _proof=certificate._proof | {field: values})
        with np.errstate(all="ignore"):
            try:
                true = true_objective(forged.problem, forged.precision, forged.edges)
            except np.linalg.LinAlgError:
                true = math.inf
            # The forger states the old objective, the true one, or a better one.
            claim = rng.choice([certificate.objective, true, true - 1e-5 * (1 + abs(true))])
        try:
            found = verify_claim(S, replace(forged, objective=float(claim)), 60)
        except InputError:
            continue
        accepted += 1
        assert true <= found.objective <= claim + 1e-7 + 1e-12 * abs(claim)
    assert 0 < accepted < 100


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("tree", {"k": 3}, "more than k edges"),
        ("tree", {"max_degree": np.ones(5, dtype=np.int64)}, "passes max_degree"),
        ("tree", {"required": np.array([[1, 2]]), "forbidden": np.empty((0, 2), int)}, "lacks"),
        ("tree", {"forbidden": np.array([[0, 4]]), "required": np.empty((0, 2), int)}, "forbidden"),
        ("tree", {"edge_cost": 0.02}, "claims the objective"),
        ("capped", {"big_m": math.nextafter(0.3, 0)}, "beyond big_m"),
        ("capped", {"ridge": 0.06}, "claims the objective"),
        ("fit", {"edges": np.array([[0, 1]])}, "off the given edges"),
        ("lasso", {"alpha": math.inf}, "no finite objective"),
        ("lasso", {"penalize_diagonal": True, "alpha": 0.1}, "claims the objective"),
        ("limits", {"min_eigenvalue": 0.700001}, "eigenvalue beyond"),
        ("limits", {"max_eigenvalue": 1.499999}, "eigenvalue beyond"),
    ],
)
def test_a_tighter_problem_keeps_the_bound_but_not_the_answer(name, edit, message):
    certificate = solved(name).certificate
    with pytest.raises(InputError, match=message):
        verify(S, replace(certificate, problem=certificate.problem | edit))


def test_a_wrong_objective_or_an_indefinite_matrix_is_refused():
    certificate = solved("tree").certificate
    for shift in (-1e-6, 1e-6):
        with pytest.raises(InputError, match="claims the objective"):
            verify(S, replace(certificate, objective=certificate.objective + shift))
    for claim in (math.nan, math.inf, "1", True):
        with pytest.raises(InputError, match="objective is not a finite number"):
            verify(S, replace(certificate, objective=claim))
    larger = certificate._proof | {"values": 99 * certificate._proof["values"]}
    with pytest.raises(InputError, match="not positive definite"):
        verify(S, replace(certificate, _proof=larger))


@pytest.mark.parametrize("noise", [1e-3, 1e-4, 1e-5])
def test_near_singularity_the_claim_allows_for_rounding(noise):
    X = np.random.default_rng(0).standard_normal((50, 4))
    X[:, 2] = X[:, 0] + X[:, 1] + noise * X[:, 2]
    matrix = np.corrcoef(X.T)
    result = fit_graph(matrix, [(0, 1), (0, 2), (1, 2)], certificate=True)
    assert verify(matrix, result.certificate) <= result.objective <= result.certificate.objective
    assert result.certificate.objective - result.objective < 1e-13 / noise**2


def test_each_certificate_of_a_path_proves_its_result():
    path = best_graph_path(S, [2, 4, 99], certificate=True)
    for result in path:
        assert verify(S, result.certificate) == pytest.approx(result.objective, abs=1e-6)
    for looser in path[1:]:
        stopped = replace(best_graph(S, 2, time_limit=0, certificate=True), lower_bound=-np.inf)
        lifted = _collect([2, 9], {2: stopped, 9: looser})[0]
        assert stopped.lower_bound < lifted.lower_bound == looser.lower_bound
        stored = Certificate.from_bytes(lifted.certificate.to_bytes())
        assert (stored.problem["k"], stored.objective) == (2, stopped.objective)
        assert verify(S, stored) == pytest.approx(lifted.lower_bound, abs=1e-7)
    fewer = path[1].certificate._proof | {"tree_k": np.array(3)}
    with pytest.raises(InputError, match="tree is for fewer edges"):
        verify(S, replace(path[1].certificate, _proof=fewer))


def test_the_stored_version_2_file_still_verifies():
    matrix = np.corrcoef(load_breast_cancer().data[:, :6].T)
    stored = Certificate.load(STORED / "certificate_v2.npz")
    assert {"blocks", "in", "out"} <= set(stored._proof["kinds"])
    result = best_graph(matrix, 5, structure=Structure(max_degree=2))
    assert np.array_equal(stored.edges, result.edges)
    assert verify(matrix, stored) == pytest.approx(result.objective, abs=1e-6)
    assert stored.objective == pytest.approx(result.objective, abs=1e-6)


def without_graph(certificate):
    arrays = certificate._proof.keys() - {"diagonal", "edges", "values", "order"}
    proof = {name: certificate._proof[name] for name in arrays}
    return replace(certificate, _proof=proof, objective=None)


def test_version_1_holds_no_graph_and_says_so():
    stored = Certificate.load(STORED / "certificate_v1_k.npz")
    again = pickle.loads(pickle.dumps(stored))
    assert (again.objective, again.edges, again.precision) == (None, None, None)
    assert "holding no graph" in repr(again)
    found = verify_claim(S, without_graph(solved("lasso").certificate), 60)
    lines = describe_claim(found, list("abcde"))
    assert "version 1 holds no graph" in lines[1]
    assert sum(line.startswith("verified") for line in lines) == 1


def test_each_version_has_only_its_own_fields_and_witnesses():
    certificate = solved("tree").certificate
    with pytest.raises(InputError, match="unknown to its version"):
        Certificate.from_bytes(without_graph(certificate).to_bytes())
    content = certificate.to_bytes()
    header = json.loads(np.load(io.BytesIO(content))["header"].tobytes())
    bare = {name: value for name, value in header.items() if name != "objective"}
    for forged in (
        header | {"version": 1},
        bare,
        bare | {"version": 1},
        bare | {"objective": None},
    ):
        with pytest.raises(InputError, match="not a sparseprec certificate"):
            Certificate.from_bytes(repacked(content, header=json.dumps(forged).encode()))


def test_the_command_prints_the_whole_claim(tmp_path, capsys):
    X = np.random.default_rng(0).standard_normal((40, 3)).cumsum(axis=1)
    np.savetxt(tmp_path / "x.csv", X, delimiter=",", header="a,b,c", comments="")
    result = best_graph(np.corrcoef(X.T), 2, certificate=True)
    result.certificate.save(tmp_path / "proof.npz")
    assert main(["verify", str(tmp_path / "x.csv"), str(tmp_path / "proof.npz")]) == 0
    out = capsys.readouterr().out
    bound, value, gap = (float(line.split()[-1]) for line in out.splitlines()[:3])
    assert result.objective - 1e-6 < bound <= result.objective <= value < result.objective + 1e-6
    assert 0 < gap < 1e-6
    assert "graph a -- b b -- c" in " ".join(out.split())
