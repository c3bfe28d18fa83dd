"""The measures of the nodes, as dots on a common list of variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparseprec._base.checks import check_count
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._results.drawing.labels import shortened
from sparseprec._results.drawing.scene import groups_to_show
from sparseprec._results.drawing.style import INK, marks_of
from sparseprec._results.groups import GivenGroups, Groups
from sparseprec._results.node_table import MEASURES, check_measures
from sparseprec._results.result import result_of
from sparseprec.plot._shared import (
    MARKERS,
    are_several,
    legend,
    mark_handle,
    name_rows,
    names_of,
    panels,
    results_of,
    rows_inches,
)

PLOTTED = tuple(name for name in MEASURES if name != "module")


@public
def centralities(
    fit: Any,
    measures: Sequence[str] = ("strength", "expected_influence", "betweenness", "closeness"),
    *,
    groups: GivenGroups = None,
    max_variables: int = 40,
    ax: Any = None,
) -> Any:
    """Draw columns of `Result.node_table` side by side, in their own units.

    Parameters
    ----------
    fit : Result or fitted estimator, a mapping or sequence of them, a joint fit or GraphComparison
        What to draw. Several graphs of the same variables each get a colour.
    measures : sequence of str
        A panel for each. The variables are sorted by the first.
    groups : sequence, mapping or "modules", optional
        As for `network`. It defines the bridge strength and, for one graph, colours the dots.
    max_variables : int
        Only this many are shown: the highest by the first measure.
    ax : sequence of matplotlib axes, optional
        One for each measure. By default, a new figure.

    Returns
    -------
    ndarray of axes

    Examples
    --------
    >>> from sparseprec import best_graph, datasets, plot
    >>> S = datasets.make_chain(4, 500).correlation
    >>> [ax.get_title() for ax in plot.centralities(best_graph(S, k=3), ["degree", "closeness"])]
    ['degree', 'closeness']
    """
    measures, most = (
        check_measures(measures, PLOTTED),
        check_count(max_variables, "max_variables", 1),
    )
    if not measures:
        raise InputError("measures must name at least one.")
    is_several = are_several(fit)
    results = results_of(fit) if is_several else {"": result_of(fit)}
    tables = [
        result.node_table(groups, measures=[*measures, "module"]) for result in results.values()
    ]
    names = names_of(next(iter(results.values())))
    if is_several:
        marks = marks_of(Groups(list(results), np.arange(len(results))))
        codes = np.repeat(np.arange(len(results))[:, None], len(names), axis=1)
    else:
        given = groups_to_show(groups, names, tables[0]["module"] - 1)
        marks, codes = marks_of(given), given.codes[None]
    order = np.argsort(-np.mean([table[measures[0]] for table in tables], axis=0), kind="stable")[
        :most
    ]
    codes, rows = codes[:, order], np.broadcast_to(np.arange(len(order)), (len(tables), len(order)))
    used = [code for code in (*range(len(marks) - 1), -1) if code in codes]

    width = 1.2 + 1.6 * len(measures)
    row = panels(ax, len(measures), width, rows_inches(len(order)))
    for panel, measure in zip(row, measures, strict=True):
        values = np.array([table[measure][order] for table in tables], dtype=float)
        # Closeness differs too little between variables to be read from zero.
        if measure != "closeness":
            panel.axvline(0, color="0.4", lw=0.8, zorder=1)
        if is_several:
            panel.hlines(rows[0], values.min(axis=0), values.max(axis=0), color="0.7", lw=1)
        elif measure != "closeness":
            panel.hlines(rows[0], 0, values[0], color="0.7", lw=1)
        for code in used:
            look = {"c": marks[code].fill, "marker": MARKERS[marks[code].shape], "edgecolors": INK}
            at = codes == code
            panel.scatter(
                values[at], rows[at], s=32, linewidths=0.5, zorder=3, clip_on=False, **look
            )
        panel.set_title(measure.replace("_", " "), fontsize=10)
        panel.locator_params(axis="x", nbins=3)
        panel.margins(x=0.12)
        panel.ticklabel_format(axis="x", scilimits=(-3, 5))
        name_rows(panel, [shortened(names[at]) if panel is row[0] else "" for at in order])
        if measure == "closeness" and not values.any():
            panel.set(xlim=(0, 1), xticks=[0], xlabel="the graph is not connected")
    if len(order) < len(names):
        row[0].set_ylabel(f"the highest {len(order)} of {len(names)} variables")
    if used != [-1]:
        shown = [marks[code] for code in used]
        legend(row[0], list(map(mark_handle, shown)), [mark.name for mark in shown], width, row[-1])
    return row
