"""An error or a warning of ours, in R's terms: short, with R's constants and indices from 1."""

import re
from collections.abc import Callable

MOST_CHARACTERS = 600
MOST_SHOWN = 60
# Quoted text is the user's own, or the value of an option, and stays as it is.
_QUOTED = re.compile(r"""((?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w))""")
_HELD = "\0"
_EDGES = "a two-column matrix of names, or of indices from 1"
_WIDE = "Use coef(fit, sparse = TRUE) or as.data.frame(fit) instead."
_FOLDS = "Give from 2 folds up to one for each row, or below 1 the share of rows to hold out."
_CONSTANTS = {"None": "NULL", "True": "TRUE", "False": "FALSE", "inf": "Inf", "nan": "NA"}


def _from_one(match: re.Match[str]) -> str:
    return re.sub(r"\d+\b(?! more)", lambda index: str(int(index[0]) + 1), match[0])


def _vector(match: re.Match[str]) -> str:
    return f"c({match[1]})" if "," in match[1] else match[1] or "an empty vector"


def _unless_long(match: re.Match[str]) -> str:
    return match[0] if len(match[0]) <= MOST_SHOWN else "a long vector"


# Advice that holds quotes of its own, or that R cannot follow.
_PHRASES = (
    (r"must be a list of constraints such as .*", "must be a list of constraints: see ?Structure."),
    (r"must (?:be a list of|hold) pairs, such as .*", f"must be {_EDGES}."),
    (r"must be a sparseprec\.Structure, not .*", "must come from Structure()."),
    (r", or give best_graph mip_solver=.*", "."),
    (r"repair_covariance\(S\), or repair=True in an estimator", "repair=True in an estimator"),
    (r"Use to_sparse\(\) instead\.|Read sparse_precision_ or edges_ instead\.", _WIDE),
    (r"(?s)(cv cannot split the \d+ samples): .*", rf"\1. {_FOLDS}"),
    (r"The truth value of an array .*", "An option that takes one value was given a matrix."),
    (r"Read edge_table\(\) instead", "Use as.data.frame instead"),
    (r"Pass pairs, a list of those that matter", "Pass those that matter as pairs"),
    (r"; an estimator has it as input_covariance_", ""),
    (r"a list of centralities", "the names of centralities"),
    (r"^\[Errno \d+\] ", ""),
    (r"is of shape \(\)", "is one value"),
    (r"must hold two labels", "must hold two values"),
    (r"a pair \(low, high\)", "c(low, high)"),
    (r"; see its `\w+` and `failures`", ""),
    (r"None, a seed or a NumPy generator", "None or a whole number"),
    (r"GraphicalLasso\(0\.1\)", "GraphicalLasso(alpha=0.1)"),
    (r"\bnp\.\w+\(([^()]*)\)", r"\1"),
    (r"(?s)(?<=not )(?:array\(|<sparseprec).*(?=\.$)", "a matrix"),
    (r"(?s)(?<=not )\{.*(?=\.$)", "a list"),
    (r"(?s)(?<=not )bytearray\(.*(?=\.$)", "a raw vector"),
)
_TERMS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"(?<=\w)\[\d+, \d+\]", _from_one),
    (r"\b(?:[Vv]ariables?|last variable is) \d+(?:(?:, | and )\d+)*(?: more)?", _from_one),
    (r"(?<!\w)\[([^][]*)\]", _vector),
    (r"(?s)(?<=not )c\(.*(?=\.$)", _unless_long),
    (r"of shape \((\d+), (\d+)\)", r"\1 x \2"),
    (r"of shape \((\d+),\)", r"a vector of \1"),
    (r"\(\)\.fit\(X\)", "(X)"),
    (r"\bsparseprec\.(?:preprocessing\.)?(?=\w)|\bpreprocessing\.(?=\w)", ""),
    (r"\b(?:None|True|False|inf|nan)\b", lambda match: _CONSTANTS[match[0]]),
    (r"\bNaN\b", "NA"),
    (r"\ba list of numbers\b|\ba sequence of numbers\b", "a numeric vector"),
    (r"\b([a-z]\w*[a-z])_\b", r"\1"),
    (r"(?<=\w)=(?=[^=\s])", " = "),
)


def in_r_terms(message: str) -> str:
    """Return the message as one paragraph that an R user can follow."""
    for pattern, replacement in _PHRASES:
        message = re.sub(pattern, replacement, message)
    pieces = _QUOTED.split(message.replace(_HELD, ""))
    text, quoted = " ".join(_HELD.join(pieces[::2]).split()), iter(pieces[1::2])
    for term, translation in _TERMS:
        text = re.sub(term, translation, text)
    text = re.sub(_HELD, lambda _: next(quoted), text)
    if len(text) <= MOST_CHARACTERS:
        return text
    # The remedy comes last.
    return f"{text[: MOST_CHARACTERS // 2]} ... {text[-MOST_CHARACTERS // 2 :]}"
