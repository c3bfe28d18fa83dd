"""The matrix of partial correlations."""

from typing import Any

import numpy as np

from sparseprec._base.public import public
from sparseprec._base.types import Ints
from sparseprec._results.drawing.scene import groups_to_show
from sparseprec._results.drawing.style import INK, NEGATIVE, POSITIVE, marks_of
from sparseprec._results.groups import GivenGroups, Groups
from sparseprec._results.modules import find_modules
from sparseprec._results.result import result_of
from sparseprec._results.weights import edge_weights, partial_correlations
from sparseprec.plot._shared import LITERAL, axes, from_matplotlib, names_of

MOST_TICKS = 60
# A larger matrix is drawn in this many cells a side, each showing its strongest entry.
MOST_CELLS = 500
# A smaller group has no room for its name.
SMALLEST_NAMED = 1 / 45


@public
def matrix(fit: Any, *, groups: GivenGroups = None, ax: Any = None) -> Any:
    """Draw the partial correlations of a result or fitted estimator. Zeros are white.

    Parameters
    ----------
    fit : Result or fitted estimator
        What to draw.
    groups : sequence, mapping or "modules", optional
        As for `network`. The variables are ordered by group, and within one by module, and each
        group's block is outlined. By default they keep their own order.
    ax : matplotlib axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from sparseprec import best_graph, datasets, plot
    >>> S = datasets.make_chain(4, 500).correlation
    >>> ax = plot.matrix(best_graph(S, k=3), groups="modules")
    >>> ax.images[0].get_array().shape
    (4, 4)
    """
    result = result_of(fit)
    names, size = names_of(result), result.problem.size
    variables, blocks = np.arange(size), None
    if groups is not None:
        modules = find_modules(size, *edge_weights(result._parts))
        blocks = groups_to_show(groups, names, modules)
        variables = np.lexsort((modules, blocks.codes % (len(blocks.names) + 1)))
    signed = np.nan_to_num(partial_correlations(result._parts))
    cells, order = min(size, MOST_CELLS), np.argsort(np.abs(signed))
    rows, columns = np.sort(np.argsort(variables)[result.edges[order]]).T * cells // size
    picture = np.full((cells, cells), np.nan)
    picture[rows, columns] = picture[columns, rows] = signed[order]

    ax, limit = axes(ax, 7.5 if groups is None else 9, 6.5), np.abs(signed).max(initial=0) or 1
    colors = from_matplotlib("colors")
    # Zeros are masked, so a grey middle tells the weakest edge from none.
    scale = colors.LinearSegmentedColormap.from_list("signs", [NEGATIVE, "#EBEBEB", POSITIVE])
    # Cells of a pixel or two need more colour to be seen.
    norm = colors.Normalize(-limit, limit)
    if size > MOST_TICKS:
        norm = colors.AsinhNorm(limit / 15, -limit, limit)
    extent = (-0.5, size - 0.5, size - 0.5, -0.5)
    image = ax.imshow(picture, cmap=scale, norm=norm, extent=extent, interpolation="nearest")
    ticker = from_matplotlib("ticker")
    bar = ax.figure.colorbar(
        image, ax=ax, label="partial correlation", shrink=0.8, pad=0.03, format="%.2g"
    )
    bar.set_ticks(ticker.MaxNLocator(8, symmetric=True, steps=[1, 2, 5, 10]))
    bar.minorticks_off()
    if size <= MOST_TICKS:
        style = {"fontsize": min(10, 330 / size), **LITERAL}
        ax.set_xticks(range(size), [names[at] for at in variables], rotation=90, **style)
        ax.set_yticks(range(size), [names[at] for at in variables], **style)
    if blocks is not None:
        _outline(ax, blocks, blocks.codes[variables])
    return ax


def _outline(ax: Any, groups: Groups, codes: Ints) -> None:
    """Frame and name each group's block, with its colour in the margin."""
    size, marks, box = len(codes), marks_of(groups), from_matplotlib("patches").Rectangle
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    middles, entries = [], []
    for start, length in zip(starts - 0.5, np.diff(starts, append=size), strict=True):
        mark = marks[codes[int(start + 0.5)]]
        ax.add_patch(box((start, start), length, length, fill=False, ec=INK, lw=0.6))
        margin = {"transform": ax.get_yaxis_transform(), "clip_on": False, "ec": "white", "lw": 0.5}
        ax.add_patch(box((1.005, start), 0.02, length, fc=mark.fill, **margin))
        if length >= SMALLEST_NAMED * size:
            middles.append(start + length / 2)
            entries.append(mark.name)
    beside = ax.secondary_yaxis("right") if size <= MOST_TICKS else ax
    beside.set_yticks(middles, entries, fontsize=8, **LITERAL)
    beside.tick_params(axis="y", length=0, pad=12, labelleft=False, labelright=True)
    if size > MOST_TICKS:
        # Positions are no longer the variables' indices.
        ax.set_xticks([])
