"""The description of a problem that was solved."""

from dataclasses import dataclass
from typing import Any

from sparseprec._base.pickles import Stored
from sparseprec._base.public import public
from sparseprec._base.types import Floats


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Stored):
    """What a result answers. Fields that do not apply to ``kind`` keep their defaults.

    Attributes
    ----------
    kind : str
        The function that solved it, such as "best_graph".
    method : str
        The engine, solver, rule or penalty that was used.
    size : int
        The number of variables.
    names, n_samples
        The variables' names and the number of samples, where known.
    matrix : str or None
        In words, the matrix that objective and gap are about, where an estimator solved for
        another one than the samples' covariance or correlations.
    k, edge_cost, big_m, ridge, structure
        As in `best_graph`. For ``big_m="safe"``, the limits that were derived.
    alpha, penalize_diagonal, eigenvalue_bounds
        As in `graphical_lasso`.
    coupling, weights
        As in `joint_graphical_lasso`.
    group : str or None
        For one graph of a joint fit, the label of its group.
    rank_penalty : float or None
        As in `latent_graphical_lasso`.
    tol, rel_tol : float
        An answer is optimal when ``gap <= max(tol, rel_tol * abs(objective))``.

    Examples
    --------
    >>> from sparseprec import Problem, best_graph, datasets
    >>> S = datasets.make_chain(4, 500).correlation
    >>> problem = best_graph(S, k=3).problem
    >>> isinstance(problem, Problem), problem.kind, problem.method, problem.k
    (True, 'best_graph', 'branch', 3)
    """

    kind: str
    method: str
    size: int
    names: tuple[str, ...] | None = None
    n_samples: int | None = None
    matrix: str | None = None
    k: int | None = None
    edge_cost: float = 0.0
    big_m: float | Floats | None = None
    ridge: float = 0.0
    structure: Any = None
    alpha: float | Floats | None = None
    penalize_diagonal: bool = False
    eigenvalue_bounds: tuple[float, float] | None = None
    tol: float = 0.0
    rel_tol: float = 0.0
    # A pickle that lacks these opens with their defaults.
    coupling: float | None = None
    weights: tuple[float, ...] | None = None
    group: str | None = None
    rank_penalty: float | None = None

    def _tolerance(self, objective: float) -> float:
        """Return the widest gap at which an answer with this objective is optimal."""
        return max(self.tol, self.rel_tol * abs(objective))
