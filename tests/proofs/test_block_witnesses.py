"""The block bound's witness, and the facts on apexes that it rests on, against enumeration."""

import itertools
import math
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pytest
from forgeries import bound_or_refusal, one_record, scrambled
from oracles import all_pairs, enumerate_graphs, random_covariance
from sklearn.datasets import load_breast_cancer

from sparseprec import InputError, Structure, best_graph, verify
from sparseprec._base.run import Run
from sparseprec._graph.problem import GraphProblem
from sparseprec._graph.tree import TreeSettings, solve_tree
from sparseprec._proofs.blocks import witness as layout
from sparseprec._proofs.blocks.apexes import contenders
from sparseprec._proofs.blocks.bound import blocks
from sparseprec._proofs.blocks.catalogue import is_biconnected
from sparseprec._proofs.blocks.weights import Weights
from sparseprec._proofs.region import Region, Setting

BLOCKS = [graph for graph in nx.graph_atlas_g() if len(graph) > 2 and nx.is_biconnected(graph)]
PLAIN = {"k": None, "edge_cost": 0.0, "big_m": None, "ridge": 0.0, "max_degree": None}


def apex_size(graph):
    def is_forest_without(apex):
        part = {v: {v} for v in graph}
        for a, b in (edge for edge in graph.edges if not set(edge) & set(apex)):
            if b in part[a]:
                return False
            part |= dict.fromkeys(union := part[a] | part[b], union)
        return True

    sets = (apex for count in range(8) for apex in itertools.combinations(graph, count))
    return len(next(filter(is_forest_without, sets)))


def test_the_facts_on_apexes_hold_for_every_block_of_up_to_seven_variables():
    assert len(BLOCKS) == 1 + 3 + 10 + 56 + 468
    small_with_three = []
    for graph in BLOCKS:
        edges, apex = len(graph.edges), apex_size(graph)
        assert edges >= 3 * apex
        assert apex == 1 or edges - len(graph) + 1 >= apex + 1
        if apex == 3 and edges <= 10:
            small_with_three.append((len(graph), edges))
    assert small_with_three == [(5, 10)]


def test_blocks_are_told_from_other_graphs():
    for graph in nx.graph_atlas_g()[:209]:
        if len(graph) > 2 and not list(nx.isolates(graph)):
            assert is_biconnected(list(graph.edges)) == nx.is_biconnected(graph)


def invented(S, threshold, work=1e9):
    """The numbers of a witness that shrinks nothing and lists no block."""
    rest = [work, *[threshold] * len(layout.SIZES), *[0] * len(layout.SIZES)]
    return np.concatenate([S.diagonal(), np.zeros(math.comb(len(S), 2)), rest])


def grown(S, k, threshold):
    """Return each graph that is found, with its largest bound on the surplus."""
    setting, free = Setting(S, PLAIN | {"k": k}), np.ones(math.comb(len(S), 2), dtype=bool)
    witness, graphs = layout.read(len(S), np.empty((0, 2)), invented(S, threshold)), {}
    with np.errstate(all="ignore"):
        weights = Weights(setting, Region(~free, free, k), witness)
        for found in contenders(weights, witness.thresholds[: k + 1], layout.Meter(1e9)):
            for edges, surplus in zip(found.edges.tolist(), found.surpluses.tolist(), strict=True):
                graphs[tuple(edges)] = max(surplus, graphs.get(tuple(edges), -math.inf))
    return graphs


@pytest.mark.parametrize(("size", "k"), [(6, 7), (5, 10), (5, 12)])
def test_every_block_is_grown_and_none_that_passes_is_pruned(size, k):
    S = random_covariance(0, size, 50)
    everything = grown(S, k, -1e3)
    for graph in (graph for graph in BLOCKS if len(graph) <= size and len(graph.edges) <= k):
        ends = np.array(list(itertools.permutations(range(size), len(graph))))[:, graph.edges]
        assert set(map(tuple, np.sort(np.sort(ends) @ (size, 1)).tolist())) <= everything.keys()
    for threshold in np.quantile(list(everything.values()), [0.5, 0.9, 1]) - 1e-9:
        passing = {edges for edges, surplus in everything.items() if surplus > threshold}
        assert grown(S, k, threshold).keys() == passing


