"""The command's flags. One that is not given keeps the library's default."""

import argparse
from typing import Any, NoReturn

from sparseprec import _core
from sparseprec._command.wording import harmless
from sparseprec._graph.options import METHODS
from sparseprec._input.samples.options import CORRELATIONS, MISSING

EXIT_CODES = "exit codes: 0 done, 1 bad input or a failed check, 2 bad flags, 130 interrupted"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(harmless(message))


def _number_or_word(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _delimiter(text: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(mark) != 1 or mark in '"\r\n':
        raise argparse.ArgumentTypeError("must be one character, tab or space")
    return mark


def _add_input_flags(parser: argparse.ArgumentParser) -> None:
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
    add(
        "--missing",
        choices=MISSING,
        help="refuse missing values (default), drop incomplete rows, or use each pair's rows",
    )
    add("--correlation", choices=CORRELATIONS, help="pearson (default), or one based on ranks")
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


def _add_fit_flags(parser: argparse.ArgumentParser) -> None:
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
        type=_number_or_word,
        help="the most edges, or the criterion: ebic (default) or cv",
    )
    add(
        "--alpha",
        type=_number_or_word,
        help="for glasso and clime: a number, ebic (default), cv or stars",
    )
    add(
        "--ebic-gamma", type=float, metavar="G", help="EBIC's price for many variables; 0 gives BIC"
    )
    add(
        "--big-m",
        type=_number_or_word,
        metavar="M",
        help="a limit on the size of each edge's entry",
    )
    add("--ridge", type=_number_or_word, metavar="R", help="a number, or auto (default)")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--threads", type=int, metavar="N")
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
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--edges", metavar="PATH", help="write the edge list: .csv, .tsv or .graphml")
    add(
        "--matrix",
        metavar="PATH",
        help="write the precision matrix, in the data's units: .csv, .tsv or .npy",
    )
    add("--covariance-out", metavar="PATH", help="write its inverse, the fitted covariance, alike")
    add("--plot", metavar="PATH", help="draw the network: .png, .svg or .pdf")
    add("--groups", metavar="PATH", help="a table of names and their groups, to colour the nodes")
    add("--certificate", metavar="PATH", help="write the proof, for sparseprec verify")
    add("-q", "--quiet", action="store_true", help="show no progress bar")
    add("-v", "--verbose", action="store_true", help="log each solve on stderr")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparseprec",
        description="Find which variables depend on each other directly.",
        epilog=EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sparseprec {_core.VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, epilog=EXIT_CODES, allow_abbrev=False
        )

    fit = command("fit", "find the best sparse graph for a table")
    _add_input_flags(fit)
    _add_fit_flags(fit)
    verify = command("verify", "check a certificate against the table that it was made from")
    _add_input_flags(verify)
    verify.add_argument("certificate", metavar="CERTIFICATE")
    verify.add_argument(
        "--time-limit",
        type=float,
        default=3600.0,
        metavar="SECONDS",
        help="refuse a certificate whose check would take longer (default: an hour)",
    )
    command("demo", "fit scikit-learn's diabetes data, and prove the graph the best")
    return parser
