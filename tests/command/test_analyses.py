"""The tables of nodes and of evidence, and the subcommands intervals, stability and compare."""

import json
import os

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from small_table import CSV, EXPECTED, FRAME, NAMES, X

from sparseprec import GraphicalLasso, SparsePrecision, compare_graphs, edge_stability
from sparseprec._command.main import main

LASSO = ["--method", "glasso", "--alpha", "0.1"]
MODEL = GraphicalLasso(0.1, standardize=True)
ARMS = np.array(["=treated", "control"] * 30)
TRIAL = FRAME.assign(arm=ARMS)


def assert_written(path, expected):
    pd.testing.assert_frame_equal(
        pd.read_csv(path)[list(expected)], pd.DataFrame(expected), check_dtype=False
    )


def test_nodes_and_graphml_carry_the_groups(run, tmp_path):
    groups = ["=body", "=body", "heart", "other"]
    pd.DataFrame({"name": NAMES, "group": groups})[:3].to_csv(tmp_path / "g.csv", index=False)
    assert run(CSV, "--groups", "g.csv", "--nodes", "n.csv", "--edges", "e.graphml")[0] == 0
    graph, nodes = nx.read_graphml("e.graphml"), pd.read_csv("n.csv")
    assert [graph.nodes[name]["group"] for name in NAMES] == groups
    assert (list(nodes.name), nodes.group[0]) == (NAMES, "'=body")
    strengths = np.abs(EXPECTED.partial_correlation_).sum(axis=0) - 1
    np.testing.assert_allclose(nodes.strength, strengths)


def test_evidence(run):
    assert run(CSV, "--evidence", "e.csv")[0] == 0
    assert_written("e.csv", SparsePrecision().fit(FRAME).result_.edge_evidence().edge_table())
    assert set(pd.read_csv("e.csv").unit) == {"EBIC points"}


def test_intervals_are_fishers(run):
    flags = ["--level", "0.9", "--edges", "e.csv", "--plot", "p.svg"]
    code, out, _ = run(CSV.replace("score", "=score"), *flags, command="intervals")
    assert (code, out.startswith("90% intervals by Fisher's z")) == (0, True)
    row = pd.read_csv("e.csv").set_index(["source", "target"]).loc["pulse rate", "'=score"]
    K = np.linalg.inv(np.cov(X.T))
    z = np.arctanh(-K[2, 3] / np.sqrt(K[2, 2] * K[3, 3]))
    ends = np.tanh(z + np.array([-1, 1]) * 1.644854 / np.sqrt(60 - 2 - 3))
    np.testing.assert_allclose([row.lower, row.upper], ends, rtol=1e-5)
    assert os.path.getsize("p.svg") > 1000
    flags = ["--covariance", "--n-samples", "60", "--level", "0.9", "--json"]
    answer = json.loads(run(FRAME.cov().to_csv(), *flags, command="intervals")[1])
    np.testing.assert_allclose(answer["edge_table"]["lower"], pd.read_csv("e.csv").lower)


def test_a_long_table_points_to_the_flag_that_writes_it(run):
    table = pd.DataFrame(np.random.default_rng(0).random((60, 6))).add_prefix("v\x1b")
    out = run(table.to_csv(index=False), "--half-life", "99", command="intervals")[1]
    assert out.endswith("... and 5 more, which --edges PATH writes\n")
    assert ("jackknife" in out, "\x1b" in out) == (True, False)


def test_stability(run):
    flags = ["--bootstrap", "--resamples", "8", "--seed", "3", "--level", "0.5", "--edges", "e.csv"]
    code, out, _ = run(CSV, *LASSO, *flags, "--weights", "score", command="stability")
    options = {"method": "bootstrap", "n_resamples": 8, "random_state": 3, "level": 0.5}
    found = edge_stability(MODEL, FRAME[NAMES[:3]], sample_weight=FRAME.score, **options)
    assert (code, "8 bootstrap samples of 60 rows" in out) == (0, True)
    assert_written("e.csv", found.edge_table())