@cache
def cyclic(seed, size=5):
    """Correlations in which a nearly dependent set of variables makes a block pay."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((40, size)) @ (np.eye(size) + 0.3 * rng.standard_normal((size, size)))
    last = rng.integers(2, 5)
    X[:, last] = X[:, :last] @ rng.choice([-1, 1], last) + rng.choice([0.1, 1]) * X[:, last]
    return np.corrcoef(X.T)


def root_witness(certificate):
    proof = certificate._proof
    assert proof["kinds"][0] == "blocks"
    return (proof[name][: proof[f"{name}_counts"][0]].copy() for name in ("pairs", "numbers"))


FIELDS = [{}, {"big_m": 1.5}, {"ridge": 0.02}, {"edge_cost": 0.08}, {"ridge": 0.1, "big_m": 0.6}]


@cache
def ranked(index):
    return enumerate_graphs(cyclic(index), **FIELDS[index])


@pytest.mark.parametrize("index", range(len(FIELDS)))
def test_the_bounds_of_a_witness_hold_in_any_region(index):
    """The root's witness is tried on other regions too, where it lacks blocks."""
    S, rng = cyclic(index), np.random.default_rng(index)
    order = best_graph(S, 2, certificate=True).certificate._proof["order"]
    pairs = [tuple(sorted(order[list(pair)])) for pair in all_pairs(5)]
    values = np.array([value for value, _ in ranked(index)])
    holds = np.array([[pair in graph for pair in pairs] for _, graph in ranked(index)])
    for k in (2, 3 + index, 9):
        certificate = best_graph(S, k, **FIELDS[index], certificate=True).certificate
        setting = Setting(S[np.ix_(order, order)], certificate.problem)
        witness = tuple(root_witness(certificate))
        for trial in range(4):
            states = rng.choice(3, 10, p=[0.7, 0.15, 0.15]) if trial else np.zeros(10)
            region = setting.region(states == 1, states == 0)
            if region is None or not region.budget:
                continue
            with np.errstate(all="ignore"):
                found = blocks(setting, region, witness[0], with_work(witness[1], 1e7))
            is_in = holds[:, states == 1].all(1) & ~holds[:, states == 2].any(1)
            is_in &= holds.sum(1) <= k
            assert -np.inf < found.whole <= values[is_in].min() + 1e-9
            least = np.where(holds[is_in], values[is_in, None], np.inf).min(axis=0)
            assert (found.if_in <= least[region.free] + 1e-9).all()
            if not trial and "ridge" not in FIELDS[index]:
                assert found.whole == pytest.approx(values[is_in].min(), abs=1e-7)


def with_work(numbers, work, size=5):
    return np.where(np.arange(len(numbers)) == layout.place_of_work(size), work, numbers)


@pytest.mark.parametrize("index", range(len(FIELDS)))
@pytest.mark.parametrize(
    "rules",
    [{"required": [(0, 4), (3, 4)]}, {"forbidden": [(0, 1), (2, 3)]}, {"max_degree": 2}],
    ids=["required", "forbidden", "degrees"],
)
def test_a_proof_under_rules_verifies_to_the_optimum(index, rules):
    def allows(graph):
        degrees = np.bincount(np.ravel(graph).astype(int), minlength=5)
        is_kept = set(rules.get("required", [])) <= set(graph) <= allowed
        return is_kept and len(graph) <= 6 and degrees.max() <= rules.get("max_degree", 4)

    S, allowed = cyclic(index), set(all_pairs(5)) - set(rules.get("forbidden", []))
    best = next(value for value, graph in ranked(index) if allows(graph))
    result = best_graph(S, 6, **FIELDS[index], structure=Structure(**rules), certificate=True)
    assert "blocks" in result.certificate._proof["kinds"]
    assert best - 2e-6 <= verify(S, result.certificate) <= best + 1e-9


@pytest.fixture(scope="module")
def cancer():
    S = np.corrcoef(load_breast_cancer().data.T)
    return S, best_graph(S, 10, certificate=True)


def test_breast_cancer_is_proved_by_one_witness(cancer):
    S, result = cancer
    assert result.status == "optimal"
    assert result.counters["nodes"] == best_graph(S, 10).counters["nodes"]
    assert verify(S, result.certificate) == pytest.approx(result.objective, abs=1e-6)


