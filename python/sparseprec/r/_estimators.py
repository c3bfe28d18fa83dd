"""R's estimators, with our conventions: S divides by n, and the diagonal is not penalised."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from sparseprec._base.checks import DEFAULT_TOL, check_flag, check_number
from sparseprec._base.public import public
from sparseprec._base.run import Run
from sparseprec._base.types import Floats, sparse_parts
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.likelihood import ebic_edge_cost
from sparseprec._input.samples import Dataset
from sparseprec._proofs.duality import graphical_lasso_bound
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result
from sparseprec.r._embedded import evaluate, require_package

if TYPE_CHECKING:
    from sparseprec._core import RawSolution


class Peer(PrecisionEstimator):
    """The objective and the bound of `result_` are computed here, from R's matrix."""

    _package: ClassVar[str]

    def _run(self, data: Dataset, problem: Problem) -> tuple[Floats, Problem]:
        """Return R's precision matrix, and the problem that it answers."""
        raise NotImplementedError

    def _solve(self, data: Dataset) -> Result:
        require_package(self._package)
        problem = Problem(
            kind=type(self).__name__,
            method=f"R's {self._package}",
            size=data.size,
            names=data.names,
            n_samples=data.n_samples,
            tol=DEFAULT_TOL,
        )
        S, run = data.covariance.matrix, Run()
        found, problem = self._run(data, problem)
        seconds, precision = run.seconds, (found + found.T) / 2
        diagonal, edges, values = sparse_parts(precision)
        objective, bound = objective_and_bound(S, precision, problem)
        raw: RawSolution = {
            "diagonal": diagonal,
            "edges": edges,
            "values": values,
            "objective": objective,
            "lower_bound": bound,
            "status": "unproved",
            "counters": {},
            "dual": None,
        }
        return replace(Result._from_core(raw, problem, run), seconds=seconds)


def objective_and_bound(S: Floats, T: Floats, problem: Problem) -> tuple[float, float]:
    """Return the objective at T, infinite unless T is definite, and the lasso's bound from it."""
    try:
        log_det = 2 * np.log(np.linalg.cholesky(T).diagonal()).sum()
    except np.linalg.LinAlgError:
        return math.inf, -math.inf
    fit = float(np.vdot(S, T) - log_det) + problem.edge_cost * np.count_nonzero(np.triu(T, 1))
    if problem.alpha is None:
        return float(fit), -math.inf
    alpha = problem.alpha * (1 - np.eye(len(S)) * (not problem.penalize_diagonal))
    statement = {
        "alpha": alpha,
        "penalize_diagonal": True,
        "min_eigenvalue": 0,
        "max_eigenvalue": None,
    }
    inverse, bound = np.linalg.inv(T), -math.inf
    for W in (inverse, np.where(T != 0, S + alpha * np.sign(T), inverse)):
        try:
            bound = max(bound, graphical_lasso_bound(S, statement, (W + W.T) / 2))
        except np.linalg.LinAlgError:
            continue
    return float(fit + np.vdot(alpha, np.abs(T))), bound


def _check_alpha(alpha: Any) -> float:
    return check_number(alpha, "alpha", finite=True)


@public
@dataclass(eq=False, repr=False)
class Glasso(Peer):
    """The graphical lasso by ``glasso::glasso``.

    Parameters
    ----------
    alpha : float
        The penalty, as in `sparseprec.graphical_lasso`.
    penalize_diagonal : bool
        Whether the diagonal is penalised, as it is by default in R.
    thr : float
        R's own threshold for stopping, on the mean change of an entry.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.
    standardize
        As in `SparsePrecision`.

    Examples
    --------
    >>> from sparseprec import datasets, r
    >>> X = datasets.make_chain(4, 500).samples
    >>> r.Glasso(0.3, standardize=True).fit(X).edges_.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """

    _package = "glasso"
    alpha: float = 0.01
    _: KW_ONLY
    penalize_diagonal: bool = False
    thr: float = 1e-4

    def _run(self, data: Dataset, problem: Problem) -> tuple[Floats, Problem]:
        alpha, diagonal = (
            _check_alpha(self.alpha),
            check_flag(self.penalize_diagonal, "penalize_diagonal"),
        )
        code = "glasso::glasso(S, alpha, thr = thr, penalize.diagonal = diagonal == 1)$wi"
        found = evaluate(
            code, S=data.covariance.matrix, alpha=alpha, thr=self.thr, diagonal=diagonal
        )
        return found, replace(problem, alpha=alpha, penalize_diagonal=diagonal)


@public
@dataclass(eq=False, repr=False)
class Huge(Peer):
    """``huge::huge``. It always penalises the diagonal, which is undone by lowering that of S.

    Parameters
    ----------
    alpha : float
        The penalty, as in `sparseprec.graphical_lasso`.
    penalize_diagonal : bool
        Whether the diagonal is penalised, as it is by default in R.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.
    standardize
        As in `SparsePrecision`.

    Examples
    --------
    >>> from sparseprec import datasets, r
    >>> X = datasets.make_chain(4, 500).samples
    >>> r.Huge(0.3, standardize=True).fit(X).edges_.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """

    _package = "huge"
    alpha: float = 0.01
    _: KW_ONLY
    penalize_diagonal: bool = False

    def _run(self, data: Dataset, problem: Problem) -> tuple[Floats, Problem]:
        alpha, diagonal = (
            _check_alpha(self.alpha),
            check_flag(self.penalize_diagonal, "penalize_diagonal"),
        )
        S = data.covariance.matrix - (not diagonal) * alpha * np.eye(data.size)
        code = "as.matrix(huge::huge(S, alpha, method = 'glasso', verbose = FALSE)$icov[[1]])"
        return evaluate(code, S=S, alpha=alpha), replace(
            problem, alpha=alpha, penalize_diagonal=diagonal
        )


