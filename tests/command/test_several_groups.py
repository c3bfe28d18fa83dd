"""fit --by: the joint lasso's answer in every output, the groups' order, and what is refused."""

import json
import os
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest

from sparseprec import JointGraphicalLasso
from sparseprec.datasets import make_chain

NAMES = list("abcd")
X = (make_chain(4, 240).samples * [1, 2, 3, 4]).round(4)
X[160:, 0] *= -1
FRAME = pd.DataFrame(X, columns=NAMES)
# In the order of the alphabet.
LABELS = ["../<b>&", "=1+1", "it's n_samples"]
ARMS = np.repeat(LABELS, 80)
FIXED = ["--by", "arm", "--alpha", "0.35", "--coupling", "0.05"]


def csv(arms=ARMS, frame=FRAME):
    return frame.assign(arm=arms).to_csv(index=False)


def answer_of(run, table, *flags):
    code, out, err = run(table, *flags, "--json")
    assert code == 0, err
    return json.loads(out)


def test_tables_and_matrices_hold_the_joint_fit(run):
    model = JointGraphicalLasso(0.35, 0.05).fit(X, ARMS)
    files = {"edges": "e.csv", "shared-edges": "s.csv", "differing-edges": "d.tsv"}
    files |= {"nodes": "n.csv", "matrix": "m.csv", "fitted-covariance": "c.npy"}
    code, out, err = run(csv(), *FIXED, *(f"--{flag}={path}" for flag, path in files.items()))
    assert (code, err, sorted(os.listdir())) == (0, "", sorted([*files.values(), "table"]))
    assert "run sparseprec compare" in " ".join(out.split())
    assert [line.split()[:3] for line in out.splitlines() if "differs" in line] == [
        ["a", "--", "b"]
    ]
    shared, differing = pd.read_csv("s.csv"), pd.read_csv("d.tsv", sep="\t")
    assert sorted(shared.source + shared.target) == ["ab", "bc", "cd"]
    assert list(differing.source + differing.target) == ["ab"]
    weights = differing[[f"partial_correlation_{label}" for label in LABELS]]
    T = model.precisions_
    np.testing.assert_allclose(weights.iloc[0], -T[:, 0, 1] / np.sqrt(T[:, 0, 0] * T[:, 1, 1]))
    assert list(pd.read_csv("e.csv")) == list(shared)
    matrices = pd.read_csv("m.csv", index_col=[0, 1])
    as_text = [LABELS[0], "'=1+1", LABELS[2]]
    assert list(matrices.index) == [(label, name) for label in as_text for name in NAMES]
    np.testing.assert_allclose(matrices, np.vstack(T))
    np.testing.assert_allclose(np.load("c.npy"), np.linalg.inv(T), atol=1e-10)
    assert list(pd.read_csv("n.csv").graph) == list(np.repeat(as_text, 4))


def test_labels_stay_text_in_graphml_the_picture_and_the_report(run):
    Path("g.csv").write_text("a,x\nb,x\nc,y\nd,y\n")
    flags = ["--edges", "e.graphml", "--plot", "p.svg", "--report", "r.html", "--groups", "g.csv"]
    assert run(csv(), *FIXED, *flags, "--report-group", LABELS[0])[0] == 0
    graph, page = networkx.read_graphml("e.graphml"), Path("r.html").read_text("utf-8")
    assert graph.nodes["c"]["group"] == "y"
    assert graph.edges["a", "b"]["partial_correlation_../<b>&"] > 0
    assert Path("p.svg").read_text("utf-8").count("4 variables and") == 3
    assert ("../&lt;b&gt;&amp;" in page, "../<b>" in page) == (True, False)
    assert "One group has none of its own" in page


def test_json_has_one_gap_and_the_tuned_penalties(run):
    model = JointGraphicalLasso(0.15, penalty="fused", weights=[1, 2, 3]).fit(X, ARMS)
    flags = ["--by", "arm", "--alpha", "0.15", "--penalty", "fused", "--group-weights", "1,2,3"]
    answer = answer_of(run, csv(), *flags)
    assert (answer["objective"], answer["status"]) == (model.result_.objective, "optimal")
    assert answer["differing_edges"] == model.result_.differing_edges.tolist()
    (choice,) = answer["choices"]
    assert list(choice.values())[:3] == ["coupling", model.coupling_, "ebic"]
    for at, group in enumerate(answer["groups"]):
        assert (group["label"], group["weight"], group["n_samples"]) == (LABELS[at], at + 1, 80)
        assert not {"objective", "lower_bound", "gap", "status"} & set(group)
        np.testing.assert_allclose(group["data_precision"], model.precisions_[at])