def test_a_search_that_is_cut_short_proves_its_last_step(cancer):
    S, gaps = cancer[0][:12, :12], []
    whole = best_graph(S, 6)
    for work_limit in (10**5, 3 * 10**5, 10**6, 3 * 10**6):
        problem = GraphProblem(s=S, k=6, edge_cost=0.0, big_m=None, ridge=0.0)
        settings = TreeSettings(tol=1e-6, rel_tol=0, record=True, work_limit=work_limit)
        with Run() as run:
            result = solve_tree(problem, whole.problem, settings, None, run)
        assert result.lower_bound - 1e-7 <= verify(S, result.certificate) <= whole.objective
        if "blocks" in result.certificate._proof["kinds"][:1]:
            pairs, numbers = root_witness(result.certificate)
            root = one_record(result.certificate, "blocks", numbers, pairs, is_own=True)
            gaps.append(whole.objective - verify(S, root))
    assert any(1e-3 < gap < math.inf for gap in gaps), gaps


def test_a_clique_of_five_that_is_left_out_is_found():
    X = np.random.default_rng(0).standard_normal((200, 7))
    X[:, 6] = X[:, 1:5].sum(axis=1) + 0.05 * X[:, 6]
    S = np.corrcoef(X.T)
    result = best_graph(S, 10, certificate=True)
    assert result.edges.tolist() == list(map(list, itertools.combinations([1, 2, 3, 4, 6], 2)))
    assert verify(S, result.certificate) == pytest.approx(result.objective, abs=1e-6)
    forged = one_record(result.certificate, "blocks", invented(S, -1.0))
    assert result.objective - 1 < verify(S, forged) <= result.objective


@cache
def genuine(index):
    certificate = best_graph(cyclic(index), 6, **FIELDS[index], certificate=True).certificate
    best = next(value for value, graph in ranked(index) if len(graph) <= 6)
    return cyclic(index), certificate, best


@pytest.mark.parametrize("index", range(len(FIELDS)))
def test_a_block_that_is_left_out_or_a_moved_threshold_proves_no_more(index):
    S, certificate, best = genuine(index)
    pairs, numbers = root_witness(certificate)
    start, end = layout.place_of_work(5) + 1, layout.fewest_numbers(5)
    counts = numbers[start + len(layout.SIZES) : end].astype(int)
    sizes = np.repeat(layout.SIZES, counts)
    assert len(sizes)
    for is_kept in [*~np.eye(len(sizes), dtype=bool)[:4], np.zeros(len(sizes), dtype=bool)]:
        fewer = np.bincount(sizes[is_kept], minlength=16)[3:]
        duals = numbers[end:][np.repeat(is_kept, sizes * (sizes - 1) // 2)]
        for shift in (0, -0.5):
            head = [*numbers[: start - 1], 1e7, *numbers[start : start + len(fewer)] + shift]
            kept = pairs[np.repeat(is_kept, sizes)]
            forged = one_record(certificate, "blocks", [*head, *fewer, *duals], kept, is_own=True)
            assert -math.inf < verify(S, forged) <= best + 1e-9
    numbers[start : start + len(counts)] += 1
    raised = one_record(certificate, "blocks", numbers, pairs, is_own=True)
    with pytest.raises(InputError, match="proves only"):
        verify(S, replace(raised, lower_bound=certificate.lower_bound))


@pytest.mark.parametrize("index", range(len(FIELDS)))
def test_extreme_numbers_prove_no_more(index):
    (S, certificate, best), rng = genuine(index), np.random.default_rng(index)
    pairs, numbers = root_witness(certificate)
    ends = np.cumsum([0, 5, 10, 1, 13, 13, len(numbers)])
    bounds = []
    for _ in range(40):
        part, forged = slice(*ends[(at := rng.integers(6)) : at + 2]), with_work(numbers, 1e7)
        forged[part] = scrambled(forged[part], rng)
        fixed = rng.permutation(all_pairs(5))[: rng.choice([0, 10])]
        edges = rng.permutation(pairs) if rng.random() < 0.1 else pairs
        record = one_record(certificate, "blocks", forged, edges, fixed_out=fixed, is_own=True)
        bounds.append(bound_or_refusal(S, record))
    assert -math.inf == min(bounds) < max(bounds) <= best + 1e-9


@pytest.mark.parametrize(
    ("work", "message"),
    [(1e6, "longer search than it states"), (1e15, "raise time_limit"), (-1, "how much")],
)
def test_a_forged_witness_cannot_run_on(cancer, work, message):
    S, result = cancer
    with pytest.raises(InputError, match=message):
        verify(S, one_record(result.certificate, "blocks", invented(S, -1e3, work)))


def test_a_witness_for_too_many_edges_is_refused(cancer):
    S, certificate = cancer[0], cancer[1].certificate
    with pytest.raises(InputError, match="more than 15 edges"):
        verify(S, replace(certificate, problem=certificate.problem | {"k": 16}))
