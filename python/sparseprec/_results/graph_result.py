"""The result of a search for the best graph, and what its gap means."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sparseprec._base.dense import SMALL, dense_property
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints, no_edges
from sparseprec._input.covariance import Covariance, check_covariance
from sparseprec._results.evidence import EdgeEvidence, toggle_each
from sparseprec._results.evidence.fitted import Fitted
from sparseprec._results.evidence.source import checksum, require_same
from sparseprec._results.factors import FACTORS_ARE_FIXED, is_residual
from sparseprec._results.result import Result
from sparseprec._results.summary import Summary, summarise_search

PASS_S = "Pass the S that was solved; an estimator has it as input_covariance_."


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GraphResult(Result):
    """A `Result` that also says what is proved about the best graph.

    Attributes
    ----------
    proved_in : ndarray of shape (m, 2)
        Edges proved to be in every optimal graph.
    empty_objective : float
        The objective of the graph with no edges.
    edges, objective, lower_bound, status, problem, seconds, counters, history, certificate
        As in `Result`.

    Examples
    --------
    >>> from sparseprec import GraphResult, best_graph, datasets
    >>> S = datasets.make_chain(4, 500).correlation
    >>> result = best_graph(S, k=3, n_samples=500)
    >>> isinstance(result, GraphResult), result.ebic_gap < 0.001, round(result.proved_share, 3)
    (True, True, 1.0)
    """

    empty_objective: float
    proved_in: Ints = field(default_factory=no_edges)
    # The pairs not proved out, which are far fewer than those that are. None for all.
    _possible: Ints | None = None
    # S, or the samples of a wide S: shared with the solver's caller, and never copied.
    _matrix: Floats | None = None
    _samples: Floats | None = None
    _checksum: float | None = None
    # Whether `problem.big_m` was derived from S, and holds for the best graphs only.
    _is_big_m_safe: bool = False
    # Those of the hidden factors whose residual covariance was solved, in its units.
    _loadings: Floats | None = None

    def _found_for(self, S: Covariance) -> Self:
        if S.is_wide and S.samples is None:
            return self
        matrix = None if S.is_wide else S.matrix
        return replace(self, _matrix=matrix, _samples=S.samples, _checksum=checksum(S))

    def __getstate__(self) -> dict[str, Any]:
        is_small = self.problem.size <= SMALL
        return super().__getstate__() | {
            "_matrix": self._matrix if is_small else None,
            "_samples": None,
        }

    def edge_evidence(
        self, S: Any = None, *, pairs: Any = None, method: str = "auto", threads: int | None = None
    ) -> EdgeEvidence:
        """Return the change in the criterion when each pair is toggled and the rest refitted.

        Hidden factors are held fixed, and a warning says so.

        Parameters
        ----------
        S : array-like of shape (p, p), optional
            The matrix that was solved, which is checked. A result refers to its own, but a pickle
            holds it only up to 100 variables.
        pairs : pairs of indices or names, optional
            All by default.
        method : {"auto", "exact", "approximate"}
            "exact" refits for each pair, and "approximate" uses a quadratic model of the loss.
            "auto" spends about ten seconds' work on refits, on the closest calls if not on all.
        threads : int, optional
            All cores by default.

        Returns
        -------
        EdgeEvidence
        """
        big_m = None if self._is_big_m_safe else self.problem.big_m
        fitted = Fitted(self._covariance(S), self._parts, big_m, self.problem.ridge)
        try:
            return toggle_each(fitted, self.problem, pairs, method, Run(threads=threads))
        except Interrupted:
            # The partial result belongs to one step, and is no evidence.
            raise Interrupted from None

    @property
    def _solved(self) -> Covariance:
        """S, unchecked, of a result that still holds it."""
        return Covariance(self._matrix, samples=self._samples)

    def _covariance(self, given: Any) -> Covariance:
        if given is not None:
            S, remedy = check_covariance(given), PASS_S
        elif self._matrix is None and self._samples is None:
            raise InputError(f"This result does not hold its S. {PASS_S}")
        else:
            S = self._solved
            remedy = f"Its array was changed after the solve. {PASS_S}"
        require_same(S, self, self._checksum, remedy)
        return S

    @dense_property
    def proved_out(self) -> Ints:
        """The pairs i < j proved to be in no optimal graph, as an m x 2 array."""
        if self._possible is None:
            return no_edges()
        is_out = ~np.tri(self.problem.size, dtype=bool)
        is_out[tuple(self._possible.T)] = False
        return np.argwhere(is_out).astype(np.int64)

    @property
    def ebic_gap(self) -> float | None:
        """``n * gap``, in EBIC points if edges have EBIC's price; None where n is not known."""
        return None if self.problem.n_samples is None else self.problem.n_samples * self.gap

    @property
    def proved_share(self) -> float:
        """The least share, from 0 to 1, of the best possible gain over the empty graph."""
        gain = self.empty_objective - self.objective
        if gain <= self.problem.tol:
            return float(self.status == "optimal")
        return gain / (gain + self.gap)

    def _summary(self) -> Summary:
        summary = summarise_search(self)
        if not is_residual(self.problem):
            return summary
        # edge_intervals knows of no factors.
        advice = [line.replace("edge_intervals or ", "") for line in summary.advice]
        return replace(summary, proved=f"{summary.proved} {FACTORS_ARE_FIXED}", advice=advice)
