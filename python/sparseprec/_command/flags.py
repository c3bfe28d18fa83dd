"""The command's flags. One that is not given keeps the library's default."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from sparseprec import _core
from sparseprec._base.choices import METHODS
from sparseprec._command.input_flags import add_input_flags
from sparseprec._command.paths import ENDINGS
from sparseprec._command.wording import flag_of, harmless

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141
EXIT_CODES = "exit codes: 0 done, 1 bad input or a failed check, 2 bad flags, 130 interrupted"
NEEDED = {"verify": "FILE CERTIFICATE", "compare": "FILE --by COLUMN"}
GROUPS = "a table of the variables' names and their groups"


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


def _number_or(word: str) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text if text == word else float(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"must be a number or {word}") from None

    return parse


def _count(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}")
        return int(text)

    return parse


def _add_model_flags(parser: argparse.ArgumentParser) -> None:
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
        "--ebic-gamma",
        type=_number_or("auto"),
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
        type=_number_or("cv"),
        metavar="ALPHA",
        help="fit the graph to the covariance of a lasso with this alpha, or cv, which predicts "
        "better. Without --k, k is then chosen by cross-validation, as EBIC would keep too few "
        "edges",
    )
    add(
        "--big-m",
        type=_number_or_word,
        metavar="M",
        help="a limit on the size of each edge's entry",
    )
    add(
        "--ridge",
        type=_number_or_word,
        metavar="R",
        help="a number, or auto (default): none, unless the correlations are singular or there "
        "are fewer than 2 rows for each variable",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="for each fit, tuning included")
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


def _add_running_flags(parser: argparse.ArgumentParser, *, is_random: bool) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--jobs", type=int, metavar="N", help="folds or refits to run at once; -1 for all cores")
    add("--threads", type=int, metavar="N", help="for each solve")
    if is_random:
        add("--seed", type=_count(0), default=0, metavar="N", help="for the draws (default: 0)")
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
    _add_model_flags(parser)
    add = _add_outputs(
        parser,
        edges="write the edge list",
        nodes="write each variable's centralities, variance explained and module",
        evidence="write, for every pair, how much worse the criterion is with that edge toggled",
        matrix="write the precision matrix, in the data's units",
        fitted_covariance="write its inverse, in the same units",
        covariance_out="write the very matrix that was solved, for verify --covariance",
        plot="draw the network",
        report="write one page that works offline, with a network to explore and the methods",
        certificate="write the proof, for sparseprec verify",
    )
    add("--groups", metavar="PATH", help=f"{GROUPS}, for --plot, --report, --nodes and GraphML")
    _add_running_flags(parser, is_random=False)


def _add_verify_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", metavar="CERTIFICATE")
    add(
        "--shrinkage",
        type=_number_or("cv"),
        metavar="ALPHA",
        help="as for the fit: the lasso is solved again, and the proof checked for its covariance",
    )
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
        type=_count(1),
        default=100,
        metavar="N",
        help="the number of refits (default: 100)",
    )
    add(
        "--bootstrap",
        action="store_true",
        help="draw as many rows as there are, with replacement, in place of half without",
    )
    add("--sample-size", type=_number_or_word, metavar="N", help="the rows in each, or their share")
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
    _add_model_flags(parser)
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
        type=_count(1),
        default=1000,
        metavar="N",
        help="each takes two fits (default: 1000)",
    )
    _add_model_flags(parser)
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
    parser.set_defaults(quiet=False, verbose=False)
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
