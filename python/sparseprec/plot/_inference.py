"""How sure the edges and centralities are: the answers of the resampling and testing functions.

Those are beside this package in the layers, so their answers are recognised by their attributes.
"""

from typing import Any, NamedTuple

import numpy as np

from sparseprec._base.checks import check_count
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints
from sparseprec._results.drawing.labels import shortened
from sparseprec._results.drawing.style import GROUP_COLOURS, NEGATIVE, POSITIVE
from sparseprec.plot._shared import axes, legend, name_rows, rows_inches

# More rows than this have no room for names.
MOST_NAMED = 60
UNDECIDED = "#8C8C8C"
# The correlation on which the CS coefficient is based.
STABLE = 0.7


class Ranges(NamedTuple):
    pairs: Ints
    estimates: Floats
    lower: Floats
    upper: Floats
    title: str


@public
def intervals(found: Any, *, max_edges: int | None = 40, ax: Any = None) -> Any:
    """Draw partial correlations with their intervals, sorted. An interval that holds 0 is grey.

    Parameters
    ----------
    found : EdgeIntervals or EdgeStability
        Confidence intervals, or the ranges of the weights over resamples.
    max_edges : int or None
        Only this many are shown, the largest in size; None shows all. Up to 60 are named.
    ax : matplotlib axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from sparseprec import datasets, edge_intervals, plot
    >>> print(plot.intervals(edge_intervals(datasets.make_chain(4, 500).samples)).get_title())
    95% confidence intervals, each for one pair
    """
    ranges = _ranges(found)
    count = len(ranges.pairs)
    most = count if max_edges is None else check_count(max_edges, "max_edges", 1)
    order = np.argsort(-np.abs(ranges.estimates), kind="stable")[:most]
    order = order[np.argsort(-ranges.estimates[order], kind="stable")]
    rows, lower, upper = np.arange(len(order)), ranges.lower[order], ranges.upper[order]
    is_named = len(order) <= MOST_NAMED
    ax = axes(ax, 6, rows_inches(len(order)) if is_named else 7)
    colours = np.select([lower > 0, upper < 0], [POSITIVE, NEGATIVE], UNDECIDED).tolist()
    ax.axvline(0, color="0.4", lw=0.8)
    ax.hlines(rows, lower, upper, colors=colours, lw=2 if is_named else 1, alpha=0.55)
    ax.scatter(ranges.estimates[order], rows, c=colours, s=18 if is_named else 3, lw=0, zorder=3)
    names = [
        str(at) if found.names is None else shortened(found.names[at])
        for at in ranges.pairs[order].ravel()
    ]
    pairs = [f"{a} \u2013 {b}" for a, b in zip(names[::2], names[1::2], strict=True)]
    name_rows(ax, pairs if is_named else [])
    if not is_named:
        ax.set_ylim(1.01 * len(order), -0.01 * len(order))
    shown = f"the largest {len(order)} of {count:,}" if len(order) < count else f"{count:,}"
    ax.set(xlabel="partial correlation", ylabel=f"{shown} pairs")
    ax.set_title(ranges.title, fontsize=10)
    return ax


def _ranges(found: Any) -> Ranges:
    if getattr(found, "lower", None) is not None and hasattr(found, "frequencies"):
        drawn = "bootstrap samples" if found.method == "bootstrap" else "subsamples"
        title = f"the middle {100 * found.level:g}% of {found.n_resamples} {drawn}"
        title += "\n(not confidence intervals)"
        return Ranges(found.edges, found.weights, found.lower, found.upper, title)
    if hasattr(found, "estimate") and hasattr(found, "lower"):
        at = np.triu_indices(len(found.estimate), 1)
        title = f"{100 * found.level:g}% confidence intervals, each for one pair"
        return Ranges(
            np.column_stack(at), found.estimate[at], found.lower[at], found.upper[at], title
        )
    raise InputError("Need the answer of edge_intervals, or one of edge_stability that has ranges.")


@public
def case_dropping(stability: Any, *, ax: Any = None) -> Any:
    """Draw how centralities correlate with those of all the rows, as more rows are dropped.

    A line is the median over the refits. Its band reaches from their 5% quantile to the 95%, so
    the CS coefficient is about where its lower end falls below the dotted 0.7.

    Parameters
    ----------
    stability : EdgeStability
        The answer of `edge_stability` with ``case_dropping``.
    ax : matplotlib axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from sparseprec import GraphicalLasso, datasets, edge_stability, plot
    >>> X = datasets.make_chain(4, 500).samples
    >>> found = edge_stability(GraphicalLasso(0.1), X, n_resamples=10, case_dropping=True)
    >>> plot.case_dropping(found).get_xlabel()
    'share of the rows dropped'
    """
    if getattr(stability, "centrality_correlations", None) is None:
        raise InputError("Need the answer of edge_stability with case_dropping=True.")
    ax = axes(ax, 6.5, 4.6)
    ax.axhline(STABLE, color="0.4", lw=0.8, ls=":")
    handles, entries = [], []
    # The darker colours, since thin lines need the contrast.
    colours = [GROUP_COLOURS[at] for at in (3, 1, 5, 2)]
    for at, (name, values) in enumerate(stability.centrality_correlations.items()):
        low, middle, high = np.quantile(values, (0.05, 0.5, 0.95), axis=1)
        colour, marker = colours[at % 4], "osD^"[at % 4]
        ax.fill_between(stability.dropped, low, high, color=colour, alpha=0.15, lw=0)
        handles += ax.plot(stability.dropped, middle, color=colour, marker=marker, ms=4)
        said = (
            "undefined" if np.isnan(values).all() else f"CS {stability.cs_coefficients[name]:.2f}"
        )
        entries.append(f"{name.replace('_', ' ')}: {said}")
    ax.set(xlabel="share of the rows dropped", ylabel="correlation with the fit to all rows")
    ax.set_ylim(min(ax.get_ylim()[0], 0), 1.03)
    ax.spines[["right", "top"]].set_visible(False)
    legend(ax, handles, entries, 6)
    return ax
