"""How much an estimator's edges, weights and centralities change when the rows are resampled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from sparseprec._analysis import case_dropping as dropping
from sparseprec._analysis.adjustment import check_level
from sparseprec._analysis.refits import Refitter, run_refits
from sparseprec._base.checks import check_choice, check_number
from sparseprec._base.dense import dense_property, without_dense
from sparseprec._base.errors import InputError
from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._estimators.resamples import (
    draw_rows,
    edge_frequencies,
    generator_of,
    resample_size,
    take_rows,
)
from sparseprec._input.samples import Dataset
from sparseprec._results.pair_tables import (
    SHOWN_ROWS,
    Table,
    pair_keys,
    pair_matrix,
    pair_table,
    table_lines,
    weights_at,
)
from sparseprec._results.weights import partial_correlations

DEFAULT_SHARES = {"subsample": 0.5, "bootstrap": 1.0}
# Quantiles are taken over blocks of about this many weights.
BLOCK_ENTRIES = 1 << 22


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EdgeStability(Stored):
    """The answer of `edge_stability`.

    Attributes
    ----------
    edges : ndarray of shape (m, 2)
        Each pair that was ever chosen, the most frequent first.
    frequencies : ndarray of shape (m,)
        The share of refits that chose it.
    size : int
        The number of variables.
    names : tuple of str or None
        The variables' names, if X had any.
    n_resamples, sample_size : int
        The number of refits, and the rows in each.
    method : {"subsample", "bootstrap"}
        How the rows were drawn.
    weights : ndarray of shape (m,)
        Each edge's partial correlation in a refit to all the rows, or 0 if it is absent there.
    lower, upper : ndarray of shape (m,)
        The range that holds the middle share `level` of the refits' weights. It shows how much
        the estimate varies, shrinkage and selection included. It is no confidence interval: for
        those, see `edge_intervals`.
    level : float
        That share. This and the four attributes before it are None in a pickle of format 1.
    dropped : ndarray of shape (10,), or None without ``case_dropping``
        The shares of the rows that were dropped.
    centrality_correlations : dict of ndarray of shape (10, refits), or None
        For each centrality and share, how the refits correlate with the fit to all the rows. NaN
        if that gives every variable the same value.

    Examples
    --------
    >>> from sparseprec import EdgeStability, SparsePrecision, datasets, edge_stability
    >>> X = datasets.make_chain(4, 500).samples
    >>> found = edge_stability(SparsePrecision(k=3), X, n_resamples=5)
    >>> isinstance(found, EdgeStability), found.matrix[0].tolist()
    (True, [0.0, 1.0, 0.0, 0.0])
    """

    edges: Ints
    frequencies: Floats
    size: int
    names: tuple[str, ...] | None
    n_resamples: int
    sample_size: int
    method: str | None = None
    weights: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    level: float | None = None
    dropped: Floats | None = None
    centrality_correlations: dict[str, Floats] | None = None

    def __dir__(self) -> list[str]:
        return without_dense(super().__dir__(), self, self.size)

    @dense_property
    def matrix(self) -> Floats:
        """The frequencies as a symmetric p x p array, with a zero diagonal."""
        return pair_matrix(self.size, self.edges, self.frequencies, 0.0)

    @property
    def cs_coefficients(self) -> dict[str, float] | None:
        """For each centrality, bootnet's CS coefficient; None without ``case_dropping``.

        It is the largest share dropped at which over 95% of the refits correlate above 0.7 with
        the fit to all the rows.
        """
        if self.dropped is None or self.centrality_correlations is None:
            return None
        found = self.centrality_correlations.items()
        return {name: dropping.cs_coefficient(self.dropped, values) for name, values in found}

    def stable_edges(self, threshold: float) -> Ints:
        """Return the edges that at least this share of the refits chose.

        Parameters
        ----------
        threshold : float
            The share, above 0 and at most 1.
        """
        if check_number(threshold, "threshold", positive=True) > 1:
            raise InputError(f"threshold is a share, at most 1, not {threshold}.")
        return self.edges[self.frequencies >= threshold]

    def edge_table(self) -> dict[str, np.ndarray]:
        """Return the columns "source", "target", "frequency", "weight", "lower" and "upper".

        The most frequent edge comes first, and of equally frequent ones the strongest.
        """
        return self._table(None)

    def _table(self, count: int | None) -> Table:
        columns, strengths = {"frequency": self.frequencies}, np.zeros(len(self.edges))
        if self.weights is not None and self.lower is not None and self.upper is not None:
            columns |= {"weight": self.weights, "lower": self.lower, "upper": self.upper}
            strengths = np.abs(self.weights)
        order = np.lexsort((-strengths, -self.frequencies))
        return pair_table(self.edges, self.names, columns, order[:count])

    def __repr__(self) -> str:
        drawn = {"bootstrap": "bootstrap samples", "subsample": "subsamples"}.get(self.method or "")
        lines = [
            f"edge_stability: {self.size} variables, {self.n_resamples} {drawn or 'resamples'} of "
            f"{self.sample_size} rows",
            f"  {len(self.edges):,} edges were ever chosen, {len(self.stable_edges(0.9)):,} of "
            "them in at least 90% of the refits.",
        ]
        if self.level is not None and len(self.edges):
            lines.append(
                f"  lower and upper hold {100 * self.level:g}% of the refits' weights, and are no "
                "confidence interval."
            )
        if coefficients := self.cs_coefficients:
            flat = [name for name, value in coefficients.items() if np.isnan(value)]
            known = [f"{name} {at:.2f}" for name, at in coefficients.items() if name not in flat]
            if known:
                lines.append(f"  CS coefficients: {', '.join(known)}")
            if flat:
                lines.append(f"  No CS coefficient, as all variables tie: {', '.join(flat)}")
        return "\n".join([*lines, *table_lines(self._table(SHOWN_ROWS), len(self.edges))])


@public
def edge_stability(
    estimator: Any,
    X: Any,
    *,
    method: str = "subsample",
    n_resamples: int = 100,
    sample_size: float | None = None,
    level: float = 0.95,
    case_dropping: bool | Sequence[str] = False,
    sample_weight: Any = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
) -> EdgeStability:
    """Refit an estimator on resampled rows, and see how its edges and their weights vary.

    Parameters
    ----------
    estimator : estimator
        One of this package's, or any scikit-learn estimator that sets ``precision_``. It is not
        changed. Its tuning and its ``time_limit`` apply to each refit.
    X : array-like or data frame of shape (n, p)
        The samples.
    method : {"subsample", "bootstrap"}
        Draw rows without replacement, or with. Repeated rows make a bootstrap choose more edges.
    n_resamples : int
        The number of refits.
    sample_size : int or float, optional
        The rows in each resample, or their share: by default half for "subsample", else all.
    level : float
        The share of the refits' weights that each range holds.
    case_dropping : bool or list of str
        Also test the centralities, or those listed: "strength", "expected_influence",
        "betweenness", "closeness". Ten shares of the rows, from 5% to 75%, are dropped in
        ``n_resamples`` further refits, with at least 20 for each share.
    sample_weight : array-like of shape (n,), optional
        Rows are drawn alike, and keep their weights.
    random_state : int, NumPy generator or None
        What draws the rows. With None, each call draws others.
    n_jobs : int, optional
        Refits to run at once. The answer does not depend on it.

    Returns
    -------
    EdgeStability

    References
    ----------
    Meinshausen and Bühlmann (2010), Stability selection. JRSS B 72.

    Examples
    --------
    >>> from sparseprec import SparsePrecision, datasets, edge_stability
    >>> X = datasets.make_chain(4, 500).samples
    >>> edge_stability(SparsePrecision(), X, n_resamples=10).stable_edges(0.8).tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    check_choice(method, "method", DEFAULT_SHARES)
    level, measures = check_level(level), dropping.check_measures(case_dropping)
    refitter = Refitter(estimator)
    data, rng = refitter.read(X, sample_weight), generator_of(random_state)
    n = len(data.require_samples("Resampling"))
    size = resample_size(DEFAULT_SHARES[method] if sample_size is None else sample_size, n)
    resamples = draw_rows(n, size, n_resamples, rng, replace=method == "bootstrap")
    remainders = dropping.draw_remainders(n, len(resamples), rng) if measures else []
    refitter.check(data)
    whole, *fits = run_refits(partial(_refit, refitter, data), [np.arange(n), *resamples], n_jobs)
    edges, frequencies = edge_frequencies([parts[1] for parts in fits])
    lower, upper = _weight_quantiles(fits, edges, [(1 - level) / 2, (1 + level) / 2])
    correlations = None
    if measures:
        correlations = dropping.correlate_centralities(
            refitter, data, whole, measures, remainders, n_jobs
        )
    order = np.argsort(-frequencies, kind="stable")
    return EdgeStability(
        edges=edges[order],
        frequencies=frequencies[order],
        size=data.size,
        names=data.names,
        n_resamples=len(resamples),
        sample_size=size,
        method=method,
        weights=weights_at(whole, edges)[order],
        lower=lower[order],
        upper=upper[order],
        level=level,
        dropped=dropping.DROPPED.copy() if measures else None,
        centrality_correlations=correlations,
    )


def _refit(refitter: Refitter, data: Dataset, rows: Ints) -> SparseParts:
    return refitter.fit(take_rows(data, rows))[0]


def _weight_quantiles(fits: Sequence[SparseParts], edges: Ints, shares: list[float]) -> Floats:
    """Return quantiles of R's type 6, a column for each of the sorted edges. Absent means 0."""
    rows = np.searchsorted(pair_keys(edges), pair_keys(np.concatenate([fit[1] for fit in fits])))
    columns = np.repeat(np.arange(len(fits)), [len(fit[1]) for fit in fits])
    values = np.concatenate([partial_correlations(fit) for fit in fits])
    weights = sparse.csr_array((values, (rows, columns)), shape=(len(edges), len(fits)))
    quantiles, height = np.empty((len(shares), len(edges))), max(BLOCK_ENTRIES // len(fits), 1)
    for top in range(0, len(edges), height):
        block = weights[top : top + height].toarray()
        quantiles[:, top : top + height] = np.quantile(block, shares, axis=1, method="weibull")
    return quantiles
