"""The flags that say how a file becomes S, which all subcommands share."""

import argparse

from sparseprec._base.choices import CORRELATIONS, MISSING


def _delimiter(text: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(mark) != 1 or mark in '"\r\n':
        raise argparse.ArgumentTypeError("must be one character, tab or space")
    return mark


def add_input_flags(parser: argparse.ArgumentParser, *, can_repair: bool) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx, .npy, SPSS, Stata, Parquet, RDS, RData or h5ad; - reads stdin",
    )
    add = parser.add_argument_group("what the file holds").add_argument
    add("--covariance", action="store_true", help="a covariance or correlation matrix, not samples")
    add("--n-samples", type=int, metavar="N", help="the number of samples behind that matrix")
    add("--variables-in-rows", action="store_true", help="each row is a variable")
    add(
        "--columns",
        action="append",
        default=[],
        metavar="LIST",
        help="the columns to fit, between commas: names, ranges such as A1:A5 or 3:10, "
        "and patterns such as 'Q*' (repeatable)",
    )
    add(
        "--levels",
        action="append",
        default=[],
        metavar="LIST",
        help="answers in words, lowest first, such as 'never,at times,daily' (repeatable)",
    )
    add(
        "--drop",
        action="append",
        default=[],
        metavar="NAME",
        help="leave a column out (repeatable)",
    )
    add(
        "--keep",
        action="append",
        default=[],
        metavar="NAME",
        help="fit a column that looks like an id, date or label",
    )
    add(
        "--na",
        action="append",
        default=[],
        metavar="TEXT",
        help="one more spelling of a missing value",
    )
    add = parser.add_argument_group("how the correlations are estimated").add_argument
    add(
        "--missing",
        choices=MISSING,
        help="refuse missing values (default), drop incomplete rows, use each pair's rows, "
        "or use all values by maximum likelihood (em)",
    )
    add(
        "--correlation",
        choices=CORRELATIONS,
        help="pearson (default), one based on ranks, or polychoric for ratings",
    )
    add(
        "--ordinal",
        action="append",
        default=[],
        metavar="LIST",
        help="for polychoric: the ordinal columns, given as for --columns. By default those that "
        "the file declares, and those of whole numbers with at most 7 values",
    )
    add("--weights", metavar="COLUMN", help="the column that says how much each row counts")
    add(
        "--half-life",
        type=float,
        metavar="ROWS",
        help="with rows oldest first, halve a row's weight for every so many rows after it",
    )
    if can_repair:
        add("--repair", action="store_true", help="make an indefinite matrix definite")
    add = parser.add_argument_group("transforms, which apply in this order").add_argument
    add("--log", action="store_true", help="take logarithms")
    add("--log-returns", action="store_true", help="turn prices, oldest first, into log returns")
    add("--clr", action="store_true", help="turn counts or proportions into centred log-ratios")
    add("--prewhiten", action="store_true", help="remove each series' trend and autocorrelation")
    add("--drop-copies", action="store_true", help="leave out columns that repeat an earlier one")
    add = parser.add_argument_group("how it is written (found out unless given)").add_argument
    add("--header", type=int, metavar="LINE", help="the line of the names; 0 for none")
    add("--delimiter", type=_delimiter, metavar="MARK")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add(
        "--sheet",
        "--part",
        metavar="NAME",
        help="the sheet of a workbook, the table of an R file, the layer of an h5ad file, "
        "or the field of yfinance's prices",
    )