@pytest.mark.parametrize(
    ("labels", "flags", "order"),
    [
        (["10", "9.0", "-1"], [], ["-1", "9", "10"]),
        (
            ["2021-01-05", "2020-12-31", "2021-01-04"],
            [],
            ["2020-12-31", "2021-01-04", "2021-01-05"],
        ),
        (["w10", "a,b", "w2"], ["--order", "a,b", "--order", "w2, w10"], ["a,b", "w2", "w10"]),
        (["x", "y", "z"], ["--order", "z,x"], ["z", "x"]),
        (["RD", "pCR", "RD"], [], ["pCR", "RD"]),
    ],
)
def test_a_sequence_has_its_order_and_each_row_its_weight(run, labels, flags, order):
    arms, heft = np.tile(labels, 80), np.arange(1.0, 241)
    table = csv(arms, FRAME.assign(heft=heft))
    answer = answer_of(run, table, *FIXED, "--penalty", "sequence", "--weights", "heft", *flags)
    assert [group["label"] for group in answer["groups"]] == order
    steps = np.array([[*order, label].index(label) for label in np.char.replace(arms, ".0", "")])
    kept = steps < len(order)
    model = JointGraphicalLasso(0.35, 0.05, penalty="sequence").fit(
        X[kept], steps[kept], heft[kept]
    )
    assert answer["objective"] == pytest.approx(model.result_.objective, abs=1e-9)


def test_notices_name_the_lines_of_the_file(run):
    frame = FRAME.copy()
    frame.loc[200, "b"] = 1e4
    code, _, err = run(csv(["", *ARMS[1:]], frame), *FIXED)
    assert code == 0
    assert "Left out 1 row(s) with no 'arm', the first at line 2." in err
    (line,) = [line for line in err.splitlines() if "line 202" in line]
    assert line.startswith(f"sparseprec: In the group {LABELS[2]!r}: ")


SIDE = {
    "one": ["x"] * 240,
    "lone": ["x", "y"] * 119 + ["x", "z"],
    "score": np.arange(240) // 2 / 8,
    "who": [f"p{i}" for i in range(240)],
    "day": np.arange(240) // 8,
    "arm": np.repeat(["x", "y", "z"], 80),
}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--by Arm", "--by names 'Arm', but the columns are"),
        ("--by one", "holds 1 group(s): 'x'. A joint fit needs at least two."),
        ("--by lone", "the group(s) 'z' have only one row, the first at line 241"),
        ("--by score", "120 different values in 240 rows, so it looks like a measurement"),
        ("--by who", "looks like a name for each row"),
        ("--by arm --columns flat", "In the group 'y': The table is constant or empty"),
        ("--by arm --penalty sequence", "List them with --order."),
        ("--by arm --order x,q", "--order names 'q', but --by 'arm' holds"),
        ("--by arm --order x,y,x", "each once"),
        ("--by arm --group-weights 1,2", "each of the 3 groups, in the order 'x', 'y', 'z'"),
        ("--by arm --coupling -1", "--coupling must be at least 0"),
        ("--by arm --alpha cv --coupling ebic", "there are --alpha cv and --coupling ebic"),
        ("--by arm --alpha stars", "--alpha is a number, ebic or cv"),
        ("--by arm --method branch", "which has no --method branch"),
        ("--by arm --factors 1", "which has no --factors"),
        ("--by arm -k 0", "which has no --k"),
        ("--by arm --certificate proof", "which has no --certificate"),
        ("--by arm --covariance", "--by needs samples"),
        ("--by arm --evidence v.csv", "--evidence is about the best graph"),
        ("--by arm --covariance-out v.csv", "cannot go with --by"),
        ("--by arm --report r.html", "choose it by --report-group"),
        ("--by arm --report r.html --report-group q", "--report-group names 'q'"),
        ("--by day --plot p.png", "at most 24 groups, but there are 30"),
        ("--coupling 0", "--coupling needs --by"),
        ("--shared-edges s.csv", "--shared-edges needs --by"),
    ],
)
def test_refusals_come_before_the_solve(run, monkeypatch, flags, message):
    monkeypatch.delattr("sparseprec._core.joint_graphical_lasso")
    table = FRAME.assign(**SIDE, flat=np.where(SIDE["arm"] == "y", 1, X[::-1, 0]))
    code, out, err = run(table.to_csv(index=False), "--columns", "a:d", *flags.split())
    assert (code, out, os.listdir()) == (1, "", ["table"])
    assert message in err
