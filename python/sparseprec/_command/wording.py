"""The library's messages in the command's terms, and text that a terminal only displays."""

import re
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar

# Control characters, line separators, and the marks that reverse the order of text.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# A name as a message quotes it. What is inside is the user's, and is never reworded.
QUOTED = r"(?<!\w)'(?:[^'\\]|\\.)*'"
ORDINAL_ROW = re.compile(r"\bthe (\d+)(?:st|nd|rd|th) row\b")
# What opens a message about one group of a joint fit.
IN_GROUP = re.compile(r"""In the group ('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"): """)
# Where each sample is. For a joint fit, that of each group under the repr of its label.
Places = Sequence[str] | Mapping[str, Sequence[str]]
# The flags that are not spelled like the library's options.
RENAMED = {f"n_{name}": name for name in ("jobs", "resamples", "permutations", "factors")}
# The notices of this run, for its report.
NOTICES: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def flag_of(name: str) -> str:
    return "--" + RENAMED.get(name, name).replace("_", "-")


def _as_na_flags(found: re.Match[str]) -> str:
    codes = re.match(r"X holds (\S+(?: and \S+)*) in ", found.string)
    flags = " ".join(f"--na={code}" for code in codes[1].split(" and ")) if codes else "--na TEXT"
    return f"pass {flags} --missing pairwise"


def _as_flag(found: re.Match[str]) -> str:
    name, _, value = found[0].removeprefix("preprocessing.").partition("=")
    return " ".join(filter(None, [flag_of(name), value.strip('"')]))


# The library names its options and functions; the command's users know them as flags. At one
# place in a message the earlier entry wins.
AS_FLAGS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r', or pass constant="isolate" to keep it unconnected': " with --drop NAME",
    r"repair_covariance\(S\), or repair=True in an estimator|repair=True": "--repair",
    r'covariance="precomputed"': "--covariance",
    r"certificate=True": "--certificate",
    r'replace it with NaN and pass missing="pairwise"': _as_na_flags,
    r"Keep one of each, as preprocessing\.drop_copies does": "Keep one of each with --drop-copies",
    r"preprocessing\.clr and then GraphicalLasso": "--clr --method glasso",
    r"GraphicalLasso with an alpha": "--method glasso with an --alpha",
    r"\bGraphicalLasso\b": "--method glasso",
    r"\bSparsePrecision\b": "--method auto",
    r"Leave out (?=variable )": "Pass --drop for ",
    r"(?<=variables with many missing values)(?=[.,])": " with --drop NAME",
    r"(?<=leave one out)(?=\.)": " with --drop NAME",
    r"transpose it": "pass --variables-in-rows",
    r", or fit a known graph with fit_graph|, or a larger stars_threshold|, or lower order": "",
    r", or pass a shorter list for k": "",
    r"Pass a list of larger values for k": "Pass a larger number for --k",
    r"Pass standardize=True: the largest variances set the grid": "Pass a smaller --alpha",
    r"Set unknown prices to NaN": "Declare unknown prices missing with --na TEXT",
    r"use edge_intervals or edge_stability": "run sparseprec intervals or sparseprec stability",
    r"use edge_stability": "run sparseprec stability",
    r"edge_stability(?= refits)": "sparseprec stability",
    r"use compare_graphs": "run sparseprec compare",
    r'Pass criterion="cv", or a': "Choose the penalties by cv, or pass a",
    r"use edge_evidence": "pass --evidence PATH",
    r"List the ordinal columns in ordinal": "List the ordinal columns with --ordinal",
    r"List only the others in ordinal": "List only the others with --ordinal",
    r"^With sample_weight": "With their weights",
    r"^sample_weight is zero": "The weight is zero",
    r"^n_jobs must be None, a": "--jobs must be a",
    r"^paired=True": "--paired",
    r"^In paired, each": "With --subject, each",
    r"(?<=and with it )k(?=\.)|^(?:shrinkage|level|coupling)(?= must)": _as_flag,
    r"(?<=Under )shrinkage|(?<=[Pp]ass )ridge(?= >)": _as_flag,
    r"(?<=keep )k(?= to)|(?<=so )shrinkage(?= cannot)|(?<=a positive )alpha": _as_flag,
    r"(?<=number for )(?:k|alpha)\b": _as_flag,
    r"preprocessing\.\w+|^(?:log_returns|clr|prewhiten|drop_copies)\b": _as_flag,
    r'\b(?:method|missing|correlation|alpha|k|shrinkage|ebic_gamma|n_factors)="\w+"': _as_flag,
    r"\b(?:n_samples|time_limit|big_m|ebic_gamma|fdr)\b(?:=[\d.e+-]*\d)?": _as_flag,
    r"\b(?:n_factors|rank_penalty)\b(?:=\d+)?": _as_flag,
    r"\b(?:n_jobs|n_resamples|n_permutations|sample_size|case_dropping)\b": _as_flag,
    r"\bmethod=": "--method ",
    r"^X\b": "The table",
    r"(?<=of )X\b|(?<=In )X\b|(?<=So )X\b|(?<=: )X(?= is)|\bX(?= has)": "the table",
}
_ANY = re.compile(
    "|".join([*(f"(?P<rule{at}>{rule})" for at, rule in enumerate(AS_FLAGS)), QUOTED])
)


def in_flags(message: object, places: Places = ()) -> str:
    """Return a message of the library for the shell."""
    text = str(message)
    if group := IN_GROUP.match(text):
        own = places.get(group[1], ()) if isinstance(places, Mapping) else ()
        return group[0] + _reworded(text[group.end() :], own)
    return _reworded(text, () if isinstance(places, Mapping) else places)


def _reworded(text: str, places: Sequence[str]) -> str:
    def reword(found: re.Match[str]) -> str:
        if found.lastgroup is None:
            return found[0]
        wording = list(AS_FLAGS.values())[int(found.lastgroup.removeprefix("rule"))]
        return wording if isinstance(wording, str) else wording(found)

    def place(found: re.Match[str]) -> str:
        return places[int(found[1]) - 1] if 0 < int(found[1]) <= len(places) else found[0]

    return ORDINAL_ROW.sub(place, _ANY.sub(reword, text))


def harmless(text: str) -> str:
    """Return one line, with whatever a terminal would obey spelled out, as in ``\\x1b``."""
    return UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def notice(text: str) -> None:
    line = harmless(text.replace("\n", " "))
    print("sparseprec:", line, file=sys.stderr)
    if (notices := NOTICES.get()) is not None:
        notices.append(line)


def show_warnings(places: Places = ()) -> None:
    """Make each warning a notice, until the caller's ``catch_warnings`` ends."""
    warnings.showwarning = lambda message, *_, **__: notice(in_flags(message, places))
