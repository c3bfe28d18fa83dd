"""What the command prints about a fit, and the flags that transform the table first."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from small_table import CSV, FRAME, X

from sparseprec import GraphicalLasso
from sparseprec.datasets import make_chain


def as_csv(values, names="abcdefghij"):
    return pd.DataFrame(values, columns=list(names[: values.shape[1]])).to_csv(index=False)


def test_json_names_each_scale_and_gives_the_units_of_the_data(run):
    answer = json.loads(run(CSV, "--json", "-k", "6", "--ridge", "0")[1])
    assert answer["units"] == {
        "precision": "standardized",
        "covariance": "standardized",
        "data_precision": "data",
        "data_covariance": "data",
    }
    # The full graph's fit is the sample's own matrix.
    for prefix, matrix in (("", np.corrcoef(X.T)), ("data_", np.cov(X.T, bias=True))):
        np.testing.assert_allclose(answer[f"{prefix}covariance"], matrix, rtol=1e-3)
        product = np.dot(answer[f"{prefix}precision"], answer[f"{prefix}covariance"])
        np.testing.assert_allclose(product, np.eye(4), atol=1e-9)
    np.testing.assert_allclose([answer["location"], answer["scale"]], [X.mean(0), X.std(0)])
    flags = ["--json", "-k", "6", "--covariance", "--n-samples", "60"]
    answer = json.loads(run(FRAME.cov().to_csv(), *flags)[1])
    np.testing.assert_allclose(np.diag(answer["data_covariance"]), FRAME.var(), rtol=1e-3)


@pytest.mark.parametrize("rule", ["ebic", "cv"])
def test_the_lasso_shows_its_alpha_and_the_time_of_the_tuning(run, rule):
    model = GraphicalLasso(rule, standardize=True).fit(X)
    out = run(CSV, "--method", "glasso", "--alpha", rule)[1]
    count = len(model.alphas_)
    assert f"alpha        {model.alpha_:.6g}, chosen by {rule} among {count} candidates" in out
    assert float(re.search(r"tuning +(\S+) s", out)[1]) > 0
    tuning = json.loads(run(CSV, "--method", "glasso", "--alpha", rule, "--json")[1])["tuning"]
    assert tuning.pop("seconds") > 0
    value = pytest.approx(model.alpha_)
    assert tuning == {"option": "alpha", "value": value, "rule": rule, "candidates": count}


def test_other_settings_are_shown_too(run):
    out = run(CSV, "--method", "clime", "--alpha", "0.25")[1]
    assert ("alpha        0.25\n" in out, "tuning" in out) == (True, False)
    assert re.search(r"k +\d, chosen by cv among 7 candidates\n  tuning", run(CSV, "-k", "cv")[1])


@pytest.mark.parametrize("code", ["\x1b[2J", "\x1b]0;title\x07", "\x9b1A", "\x08\x7f", "\u202e"])
def test_escape_codes_in_names_stay_text(run, tmp_path, capsys, code):
    name = f"wei{code}ght"
    table = CSV.replace("weight", f'"{name}"')
    outcomes = [
        run(table, "--certificate", f"proof{code}", "--require", name, "score"),
        run(table, f"proof{code}", command="verify"),
        run(table, "--json"),
        run(f"title {code}\n{table}1,{code},3,4\n"),
        run(table, "--drop", code),
        run(table, "--edges", f"{code}.txt"),
        run(table, "--groups", f"absent{code}"),
        run(CSV, f"proof{code}", "--log", command="verify"),
    ]
    assert [outcome[0] for outcome in outcomes] == [0, 0, 0, 1, 1, 1, 1, 1]
    with pytest.raises(SystemExit):
        run(table, f"--{code}")
    printed = "".join(out + err for _, out, err in outcomes) + capsys.readouterr().err
    assert printed.replace("\n", "").isprintable()
    assert ascii(name)[1:-1] in outcomes[0][1]
    assert json.loads(outcomes[2][1])["problem"]["names"][1] == name


def test_a_name_is_not_taken_for_an_option(run):
    assert "'n_samples'" in run(FRAME.assign(n_samples=1.5).to_csv(index=False))[2]


STEPS = make_chain(5, 200).samples
PRICES = 50 * np.exp(0.01 * STEPS.cumsum(axis=0))
COUNTS = np.exp(STEPS + 3).round() + 1


def residuals(series):
    design = np.c_[np.ones(len(series) - 1), np.arange(len(series) - 1), series[:-1]]
    return series[1:] - design @ np.linalg.lstsq(design, series[1:], rcond=None)[0]


TRANSFORMS = {
    "--log-returns": (PRICES, STEPS[1:] / 100),
    "--clr": (COUNTS, np.log(COUNTS / np.exp(np.log(COUNTS).mean(axis=1, keepdims=True)))),
    "--prewhiten": (PRICES, np.apply_along_axis(residuals, 0, PRICES)),
    "--log --prewhiten": (PRICES, np.apply_along_axis(residuals, 0, np.log(PRICES))),
    "--drop-copies": (np.c_[STEPS, 3 - 2 * STEPS[:, 1]], STEPS),
}


@pytest.mark.filterwarnings("ignore:X has linearly dependent")
@pytest.mark.parametrize("flags", TRANSFORMS)
def test_transforms_are_fitted_and_verified(run, flags):
    given, transformed = TRANSFORMS[flags]
    model = GraphicalLasso(0.2, standardize=True).fit(transformed)
    more = ["--method", "glasso", "--alpha", "0.2", "--json", "--certificate", "proof"]
    answer = json.loads(run(as_csv(given), *flags.split(), *more)[1])
    assert (answer["transforms"], answer["problem"]["names"]) == (flags.split(), list("abcde"))
    np.testing.assert_allclose(answer["data_precision"], model.precision_, rtol=1e-5)
    code, out, _ = run(as_csv(given), "proof", *flags.split(), command="verify")
    assert (code, out[:8]) == (0, "verified")
    assert run(as_csv(given), "proof", command="verify")[0] == 1


def test_dropped_copies_and_rows_are_named(run):
    err = run(as_csv(STEPS[:, [0, 1, 0, 2]]), "--drop-copies")[2]
    assert err == "sparseprec: Left out 'c': copies of earlier columns.\n"
    flags = ["--clr", "--missing", "listwise", "--method", "glasso", "--json"]
    _, out, err = run(as_csv(COUNTS) + "1,,3,4,5\n", *flags)
    assert ("leaves out 1 " in err, json.loads(out)["problem"]["n_samples"]) == (True, 200)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--log-returns", "--log-returns needs positive prices"),
        ("--log-returns", "in variable 'b'. Declare unknown prices missing with --na"),
        ("--log-returns", "use --prewhiten."),
        ("--clr", "--clr needs counts, but there are negative numbers in variable 'b'"),
        ("--log --clr", "--log and --clr each take logarithms"),
        ("--prewhiten --covariance", "--prewhiten needs samples"),
    ],
)
def test_transforms_refuse_in_the_terms_of_the_command(run, flags, message):
    code, _, err = run(as_csv(PRICES * [1, -1, 1, 1, 1]), *flags.split())
    assert code == 1
    assert message in err


def test_the_advice_is_given_in_flags(run):
    out = " ".join(run(CSV, "--method", "local")[1].split())
    for words in ("pass --method branch.", "run sparseprec intervals or", "pass --evidence PATH."):
        assert words in out


def test_the_report_holds_this_runs_notices_its_groups_and_its_command(run, tmp_path):
    run(FRAME.assign(earlier="text").to_csv(index=False))
    (tmp_path / "g.csv").write_text("a,<b>first\nb,second\n")
    table = pd.DataFrame(PRICES, columns=list("abcde")).assign(**{"<i>note": "text"})
    flags = ["--report", "my page.html", "--groups", "g.csv"]
    code, _, err = run(table.to_csv(index=False), *flags)
    page = (tmp_path / "my page.html").read_text("utf-8")
    assert (code, "<i>note" in page, "<b>first" in page, "earlier" in page) == (0, *[False] * 3)
    assert "--log-returns" in err
    shown = [line.removeprefix("sparseprec: ") for line in err.splitlines()]
    shown += ["sparseprec fit table --report 'my page.html' --groups g.csv", "second"]
    assert [words for words in shown if words not in html.unescape(page)] == []


def test_the_reports_methods_say_how_the_table_was_changed(run, tmp_path):
    table = pd.DataFrame(PRICES, columns=list("abcde")).to_csv(index=False)
    assert run(table, "--log-returns", "--half-life", "90", "--report", "page.html")[0] == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "by their log returns. Rows were weighted by age, with a half-life of 90" in page
