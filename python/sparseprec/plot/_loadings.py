"""The loadings of hidden factors, as bars on a common list of variables."""

from typing import Any

import numpy as np

from sparseprec._base.checks import check_count
from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._base.types import Floats
from sparseprec._results.drawing.labels import shortened
from sparseprec._results.drawing.style import NEGATIVE, POSITIVE, marks_of
from sparseprec._results.groups import GivenGroups, read_groups
from sparseprec._results.latent import LatentResult
from sparseprec.plot._shared import (
    LITERAL,
    from_matplotlib,
    legend,
    name_rows,
    names_of,
    panels,
    rows_inches,
)

# More variables than this go without their names.
MOST_NAMED = 60


@public
def loadings(fit: Any, *, groups: GivenGroups = None, max_factors: int = 6, ax: Any = None) -> Any:
    """Draw each variable's correlation with each hidden factor, with a panel for each factor.

    Any rotation of the factors fits as well, so one factor need not have a meaning of its own.
    Those beyond an estimator's ``n_strong_factors_`` are marked "weak".

    Parameters
    ----------
    fit : LatentResult, or a fitted estimator that has ``loadings_``
        What to draw. Another library's loadings are drawn as they are.
    groups : sequence or mapping, optional
        As for `network`. The variables are ordered and coloured by group. By default they keep
        their own order, and the colour is the sign.
    max_factors : int
        Only the first so many are shown.
    ax : sequence of matplotlib axes, optional
        One for each factor that is shown. By default, a new figure.

    Returns
    -------
    ndarray of axes

    Examples
    --------
    >>> from sparseprec import datasets, latent_graphical_lasso, plot
    >>> S = datasets.make_factors(20, 2000, factors=2).correlation
    >>> [ax.get_title() for ax in plot.loadings(latent_graphical_lasso(S, 0.1, 0.3))]
    ['factor 1', 'factor 2']
    """
    values, names, unit = _read(fit)
    (size, rank), most = values.shape, check_count(max_factors, "max_factors", 1)
    if not rank:
        raise InputError("The fit has no hidden factor, so there are no loadings to draw.")
    given = None if groups is None else read_groups(groups, names)
    order, count = np.arange(size), min(rank, most)
    if given is not None:
        order = np.argsort(given.codes % (len(given.names) + 1), kind="stable")
    width, is_named = 1.6 + 1.6 * count, size <= MOST_NAMED
    row = panels(ax, count, width, rows_inches(size if is_named else 40))
    limit = 1.05 * np.abs(values[:, :count]).max()
    strong = getattr(fit, "n_strong_factors_", None)
    for factor, panel in enumerate(row):
        column = values[order, factor]
        colours = np.where(column > 0, POSITIVE, NEGATIVE).tolist()
        if given is not None:
            colours = np.array([mark.fill for mark in marks_of(given)])[given.codes[order]].tolist()
        panel.barh(range(size), column, 0.75 if is_named else 1, color=colours, linewidth=0)
        panel.axvline(0, color="0.4", lw=0.8)
        shown = [shortened(names[at]) if factor == 0 else "" for at in order] if is_named else []
        name_rows(panel, shown)
        panel.set(xlim=(-limit, limit), ylim=(size - 0.3, -0.7), xlabel=unit)
        panel.locator_params(axis="x", nbins=3)
        title = f"factor {factor + 1}{f' of {rank}' if count < rank else ''}"
        is_weak = strong is not None and factor >= strong
        panel.set_title(f"{title} (weak)" if is_weak else title, fontsize=10)
    if not is_named:
        row[0].set_ylabel(f"{size} variables")
    if given is not None and not is_named:
        # Colours repeat among many groups, so each block is named where it stands.
        blocks = {code: np.flatnonzero(given.codes[order] == code) for code in set(given.codes)}
        titles = [shortened(marks_of(given)[code].name) for code in blocks]
        row[0].set_yticks([rows.mean() for rows in blocks.values()], titles, **LITERAL)
    elif given is not None:
        codes = [code for code in (*range(len(given.names)), -1) if code in given.codes]
        marks = [marks_of(given)[code] for code in codes]
        patches = [from_matplotlib("patches").Patch(color=mark.fill) for mark in marks]
        legend(row[0], patches, [mark.name for mark in marks], width, row[-1])
    return row


def _read(fit: Any) -> tuple[Floats, list[str], str]:
    """Return the values to draw, the variables' names, and what the values are."""
    if isinstance(fit, LatentResult):
        spread = np.sqrt(fit.observed_covariance.diagonal())
        return fit.loadings / spread[:, None], names_of(fit), "correlation"
    if getattr(fit, "loadings_", None) is None:
        raise InputError(
            f"Need a LatentResult or a fitted estimator with loadings_, not {type(fit).__name__}."
        )
    values = np.asarray(fit.loadings_, dtype=np.float64)
    names = list(map(str, getattr(fit, "feature_names_in_", range(len(values)))))
    if hasattr(fit, "_spread"):
        return values / fit._spread[:, None], names, "correlation"
    return values, names, "loading"
