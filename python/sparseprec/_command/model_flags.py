"""The flags that say which model is fitted."""

import argparse

from sparseprec._base.choices import METHODS
from sparseprec._command.flag_values import group_weights, number_or, number_or_word, whole_number

FACTORS = whole_number(0, "cv", "ebic")


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add(
        "--method",
        choices=[*METHODS, "glasso", "clime"],
        help="the best graph with a proof (auto, the default; branch; cuts) "
        "or without (local), or a convex estimate",
    )
    add(
        "-k",
        "--k",
        type=number_or_word,
        help="the most edges, or the criterion: ebic (default) or cv",
    )
    add(
        "--alpha",
        type=number_or_word,
        help="for glasso and clime: a number, ebic (default), cv or stars",
    )
    add(
        "--ebic-gamma",
        type=number_or("auto"),
        metavar="G",
        help="EBIC's price for many variables: 0.5 by default, 0 for BIC, "
        "or auto, which follows the graph's density",
    )
    add(
        "--fdr",
        type=float,
        metavar="SHARE",
        help="in place of EBIC, price the edges so that about this share of them are false, "
        "such as 0.05",
    )
    add(
        "--shrinkage",
        type=number_or("cv"),
        metavar="ALPHA",
        help="fit the graph to the covariance of a lasso with this alpha, or cv, which predicts "
        "better. Without --k, k is then chosen by cross-validation, as EBIC would keep too few "
        "edges",
    )
    add(
        "--big-m",
        type=number_or_word,
        metavar="M",
        help="a limit on the size of each edge's entry",
    )
    add(
        "--ridge",
        type=number_or_word,
        metavar="R",
        help="a number, or auto (default): none, unless the correlations are singular or there "
        "are fewer than 2 rows for each variable",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="for each fit, tuning included")
    add = parser.add_argument_group("hidden factors").add_argument
    add(
        "--factors",
        type=FACTORS,
        metavar="R",
        help="find the best graph given R hidden factors, or given as many as cv chooses. With "
        "--method glasso, pass ebic or cv: that chooses the penalties of the latent graphical "
        "lasso, and they decide the number",
    )
    add(
        "--rank-penalty",
        type=float,
        metavar="P",
        help="with --method glasso, fit the latent lasso at this penalty on the factors",
    )
    add = parser.add_argument_group("prior knowledge").add_argument
    add(
        "--require",
        nargs=2,
        action="append",
        metavar=("A", "B"),
        help="an edge that must be there (repeatable)",
    )
    add("--forbid", nargs=2, action="append", metavar=("A", "B"), help="an edge that must not")
    add("--max-degree", type=int, metavar="D")
    add("--min-degree", type=int, metavar="D")
    add("--tree", action="store_true", help="a spanning tree")
    add("--forest", action="store_true", help="no cycles")


def add_joint_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("several groups of rows").add_argument
    add(
        "--by",
        metavar="COLUMN",
        help="fit a graph to each group in this column, by the joint graphical lasso",
    )
    add(
        "--penalty",
        choices=["group", "fused", "sequence"],
        help="favour the same edges in all groups (group, the default), the same values (fused), "
        "or few changes from each group to the next (sequence)",
    )
    add(
        "--coupling",
        type=number_or("ebic", "cv"),
        metavar="C",
        help="how strongly the groups are drawn together: a number, ebic or cv. By default it is "
        "chosen as --alpha is, or else by ebic",
    )
    add(
        "--order",
        action="append",
        metavar="LIST",
        help="the groups to fit, in their order, between commas (repeatable). By default all, "
        "by number, by date or else by the alphabet",
    )
    add(
        "--group-weights",
        type=group_weights,
        metavar="LIST",
        help="how much each group counts: equal (default), size, or a number for each in order",
    )
