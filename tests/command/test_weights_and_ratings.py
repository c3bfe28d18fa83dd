"""--weights, --half-life, --ordinal and --missing em give what the same options give in Python."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from survey_table import ITEMS

from sparseprec import SparsePrecision
from sparseprec.datasets import make_chain

X = pd.DataFrame(make_chain(4, 500).samples.round(5), columns=list("abcd"))
COUNTS = np.random.default_rng(0).integers(0, 4, len(X))
WEIGHTED = X.assign(w=COUNTS)[["a", "w", "b", "c", "d"]]


def solved(run, table, *flags):
    """Return the matrix that was solved, and the answer."""
    content = table if isinstance(table, bytes) else table.to_csv(index=False)
    code, out, err = run(content, *flags, "--json", "--covariance-out", "S.npy")
    assert code == 0, err
    return np.load("S.npy"), json.loads(out)


def correlations(rows, weights):
    S = np.cov(np.transpose(rows), aweights=weights)
    return S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))


@pytest.mark.parametrize("rows", [60, 500], ids=["cell by cell", "compiled reader"])
@pytest.mark.parametrize("more", [[], ["--columns", "a:d"], ["--columns", "a,b,c,d"]], ids=str)
def test_whole_weights_count_as_repeated_rows(run, rows, more):
    S, answer = solved(run, WEIGHTED[:rows], "--weights", "w", *more)
    counts = COUNTS[:rows]
    np.testing.assert_allclose(S, np.corrcoef(X[:rows].to_numpy().repeat(counts, axis=0).T))
    assert answer["problem"]["names"] == list("abcd")
    assert answer["problem"]["n_samples"] == round(counts.sum() ** 2 / (counts @ counts))
    assert "weighted" in answer["problem"]["matrix"]


def test_weights_in_other_layouts(run):
    expected, part = correlations(X[:60], COUNTS[:60]), WEIGHTED[:60]
    np.save(array := io.BytesIO(), part.to_numpy())
    np.testing.assert_allclose(solved(run, array.getvalue(), "--weights", "V2")[0], expected)
    with_total = pd.concat([part, part.sum().to_frame().T])
    np.testing.assert_allclose(solved(run, with_total, "--weights", "w")[0], expected)
    turned = part.T.add_prefix("s").to_csv().encode()
    found = solved(run, turned, "--weights", "w", "--variables-in-rows")[0]
    np.testing.assert_allclose(found, expected)


def test_a_return_has_the_weight_of_its_later_row_and_the_last_decays_least(run):
    prices = np.exp(X.cumsum() / 100).assign(w=COUNTS)
    prices.loc[7, "a"] = np.nan
    flags = ["--log-returns", "--weights", "w", "--half-life", "90", "--missing", "listwise"]
    weights = (COUNTS * 2 ** (np.arange(500) / 90))[1:]
    weights[[6, 7]] = 0
    np.testing.assert_allclose(solved(run, prices, *flags)[0], correlations(X[1:], weights))


MIXED = ITEMS.assign(N1=ITEMS.N1 * 3 + np.arange(80) % 3, N2=ITEMS.N2 + np.arange(80) / 99)
STEPS = [f"step {letter}" for letter in "abcdefghijklmno"]
IN_WORDS = MIXED.assign(N1=[STEPS[x - 3] for x in MIXED.N1])
POLYCHORIC = ["--correlation", "polychoric"]


@pytest.mark.parametrize(
    ("table", "flags", "ordinal"),
    [
        (MIXED, [], ["A1", "A2", "A3"]),
        (IN_WORDS, ["--levels", ",".join(STEPS)], ["A1", "A2", "A3", "N1"]),
        (MIXED, ["--ordinal", "A[12],N1"], ["A1", "A2", "N1"]),
        (MIXED.assign(id=range(80))[["id", *MIXED]], ["--ordinal", "3:5"], ["A2", "A3", "N1"]),
    ],
    ids=["found", "declared and found", "pattern", "positions in the file"],
)
def test_which_columns_are_ordinal(run, table, flags, ordinal):
    model = SparsePrecision(0, correlation="polychoric", ordinal=ordinal).fit(MIXED)
    np.testing.assert_allclose(solved(run, table, *POLYCHORIC, *flags)[0], model.input_covariance_)


def test_a_mixed_table_gets_a_notice(run):
    err = run(MIXED.to_csv(index=False), *POLYCHORIC)[2]
    assert "Took 'A1', 'A2', 'A3' for ordinal, and 'N1', 'N2' for continuous." in err
    assert "List the ordinal columns with --ordinal" in run(X.to_csv(index=False), *POLYCHORIC)[2]


def test_em_is_offered_and_recovers_what_a_gap_hides(run):
    gappy = X.assign(b=X.b.where(X.a < 0.3))
    assert "--missing em" in run(gappy.to_csv(index=False))[2]
    assert "--missing em" not in run(gappy.to_csv(index=False), *POLYCHORIC)[2]
    em, pairwise = (solved(run, gappy, "--missing", how)[0][0, 1] for how in ("em", "pairwise"))
    assert abs(em - X.a.corr(X.b)) < abs(pairwise - X.a.corr(X.b)) / 2


@pytest.mark.parametrize(
    ("weight", "flags", "message"),
    [
        (1, "--weights v", "--weights names 'v', but the columns are 'a', 'w'"),
        (-1, "--weights w", "--weights 'w' has 1 negative value(s), the first at line 5."),
        ("", "--weights w", "1 missing value(s), the first at line 5."),
        ("heavy", "--weights w", "text at line 5, column 'w'"),
        (1, "--weights w --covariance", "--weights needs samples"),
        (1, "--half-life 0", "--half-life must be a positive number"),
        (1, "--half-life 1e-320", "The table has 1 sample(s)"),
        (1, "--half-life 2 --drop w", "With their weights, the 60 rows of the table are worth"),
        (1, "--ordinal w", "--ordinal needs --correlation polychoric"),
        (1, "--correlation polychoric --ordinal z*", "--ordinal has 'z*', which is no column"),
        (1, "--correlation polychoric --ordinal w --drop w", "--ordinal names none"),
        (1, "--correlation kendall --missing em", "--missing em needs Gaussian columns"),
    ],
)
def test_messages(run, weight, flags, message):
    table = WEIGHTED[:60].astype(object)
    table.loc[3, "w"] = weight
    assert message in run(table.to_csv(index=False), *flags.split())[2]