@dataclass(eq=False, repr=False)
class _ByEbic(Peer):
    """qgraph works on correlations; the answer is scaled back to S."""

    _package = "qgraph"
    _code: ClassVar[str]
    ebic_gamma: float = 0.5
    _: KW_ONLY
    standardize: bool = True

    def _run(self, data: Dataset, problem: Problem) -> tuple[Floats, Problem]:
        cost, S = ebic_edge_cost(data, self.ebic_gamma), data.covariance.matrix
        scales = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
        found = evaluate(self._code, S=S / scales, n=data.n_samples, gamma=self.ebic_gamma)
        return found / scales, replace(problem, edge_cost=cost)


@public
@dataclass(eq=False, repr=False)
class EBICGlasso(_ByEbic):
    """``qgraph::EBICglasso``. The objective of `result_` is its EBIC divided by n.

    Parameters
    ----------
    ebic_gamma : float
        EBIC's price for the number of variables; 0 gives BIC.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.
    standardize
        As in `SparsePrecision`.

    Examples
    --------
    >>> from sparseprec import datasets, r
    >>> X = datasets.make_chain(4, 500).samples
    >>> r.EBICGlasso().fit(X).precision_.shape
    (4, 4)
    """

    _code = "qgraph::EBICglasso(S, n, gamma, returnAllResults = TRUE, verbose = FALSE)$optwi"


@public
@dataclass(eq=False, repr=False)
class GgmModSelect(_ByEbic):
    """``qgraph::ggmModSelect``: a stepwise search on the objective of `SparsePrecision`.

    Parameters
    ----------
    ebic_gamma : float
        EBIC's price for the number of variables; 0 gives BIC.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.
    standardize
        As in `SparsePrecision`.

    Examples
    --------
    >>> from sparseprec import datasets, r
    >>> X = datasets.make_chain(4, 500).samples
    >>> import contextlib, io
    >>> with contextlib.redirect_stdout(io.StringIO()):  # qgraph prints progress bars.
    ...     model = r.GgmModSelect().fit(X)
    >>> model.edges_.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """

    # It returns partial correlations, so its graph is refitted as it does itself.
    _code = """{
        graph <- qgraph::ggmModSelect(S, n, gamma, verbose = FALSE)$graph
        zero <- which(graph == 0 & upper.tri(graph), arr.ind = TRUE)
        suppressWarnings(glasso::glasso(S, 0, zero = if (nrow(zero)) zero, thr = 1e-9))$wi
    }"""


@public
@dataclass(eq=False, repr=False)
class Clime(Peer):
    """``clime::clime`` by the simplex method. The objective of `result_` is the Gaussian fit.

    Parameters
    ----------
    alpha : float
        The width of the constraint, as in `sparseprec.clime`.
    perturb : bool
        Add to the diagonal of S until its condition number is at most p.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.
    standardize
        As in `SparsePrecision`.

    Examples
    --------
    >>> from sparseprec import datasets, r
    >>> X = datasets.make_chain(4, 500).samples
    >>> r.Clime(0.2).fit(X).precision_.shape
    (4, 4)
    """

    _package = "clime"
    alpha: float = 0.1
    _: KW_ONLY
    perturb: bool = False

    def _run(self, data: Dataset, problem: Problem) -> tuple[Floats, Problem]:
        code = """clime::clime(S, alpha, sigma = TRUE, standardize = FALSE, perturb = perturb == 1,
            linsolver = "simplex")$Omegalist[[1]]"""
        values = {"alpha": _check_alpha(self.alpha), "perturb": check_flag(self.perturb, "perturb")}
        return evaluate(code, S=data.covariance.matrix, **values), problem


@public
@dataclass(eq=False, repr=False)
class Flare(Peer):
    """CLIME by ``flare::sugm``. The objective of `result_` is the Gaussian fit.

    Parameters
    ----------
    alpha : float
        The width of the constraint, as in `sparseprec.clime`.
    covariance, n_samples, correlation, ordinal, missing, constant, assume_centered, repair
        How X becomes S, as in `SparsePrecision`.
    standardize
        As in `SparsePrecision`.

    Examples
    --------
    >>> from sparseprec import datasets, r
    >>> X = datasets.make_chain(4, 500).samples
    >>> r.Flare(0.2).fit(X).precision_.shape
    (4, 4)
    """

    _package = "flare"
    alpha: float = 0.1

    def _run(self, data: Dataset, problem: Problem) -> tuple[Floats, Problem]:
        code = """flare::sugm(S, alpha, method = "clime", perturb = FALSE,
            verbose = FALSE)$icov[[1]]"""
        return evaluate(code, S=data.covariance.matrix, alpha=_check_alpha(self.alpha)), problem
