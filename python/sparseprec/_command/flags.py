"""The command's flags. One that is not given keeps the library's default."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from sparseprec import _core
from sparseprec._command.flag_values import number_or, number_or_word, whole_number
from sparseprec._command.input_flags import add_input_flags
from sparseprec._command.model_flags import FACTORS, add_joint_flags, add_model_flags
from sparseprec._command.paths import ENDINGS
from sparseprec._command.wording import flag_of, harmless

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141
EXIT_CODES = "exit codes: 0 done, 1 bad input or a failed check, 2 bad flags, 130 interrupted"
NEEDED = {"verify": "FILE CERTIFICATE", "compare": "FILE --by COLUMN"}
GROUPS = "a table of the variables' names and their groups"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(harmless(message))


def _add_running_flags(parser: argparse.ArgumentParser, *, is_random: bool) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--jobs", type=int, metavar="N", help="folds or refits to run at once; -1 for all cores")
    add("--threads", type=int, metavar="N", help="for each solve")
    if is_random:
        add(
            "--seed",
            type=whole_number(0),
            default=0,
            metavar="N",
            help="for the draws (default: 0)",
        )
    add("-q", "--quiet", action="store_true", help="show no progress bar")
    add("-v", "--verbose", action="store_true", help="log each solve on stderr")


def _add_outputs(parser: argparse.ArgumentParser, **texts: str) -> Callable[..., Any]:
    """Add --json and a flag for each file. Return what adds more flags beside them."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    endings = ENDINGS[parser.prog.split()[-1]]
    for name, text in texts.items():
        *others, last = endings[name] or [""]
        kinds = f"{', '.join(others)} or {last}" if others else last
        add(flag_of(name), metavar="PATH", help=f"{text}: {kinds}" if kinds else text)
    return add


def _add_fit_flags(parser: argparse.ArgumentParser) -> None:
    add_model_flags(parser)
    add_joint_flags(parser)
    add = _add_outputs(
        parser,
        edges="write the edge list",
        shared_edges="with --by, write the edges that every group has",
        differing_edges="with --by, write the edges that set the groups apart",
        nodes="write each variable's centralities, variance explained and module",
        evidence="write, for every pair, how much worse the criterion is with that edge toggled",
        matrix="write the precision matrix of the observed variables, in the data's units",
        fitted_covariance="write its inverse, in the same units",
        covariance_out="write the very matrix that was solved, for verify --covariance",
        loadings="write the standardised variables' loadings on the hidden factors",
        plot="draw the network, or that of each group",
        loadings_plot="draw the loadings on the first factors",
        report="write one page that works offline, with a network to explore and the methods",
        certificate="write the proof, for sparseprec verify",
    )
    add("--report-group", metavar="LABEL", help="with --by, the group that --report is about")
    add("--groups", metavar="PATH", help=f"{GROUPS}, for pictures, --report, --nodes and GraphML")
    _add_running_flags(parser, is_random=False)


def _add_verify_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", metavar="CERTIFICATE")
    add(
        "--shrinkage",
        type=number_or("cv"),
        metavar="ALPHA",
        help="as for the fit: the lasso is solved again, and the proof checked for its covariance",
    )
    add(
        "--loadings",
        metavar="PATH",
        help="for a fit with --factors, the file that its --loadings wrote: the proof is checked "
        "for what those factors leave",
    )
    add("--factors", type=FACTORS, metavar="R", help="as for the fit. It needs --loadings")
    add(
        "--time-limit",
        type=float,
        default=3600.0,
        metavar="SECONDS",
        help="refuse a certificate whose check would take longer (default: an hour)",
    )


def _add_intervals_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the intervals").add_argument
    add("--level", type=float, metavar="SHARE", help="of confidence (default: 0.95)")
    add(
        "--method",
        choices=["auto", "fisher", "jackknife", "desparsified"],
        help="fisher for complete Gaussian rows; jackknife for heavy tails, ranks, ratings, "
        "weights or gaps; desparsified for few rows; or auto (default)",
    )
    _add_outputs(
        parser,
        edges="write every pair's estimate, interval and p-values",
        plot="draw the intervals of the strongest pairs",
    )
    _add_running_flags(parser, is_random=False)


def _add_stability_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the resamples").add_argument
    add(
        "--resamples",
        type=whole_number(1),
        default=100,
        metavar="N",
        help="the number of refits (default: 100)",
    )
    add(
        "--bootstrap",
        action="store_true",
        help="draw as many rows as there are, with replacement, in place of half without",
    )
    add("--sample-size", type=number_or_word, metavar="N", help="the rows in each, or their share")
    add(
        "--level",
        type=float,
        metavar="SHARE",
        help="of the refits' weights that each range holds (default: 0.95)",
    )
    add(
        "--case-dropping",
        action="store_true",
        help="also see how the centralities hold up as rows are dropped, in at least 200 refits",
    )
    add_model_flags(parser)
    _add_outputs(
        parser,
        edges="write each edge's frequency, weight and range",
        plot="draw the ranges of the strongest edges",
        case_dropping_plot="draw the outcome of --case-dropping, which it implies",
    )
    _add_running_flags(parser, is_random=True)


def _add_compare_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the groups").add_argument
    add("--by", required=True, metavar="COLUMN", help="the column that holds each row's group")
    add("--between", nargs=2, metavar=("A", "B"), help="the two to compare, if it holds more")
    add(
        "--paired",
        action="store_true",
        help="both groups measure the same subjects, in the same order",
    )
    add("--subject", metavar="COLUMN", help="pair the rows by this column, in any order")
    add(
        "--permutations",
        type=whole_number(1),
        default=1000,
        metavar="N",
        help="each takes two fits (default: 1000)",
    )
    add_model_flags(parser)
    add = _add_outputs(
        parser,
        edges="write each edge's weights, their difference and its p-values",
        plot="draw both networks on one layout",
    )
    add("--groups", metavar="PATH", help=f"{GROUPS}, for --plot")
    _add_running_flags(parser, is_random=True)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparseprec",
        description="Find which variables depend on each other directly.",
        epilog=EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sparseprec {_core.VERSION}")
    # The flags that shared code reads, but that not every subcommand has.
    parser.set_defaults(by=None, subject=None, groups=None, certificate=None, repair=False)
    parser.set_defaults(quiet=False, verbose=False, factors=None, rank_penalty=None)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str, add_flags: Callable[..., None] | None = None) -> None:
        own = commands.add_parser(
            name, help=text, description=text, epilog=EXIT_CODES, allow_abbrev=False
        )
        if add_flags is not None:
            # The intervals of a repaired matrix would not be valid.
            add_input_flags(own, can_repair=name != "intervals")
            add_flags(own)
            own.usage = f"%(prog)s {NEEDED.get(name, 'FILE')} [flags]"

    command("fit", "find the best sparse graph for a table", _add_fit_flags)
    command(
        "intervals",
        "give every partial correlation a confidence interval and a p-value",
        _add_intervals_flags,
    )
    command(
        "stability",
        "refit on resampled rows, and see which edges and centralities hold up",
        _add_stability_flags,
    )
    command("compare", "test whether two groups of rows have the same network", _add_compare_flags)
    command(
        "verify", "check a certificate against the table that it was made from", _add_verify_flags
    )
    command("demo", "fit scikit-learn's diabetes data, and prove the graph the best")
    return parser
