"""Puts the page together. Every text passes through `escape`, or `_as_data` and `textContent`."""

import base64
import hashlib
import json
from collections.abc import Iterable
from html import escape
from importlib import resources
from string import Template
from typing import Any

from sparseprec._analysis.report import methods
from sparseprec._analysis.report.network import network_data
from sparseprec._base.errors import InputError
from sparseprec._base.files import PathLike, write_whole
from sparseprec._base.public import public
from sparseprec._core import VERSION
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._results.groups import GivenGroups
from sparseprec._results.result import Result, result_of
from sparseprec._results.summary import Summary, counted

# They share one scope, in this order.
SCRIPTS = ("graph.js", "picture.js", "gestures.js", "table.js", "panel.js", "main.js")
TERMS = {
    "EBIC": "A score that weighs a graph's fit against its number of edges. Lower is better.",
    "Deviance": "A measure of misfit: minus twice the log-likelihood. Lower is better.",
    "Objective": "What the method makes as small as it can: misfit, plus any penalty.",
}


@public
def write_report(
    fit: Any,
    path: PathLike,
    *,
    groups: GivenGroups = None,
    title: str | None = None,
    warnings: Iterable[Any] = (),
    source: PathLike | None = None,
    command: str | None = None,
    preparation: str | None = None,
) -> None:
    """Write one HTML file that works offline, to explore a fit or send it to a colleague.

    It has the network, tables of the edges and the variables, what was proved, and a paragraph
    of methods. It holds the names and the partial correlations, but no row of the data.
    Warnings can quote a few values.

    Parameters
    ----------
    fit : fitted estimator or Result
        Only an estimator knows how S was made and how the settings were chosen.
    path : str or path
        The file, which is written whole or not at all.
    groups : sequence, mapping or "modules", optional
        What colours the nodes, as for `Result.node_table`.
    title : str, optional
        The heading. By default it names ``source``.
    warnings : sequence of str, optional
        Shown at the top. A fit does not keep its warnings: collect them with
        ``warnings.catch_warnings(record=True)``, whose list may be passed as it is.
    source : str or path, optional
        The name of the data file.
    command : str, optional
        The command line or call that made the fit.
    preparation : str, optional
        Sentences on what was done to the data before the fit, to open the paragraph of methods.

    Examples
    --------
    >>> from pathlib import Path
    >>> from sparseprec import SparsePrecision, datasets, write_report
    >>> model = SparsePrecision().fit(datasets.make_chain(4, 500).samples)
    >>> write_report(model, "report.html", title="A chain")
    >>> "This is the best graph" in Path("report.html").read_text("utf-8")
    True
    """
    result = result_of(fit)
    model = fit if isinstance(fit, PrecisionEstimator) else None
    summary, style, script = result._summary(), _asset("report.css"), _script()
    if title is None:
        title = "Partial correlation network" if source is None else f"The network of {source}"
    texts = {
        "policy": _policy(style, script),
        "title": title,
        "version": VERSION,
        "found": summary.found,
        "proved": summary.proved,
        "methods": f"{preparation or ''} {methods.paragraph(model, result)}".lstrip(),
    }
    markup = {
        "style": style,
        "script": script,
        "data": _as_data(network_data(result, groups)),
        "facts": _facts(result, source),
        "warnings": _warnings(warnings),
        "remarks": _remarks(summary),
        "details": _rows(summary.details),
        "command": "" if command is None else f'<pre id="command">{escape(str(command))}</pre>',
        "settings": _rows(methods.settings(model, result)),
    }
    escaped = {name: escape(str(text)) for name, text in texts.items()}
    page = Template(_asset("page.html")).substitute(escaped | markup)
    # A file's name can hold bytes that are no Unicode.
    write_whole(path, page.encode(errors="backslashreplace"))


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text("utf-8")


def _script() -> str:
    return "\n".join(map(_asset, SCRIPTS))


def _policy(style: str, script: str) -> str:
    """Return a Content-Security-Policy that allows these two, and no request of any kind."""
    style, script = (
        base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        for text in (style, script)
    )
    return (
        f"default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; "
        "base-uri 'none'; form-action 'none'"
    )


def _as_data(content: dict[str, Any]) -> str:
    """Return JSON in ASCII with no "<", which alone can end a script element."""
    return json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _facts(result: Result, source: PathLike | None) -> str:
    facts = [counted(result.problem.size, "variable"), counted(len(result.edges), "edge")]
    facts += [] if result.problem.n_samples is None else [f"n = {result.problem.n_samples:,}"]
    facts += [] if source is None else [str(source)]
    return "".join(f"<li><bdi>{escape(fact)}</bdi></li>" for fact in facts)


def _warnings(given: Iterable[Any]) -> str:
    if isinstance(given, str | Warning):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f"warnings must be a list of texts, not {given!r}.")
    texts = dict.fromkeys(str(getattr(warning, "message", warning)) for warning in given)
    if not texts:
        return ""
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    heading = f"<h2>{counted(len(texts), 'warning')}</h2>"
    return f'<section id="warnings">{heading}<ul>{items}</ul></section>'


def _remarks(summary: Summary) -> str:
    """Return the caution, and what the technical terms in the proof's words mean."""
    terms = [(term, text) for term, text in TERMS.items() if term.lower() in summary.proved.lower()]
    return _rows([*terms, *([("Caution", summary.caution)] if summary.caution else [])])


def _rows(rows: Iterable[tuple[str, str]]) -> str:
    return "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in rows
    )
