"""What the pictures share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._results.drawing.labels import width_in_ems
from sparseprec._results.drawing.style import INK, Mark
from sparseprec._results.joint import JointResult
from sparseprec._results.result import Result, result_of

# Names are the user's text, never mathematics.
LITERAL = {"parse_math": False, "usetex": False}
MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle": "^"}
LEGEND_FONT = 9


def _is_comparison(fits: Any) -> bool:
    return hasattr(fits, "strength_p_value")


def joint_of(fit: Any) -> JointResult | None:
    result = getattr(fit, "result_", fit)
    return result if isinstance(result, JointResult) else None


def are_several(fits: Any) -> bool:
    return isinstance(fits, Mapping | Sequence) or _is_comparison(fits) or bool(joint_of(fits))


def results_of(fits: Any) -> dict[str, Result]:
    """Return one or more results for the same variables, each under a name."""
    if joint := joint_of(fits):
        fits = joint.graphs
    if _is_comparison(fits):
        if fits.results is None:
            raise InputError("A comparison by another library's estimator keeps no graphs to draw.")
        fits = dict(zip(fits.labels, fits.results, strict=True))
    if not isinstance(fits, Mapping | Sequence) or not len(fits):
        raise InputError(
            "Need a comparison, a joint fit, or a list or a dict of results or fitted estimators."
        )
    named = fits.items() if isinstance(fits, Mapping) else enumerate(fits, 1)
    results = {str(name): result_of(fit) for name, fit in named}
    if len({tuple(names_of(result)) for result in results.values()}) > 1:
        raise InputError("The graphs must have the same variables, in the same order.")
    return results


def names_of(result: Result) -> list[str]:
    return list(result.problem.names or map(str, range(result.problem.size)))


def from_matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot")


def axes(ax: Any, width: float, height: float) -> Any:
    return panels(None, 1, width, height)[0] if ax is None else ax


def panels(ax: Any, count: int, width: float, height: float, rows: int = 1) -> Any:
    """Return a flat array of axes: those given, or those of a new figure."""
    if ax is None:
        figure = from_matplotlib("pyplot").figure(figsize=(width, height), layout="constrained")
        ax = [figure.add_subplot(rows, -(-count // rows), at + 1) for at in range(count)]
    if np.size(ax) != count:
        raise InputError(f"ax must hold {count} axes, one for each panel, not {np.size(ax)}.")
    return np.ravel(ax)


def rows_inches(rows: int) -> float:
    """Return the height of a figure that lists this many names."""
    return 1.4 + 0.17 * rows


def name_rows(ax: Any, names: Sequence[str]) -> None:
    """Make the axes a list of rows 0, 1 and so on from the top, with no frame."""
    ax.set_yticks(range(len(names)), names, **LITERAL)
    ax.set_ylim(max(len(names), 1) - 0.3, -0.7)
    ax.tick_params(labelsize=8)
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.grid(axis="y", color="0.94", lw=0.6)
    ax.set_axisbelow(True)


def mark_handle(mark: Mark) -> Any:
    look = {"marker": MARKERS[mark.shape], "ms": 8, "mfc": mark.fill, "mec": INK, "mew": 0.5}
    return from_matplotlib("lines").Line2D([], [], ls="", **look)


def legend(
    ax: Any, handles: list[Any], entries: list[str], inches: float, last: Any = None, apart: int = 0
) -> None:
    """Add a legend at most ``inches`` wide below ``ax``, or below the row from there to ``last``.

    The first ``apart`` entries share their column with no others.
    """
    for rows in range(1, len(entries) + 1):
        blanks = -apart % rows
        texts = [*entries[:apart], *[""] * blanks, *entries[apart:]]
        columns = -(-len(texts) // rows)
        widths = (np.array(list(map(width_in_ems, texts))) + 3) * LEGEND_FONT / 72
        if sum(map(max, np.array_split(widths, columns))) <= inches:
            break
    blank = from_matplotlib("lines").Line2D([], [], ls="")
    # matplotlib would even out the columns.
    filling = rows * columns - len(texts) if rows > 2 else 0
    handles = [*handles[:apart], *[blank] * blanks, *handles[apart:], *[blank] * filling]
    texts += [""] * filling
    look = {"ncols": columns, "frameon": False, "fontsize": LEGEND_FONT, "handlelength": 1.3}
    look |= {"handletextpad": 0.5, "columnspacing": 1.2}
    if last in (None, ax):
        # It must clear any ticks and their title.
        pad = 3.5 if ax.axison else 0.5
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": pad}
        made = ax.legend(handles, texts, **below, **look)
    else:
        where = "outside lower center" if ax.figure.get_constrained_layout() else "lower center"
        made = ax.figure.legend(handles, texts, loc=where, **look)
    for text in made.get_texts():
        text.set(**LITERAL)