def test_case_dropping_and_the_pictures(run):
    flags = ["--resamples", "5", "--plot", "r.svg", "--case-dropping-plot", "c.svg", "--json"]
    answer = json.loads(run(CSV, *LASSO, *flags, command="stability")[1])
    assert 0 <= answer["cs_coefficients"]["strength"] <= 0.75
    assert (answer["sample_size"], sorted(os.listdir())) == (30, ["c.svg", "r.svg", "table"])


COMPARE = [*LASSO, "--by", "arm", "--permutations", "9", "--seed", "2"]


def compared(run, table, *flags):
    code, out, err = run(table.to_csv(index=False), *COMPARE, "--json", *flags, command="compare")
    assert code == 0, err
    return json.loads(out), err


def assert_same(answer, rows, groups, **options):
    found = compare_graphs(MODEL, rows, groups, n_permutations=9, random_state=2, **options)
    assert (answer["names"], answer["p_value"]) == (NAMES, found.p_value)
    np.testing.assert_allclose(answer["edge_table"]["difference"], found.edge_table()["difference"])
    assert answer["edge_table"]["p_value"] == found.edge_p_values.tolist()


def test_compare(run):
    answer, err = compared(run, TRIAL, "--edges", "e.csv", "--plot", "p.svg")
    assert_same(answer, FRAME, ARMS)
    assert (answer["labels"], answer["paired"], err) == (["=treated", "control"], False, "")
    assert set(pd.read_csv("e.csv").first_group) == {"'=treated"}
    assert os.path.getsize("p.svg") > 1000


def test_two_of_several_groups_and_rows_with_none(run):
    arms = np.array(["1", "2.0", "3", "2", "1.0", "NA"] * 10)
    answer, err = compared(run, FRAME.assign(arm=arms), "--between", "1", "2")
    kept = np.arange(60) % 3 < 2
    assert_same(answer, FRAME[kept], arms[kept].astype(float))
    assert "Left out 10 row(s) with no 'arm', the first at line 7." in err


def test_pairs_by_order_and_by_subject(run):
    assert_same(compared(run, TRIAL, "--paired")[0], FRAME, ARMS, paired=True)
    mixed = TRIAL.assign(who=[f"p{i // 2:02}" for i in range(60)]).sample(frac=1, random_state=0)
    assert_same(compared(run, mixed, "--subject", "who")[0], FRAME, ARMS, paired=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("compare --by site", "holds 3 group(s): 'a', 'b', 'c'. Choose two with --between A B."),
        ("compare --by site --between a z", "--between names 'z', but --by 'site' holds"),
        ("compare --by site --between a b --paired", "--paired needs groups of one size"),
        ("compare --by arm --subject site", "With --subject, each subject needs one row"),
        ("compare --by most --paired", "1 row(s) with no 'most', the first at line 2"),
        ("compare --by arm --subject most", "--subject 'most' has no value at line 2"),
        ("compare --by Arm", "--by names 'Arm', but the columns are"),
        ("compare --by arm --plot p.gif", "must end in one of .png"),
        ("stability --covariance", "stability draws from the rows"),
        ("stability --sample-size 1.5", "--sample-size must be"),
        ("stability --edges table.csv --case-dropping-plot no/c.png", "folder that exists"),
        ("intervals --level 95", "--level must lie between 0 and 1"),
        ("intervals --method fisher --correlation kendall", "Pass --method jackknife."),
        ("fit --evidence e.csv --method glasso", "--evidence is about the best graph"),
        ("fit --nodes n.csv --evidence n.csv", "would overwrite the file of --nodes"),
    ],
)
def test_refusals_write_nothing(run, flags, message):
    command, *flags = flags.split()
    table = TRIAL.assign(site=list("aabc") * 15, most=["", *ARMS[1:]])
    code, out, err = run(table.to_csv(index=False), *flags, command=command)
    assert (code, out, os.listdir()) == (1, "", ["table"])
    assert message in err


@pytest.mark.parametrize("command", ["intervals", "stability", "compare", "verify"])
def test_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--half-life ROWS" in capsys.readouterr().out
