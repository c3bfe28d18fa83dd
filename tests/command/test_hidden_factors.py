"""--factors and --rank-penalty: which matrix each output is about, and what `verify` accepts."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sparseprec import Certificate, LatentGraphicalLasso, SparsePrecision, edge_stability

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 16)) + RNG.normal(size=(200, 1))
X[:, :2] += RNG.normal(size=(200, 1))
X = (X * np.arange(1, 17)).round(4)
NAMES = ["=a", "b,c", *"defghijklmnopq"]
FRAME = pd.DataFrame(X, columns=NAMES)
CSV = FRAME.to_csv(index=False)
MODELS = {
    "--factors 1 -k 1": SparsePrecision(1, n_factors=1),
    "--method glasso --alpha 0.15 --rank-penalty 0.6": LatentGraphicalLasso(0.15, 0.6),
}


@pytest.mark.parametrize("flags", MODELS)
def test_matrices_are_of_the_observed_variables_and_edges_of_the_sparse_part(run, flags):
    model = MODELS[flags].fit(X)
    files = "--matrix m.npy --fitted-covariance c.npy --loadings l.tsv --edges e.csv --json"
    code, out, err = run(CSV, *flags.split(), *files.split())
    answer, scale = json.loads(out), X.std(axis=0)
    assert (code, err, answer["edges"], answer["n_factors"]) == (0, "", [[0, 1]], 1)
    assert pd.read_csv("e.csv").iloc[:, :2].to_numpy().tolist() == [["'=a", "b,c"]]
    B = pd.read_csv("l.tsv", sep="\t", index_col="name").to_numpy()
    np.testing.assert_allclose(B * scale[:, None], model.loadings_)
    covariance = np.linalg.inv(answer["sparse_precision"]) + B @ B.T
    in_data = covariance * np.outer(scale, scale)
    expected = {
        "covariance": covariance,
        "precision": np.linalg.inv(covariance),
        "loadings": B,
        "data_covariance": in_data,
        "data_precision": np.linalg.inv(in_data),
        "data_loadings": model.loadings_,
        "data_sparse_precision": model.sparse_precision_.toarray(),
    }
    assert set(answer["units"]) == {*expected, "sparse_precision"}
    for name, matrix in expected.items():
        np.testing.assert_allclose(answer[name], matrix, err_msg=name)
    np.testing.assert_allclose(np.load("c.npy"), in_data)
    np.testing.assert_allclose(np.load("m.npy"), np.linalg.inv(in_data))
    assert ("only the graph for the fitted" in answer["gap_covers"]) == ("--factors" in flags)


def test_the_latent_rank_stands_beside_the_strong_factors(run):
    model = LatentGraphicalLasso(0.15).fit(X)
    flags = "--method glasso --alpha 0.15 --factors ebic --loadings-plot l.svg"
    code, out, _ = run(CSV, *flags.split())
    assert (code, model.n_strong_factors_) == (0, 1)
    assert f"rank         {model.n_factors_}, with 1 strong factor\n" in out
    assert f"rank penalty {model.rank_penalty_:.6g}, chosen by ebic" in out
    assert "run sparseprec stability" in " ".join(out.split())
    assert "factor 1" in Path("l.svg").read_text("utf-8")


def test_cross_validation_may_choose_no_factor(run):
    noise = pd.DataFrame(RNG.normal(size=(100, 3)), columns=list("abc")).to_csv(index=False)
    flags = "--factors cv -k 0 --loadings l.csv --loadings-plot l.svg --certificate proof"
    assert "factors      0, chosen by cv among 2" in run(noise, *flags.split())[1]
    assert Path("l.csv").read_text().split() == ["name", "a", "b", "c"]
    assert "no hidden factor" in Path("l.svg").read_text("utf-8")
    code, out, _ = run(noise, "proof", "--loadings", "l.csv", command="verify")
    assert (code, "residual" in out) == (0, False)


def test_a_proof_under_shrinkage_is_for_the_residual_of_the_lasso(run):
    both = ["--factors", "1", "--shrinkage", "0.05", "--loadings", "l.csv"]
    assert run(CSV, *both, "-k", "0", "--certificate", "proof")[0] == 0
    code, out, _ = run(CSV, "proof", *both, command="verify")
    assert (code, "not checked" in out, "not proved" in out) == (0, True, True)
    assert "taken from the lasso's covariance" in " ".join(out.split())


def test_a_proof_holds_only_for_the_residual_of_its_own_loadings(run):
    def verify(*flags, table=CSV, proof="proof"):
        code, out, err = run(table, proof, *flags, command="verify")
        return code, " ".join((out if code == 0 else err).split()), bool(out)

    fit = "--factors 1 -k 1 --certificate proof --loadings l.csv --covariance-out S.csv"
    code, out, _ = run(CSV, *fit.split())
    assert (code, "holds the factors fixed" in " ".join(out.split())) == (0, True)
    code, out, _ = verify("--loadings", "l.csv")
    assert code == 0
    assert "S the residual covariance of the 1 factor in l.csv" in out
    assert "not proved anything about those factors" in out
    assert verify("--covariance", table=Path("S.csv").read_bytes())[0] == 0

    loadings, proof = pd.read_csv("l.csv"), Certificate.load("proof")
    replace(proof, lower_bound=proof.lower_bound - 1, objective=proof.objective - 1).save("forged")
    for path, table in {
        "moved.csv": loadings.assign(factor_1=loadings.factor_1 * (1 + 1e-6)),
        "huge.csv": loadings.assign(factor_1=1e200),
        "gap.csv": loadings.assign(factor_1=np.nan),
        "renamed.csv": loadings.assign(name=NAMES[::-1]),
        "padded.csv": loadings.assign(**{f"factor_{at}": 0 for at in range(2, 12)}),
    }.items():
        table.to_csv(path, index=False)
    for found, message in [
        (verify(), "After a fit with --factors, add its --loadings"),
        (verify("--factors", "1"), "Pass --loadings"),
        (verify("--factors", "2", "--loadings", "l.csv"), "holds 1 factor, but --factors is 2"),
        (verify("--loadings", "l.csv", table=FRAME[1:].to_csv(index=False)), "not for the data"),
        (verify("--loadings", "l.csv", proof="forged"), "claims the objective"),
        (verify("--loadings", "moved.csv"), "not for the data"),
        (verify("--loadings", "huge.csv"), "not for the data"),
        (verify("--loadings", "gap.csv"), "not a table of loadings"),
        (verify("--loadings", "proof"), "not a table of loadings"),
        (verify("--loadings", "renamed.csv"), "not for the 16 variables"),
        (verify("--loadings", "padded.csv"), "has at most 10"),
    ]:
        assert (found[0], message in found[1], found[2]) == (1, True, False), found


def test_stability_and_compare_refit_the_factors(run):
    flags, model = list(MODELS.items())[1]
    out = run(CSV, *flags.split(), "--resamples", "3", "--json", command="stability")[1]
    found = edge_stability(model, FRAME, n_resamples=3, random_state=0).edge_table()
    assert json.loads(out)["edge_table"]["frequency"] == found["frequency"].tolist()
    table = FRAME.assign(arm=["x", "y"] * 100).to_csv(index=False)
    flags = "--by arm --factors 1 -k 0 --permutations 1"
    code, out, _ = run(table, *flags.split(), command="compare")
    assert (code, out.startswith("Given hidden factors. By arm: ")) == (0, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--factors 11", "--factors 11 is more than the data allow: 16 variables have too few"),
        ("--factors ebic", "--factors ebic needs --method glasso"),
        ("--factors 1 --certificate proof", "Pass --loadings PATH or --covariance-out PATH"),
        ("--factors 1 --method clime", "--factors needs another --method"),
        ("--rank-penalty 1", "--rank-penalty needs --method glasso"),
        ("--loadings l.csv --factors 0", "--loadings needs hidden factors"),
        ("--method glasso --factors 2", "For exactly 2, leave out --method glasso"),
        ("--method glasso --factors cv --rank-penalty 1", "Pass one of them"),
        ("--method glasso --factors cv --alpha ebic", "--alpha ebic and --factors cv"),
        ("--method glasso --rank-penalty -1", "--rank-penalty must be at least 0"),
        ("--method glasso --rank-penalty 1 --certificate proof", "the latent lasso has none"),
        ("--method glasso --rank-penalty 1 --forbid d e", "--forbid needs the plain lasso"),
        ("--method glasso --rank-penalty 1 --evidence e.csv", "--evidence is about the best"),
    ],
)
def test_refusals_write_nothing(run, flags, message):
    code, out, err = run(CSV, *flags.split())
    assert (code, out, os.listdir()) == (1, "", ["table"])
    assert message in err
