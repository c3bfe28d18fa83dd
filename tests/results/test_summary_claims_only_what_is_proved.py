"""The summary is true for every status and kind of result, and reads as it is meant."""

import math
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import sparseprec as sp
from sparseprec import datasets
from sparseprec._results.summary import at_most

N = 200
CHAIN = datasets.make_chain(4, N)
S, X = CHAIN.correlation, CHAIN.samples
BIC = math.log(N) / N
BEST = sp.best_graph(S, edge_cost=BIC, n_samples=N)
KINDS = {
    "search": lambda: BEST,
    "given": lambda: sp.fit_graph(S, [(0, 1)]),
    "lasso": lambda: sp.graphical_lasso(S, 0.1),
    "adaptive": lambda: sp.reweighted_graphical_lasso(S, 0.1, penalty="adaptive"),
    "box": lambda: sp.bounded_covariance(S - 0.1, S + 0.1),
    "clime": lambda: sp.clime(S, 0.2),
    "neighbours": lambda: sp.neighborhood_selection(S, 0.2),
}


def words(result):
    return " ".join(repr(result).split())


def stopped(result, status, gap):
    return replace(result, status=sp.Status(status), lower_bound=result.objective - gap)


@pytest.mark.parametrize("kind", KINDS)
def test_only_a_closed_gap_is_called_solved(kind):
    result = KINDS[kind]()
    claim = r"optimal|is the best graph|is solved"
    assert len(re.findall(claim, words(result))) == 2
    for status in ("time_limit", "work_limit", "stalled", "unproved"):
        for gap in (0.01, math.inf):
            text = words(stopped(result, status, gap))
            assert not re.search(rf"{claim}|certain|ridge|\bnan\b", text)
            assert re.search(f"objective .* lower bound .* gap .* status {status}", text)
            assert ("through time_limit" in text) == status.endswith("limit")
            assert ("may exist" in text) == math.isinf(gap)


def test_the_margin_in_ebic_holds_against_every_graph():
    def ebic(edges):
        return N * sp.fit_graph(S, edges).objective + math.log(N) * len(edges)

    pairs = list(combinations(range(4), 2))
    least = min(ebic(edges) for count in range(7) for edges in combinations(pairs, count))
    short = sp.fit_graph(S, BEST.edges[:2])
    poor = replace(stopped(BEST, "work_limit", 0), objective=short.objective + 2 * BIC)
    margin = float(re.search(r"beats its EBIC by more than (\S+) points", words(poor))[1])
    assert 1 < ebic(BEST.edges[:2]) - least <= margin < 1.01 * (ebic(BEST.edges[:2]) - least)


def test_claims_are_rounded_to_the_safe_side():
    assert [at_most(value) for value in (0.12301, 924_001.0, 999.1)] == [
        "0.124",
        "925,000",
        "1,000",
    ]
    result = replace(BEST, objective=2.0, lower_bound=1.9999999999, status=sp.Status.STALLED)
    assert "lower bound 1.99999999 " in words(result)
    assert "at least 99.99%" in words(result)


@pytest.mark.parametrize(
    ("options", "rows", "unit"),
    [
        ({}, N, "its EBIC"),
        ({"ebic_gamma": 0.25}, 12, "its EBIC"),
        ({"k": 2}, N, "with at most 2 edges beats its fit .* of deviance"),
        ({"ridge": 0.1}, N, "of penalised deviance"),
        ({"fdr": 0.1}, N, "of penalised deviance"),
        ({"shrinkage": 0.1}, N, "of penalised deviance"),
        ({"structure": sp.Structure(forbidden=[(0, 1)])}, N, "same constraints beats its EBIC"),
    ],
)
def test_points_are_called_ebic_only_at_its_price(options, rows, unit):
    result = sp.SparsePrecision(**options).fit(X[:rows]).result_
    text = words(result)
    assert re.search(unit, text)
    assert ("EBIC points" in text) == ("EBIC" in unit)
    assert ("edge price" in text) == ("k" not in options)
    assert ("ridge" in text) == bool(result.problem.ridge)
    assert ("solved for the lasso's covariance" in text) == ("shrinkage" in options)


def test_a_loose_tolerance_is_not_passed_off_as_the_best():
    assert "to the tolerance that was set" in words(stopped(BEST, "optimal", 0.5))
    assert "tolerance" not in words(BEST)


def test_a_vast_gap_stays_out_of_the_plain_words():
    result = replace(
        stopped(BEST, "work_limit", 4620.001), proved_in=np.empty((0, 2)), _possible=None
    )
    plain, details = repr(result).split("\n\n")
    assert "too loose" in plain
    assert not re.search("EBIC|%|work_limit", plain)
    assert "925,000 EBIC points" in details
    assert "settled" not in details
    settled = replace(result, proved_in=BEST.edges[:1], _possible=BEST.edges)
    assert "1 pair in and 3 pairs out of any best graph for this sample" in words(settled)


def test_what_proves_nothing_says_why():
    assert 'pass method="branch"' in words(sp.best_graph(S, 2, method="local"))
    assert "local optimum at best" in words(sp.reweighted_graphical_lasso(S, 0.1))
    assert "connects none of 6 pairs" in words(sp.best_graph(S, 0))


def test_only_the_advice_is_reworded():
    summary = stopped(BEST, "time_limit", 0.01)._summary()
    text = summary.text(lambda advice: "" if "edge_" in advice else advice.replace("_", "-"))
    assert "through time-limit" in text
    assert "status       time_limit" in text
    assert "edge_" not in text
