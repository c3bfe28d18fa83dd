"""--fdr, --ebic-gamma auto and --shrinkage, and which matrix `verify` says a proof is about."""

import json
from pathlib import Path

import numpy as np
import pytest
from small_table import CSV, FRAME, X
from survey_table import ITEMS

from sparseprec import SparsePrecision, graphical_lasso


@pytest.mark.parametrize(
    ("flags", "options", "rule"),
    [
        ("--fdr 0.2", {"fdr": 0.2}, "fdr 0.2"),
        ("--ebic-gamma auto", {"ebic_gamma": "auto"}, "ebic-gamma auto"),
    ],
)
def test_the_chosen_price_is_reported(run, flags, options, rule):
    cost = SparsePrecision(**options).fit(X).edge_cost_
    out = run(CSV, *flags.split())[1]
    assert f"edge price   {cost:.3g} (" in out
    assert f"priced by    {rule}\n" in out


def test_json_has_the_price(run):
    answer = json.loads(run(CSV, "--ebic-gamma", "auto", "--json")[1])
    assert answer["edge_cost"] == answer["tuning"]["value"] == answer["problem"]["edge_cost"] > 0
    assert answer["shrinkage"] is None


def test_shrinkage_chooses_k_by_cross_validation_unless_it_is_given(run):
    model = SparsePrecision("cv", shrinkage="cv").fit(X)
    out = run(CSV, "--shrinkage", "cv")[1]
    assert f"{model.shrinkage_:.6g}, chosen by cv\n" in out
    assert f"{model.k_}, chosen by cv among" in out
    flags = ["--shrinkage", "0.1", "-k", "1", "--json", "--covariance-out", "S.npy"]
    answer = json.loads(run(CSV, *flags)[1])
    assert (answer["shrinkage"], answer["tuning"], len(answer["edges"])) == (0.1, None, 1)
    assert "lasso's covariance" in answer["problem"]["matrix"]
    lasso = graphical_lasso(np.corrcoef(X.T), 0.1)
    np.testing.assert_allclose(np.load("S.npy"), lasso.covariance, atol=1e-4)


GAPS = FRAME.mask(np.random.default_rng(0).random(X.shape) < 0.1)
# The table, the flags of both the fit and the check, and what the check calls the matrix.
PROVED = {
    "shrunk": (FRAME, "--shrinkage 0.1", "the lasso's covariance at alpha = 0.1"),
    "shrunk by cv": (FRAME, "--shrinkage cv --half-life 50", "with the rows weighted"),
    "polychoric": (ITEMS, "--correlation polychoric --ordinal A*", "polychoric and polyserial"),
    "em": (GAPS, "--missing em", "EM"),
    "weighted": (FRAME, "--weights weight", "with the rows weighted"),
}


@pytest.mark.parametrize("name", PROVED)
def test_a_proof_is_checked_from_the_data_or_from_the_matrix(run, name):
    table, flags, words = PROVED[name]
    table, flags = table.to_csv(index=False), flags.split()
    assert run(table, *flags, "--certificate", "proof", "--covariance-out", "S.csv")[0] == 0
    code, out, _ = run(table, "proof", *flags, command="verify")
    assert (code, words in out, "not checked" in out) == (0, True, "shrunk" in name), out
    for more in ([], ["--covariance"]):
        code, given, _ = run(Path("S.csv").read_bytes(), "proof", *more, command="verify")
        assert (code, given.splitlines()[:3]) == (0, out.splitlines()[:3])
        assert "the matrix in table not checked how" in " ".join(given.split())
    code, out, err = run(table, "proof", "--missing", "pairwise", command="verify")
    assert (code, out, "--covariance-out" in err) == (1, "", True)


def test_a_proof_for_the_data_does_not_pass_as_one_for_the_lasso(run):
    run(CSV, "--certificate", "proof")
    assert run(CSV, "proof", "--shrinkage", "0.1", command="verify")[:2] == (1, "")


@pytest.mark.parametrize("names", [["1", "2", "3", "4"], ["id", "=date", "total", "a,b"]], ids=str)
def test_the_matrix_is_written_exactly_whatever_the_names(run, names):
    table = FRAME.set_axis(names, axis=1).to_csv(index=False)
    flags = ["--header", "1", "--keep", names[1], "--shrinkage", "0.1", "-k", "3"]
    assert run(table, *flags, "--certificate", "proof", "--covariance-out", "S.tsv")[0] == 0
    written = np.loadtxt("S.tsv", delimiter="\t", skiprows=1, usecols=range(1, 5))
    model = SparsePrecision(3, shrinkage=0.1).fit(X)
    np.testing.assert_array_equal(written, model.input_covariance_)
    assert run(Path("S.tsv").read_bytes(), "proof", "--covariance", command="verify")[0] == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fdr 5", "--fdr is a share of the edges"),
        ("--fdr 0.1 -k 3", "--fdr sets the price of an edge, and with it --k."),
        ("--fdr 0.1 --ebic-gamma 0", "--fdr and --ebic-gamma both set the price"),
        ("--shrinkage -1", "--shrinkage must"),
        ("--shrinkage 0.01 --ebic-gamma 99", "Under --shrinkage, pass --k cv or a number for --k."),
        ("--method glasso --shrinkage 0.1", "--shrinkage needs another --method"),
        ("--method clime --ebic-gamma auto", "--ebic-gamma auto needs another --method"),
        ("-k cv --jobs 0", "--jobs must be a positive count"),
    ],
)
def test_messages(run, flags, message):
    table = FRAME.assign(score=FRAME.score + 2 * FRAME.weight).to_csv(index=False)
    assert message in run(table, *flags.split())[2]
