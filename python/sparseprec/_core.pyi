from collections.abc import Callable
from typing import Any, TypedDict, type_check_only

from sparseprec._base.run import Run
from sparseprec._base.types import Floats, Ints, SparseParts
from sparseprec._graph.problem import GraphProblem
from sparseprec._graph.tree import TreeSettings
from sparseprec._penalized.spectral import Model

VERSION: str

class SolverError(ValueError): ...
class LassoTrail: ...

@type_check_only
class RawBounds(TypedDict):
    objective: float
    lower_bound: float
    status: str
    counters: dict[str, int]

@type_check_only
class RawSolution(RawBounds):
    diagonal: Floats
    edges: Ints
    values: Floats
    dual: Floats | None

@type_check_only
class RawGraph(RawSolution):
    proved_in: Ints
    possible: Ints | None
    records: dict[str, Any] | None

def best_graph(
    options: Run, problem: GraphProblem, settings: TreeSettings, start: Ints | None
) -> RawGraph: ...
def search_of_samples(
    options: Run, problem: GraphProblem, effort: str, start: Ints | None
) -> RawSolution: ...
def search_of_inverse(
    options: Run, problem: GraphProblem, precision: SparseParts, effort: str, start: Ints | None
) -> RawSolution: ...
def sparse_inverse(options: Run, precision: SparseParts) -> Floats: ...
def sparse_log_det(precision: SparseParts) -> float: ...
def empty_objective(variances: Floats, ridge: float, caps: Floats | None) -> float: ...
def graphical_lasso(
    options: Run,
    s: Floats,
    alpha: float | Floats,
    settings: object,
    start: SparseParts | None,
    trail: LassoTrail | None,
) -> RawSolution: ...
def small_lasso_path(
    options: Run, s: Floats, alphas: list[float], settings: object
) -> list[RawSolution]: ...
def small_lasso_losses(
    options: Run, s: Floats, alphas: list[float], settings: object
) -> list[tuple[float, int]]: ...
def entry_bounds(options: Run, s: Floats, objective: float) -> tuple[Floats, Floats]: ...
def fit_graph(
    options: Run,
    s: Floats,
    edges: Ints,
    big_m: float | Floats | None,
    ridge: float,
    tol: float,
    with_dual: bool,
    solver: str = ...,
) -> RawSolution: ...

@type_check_only
class RawColumns(TypedDict):
    counts: Ints
    rows: Ints
    values: Floats
    objective: float
    lower_bound: float

@type_check_only
class RawColumnPath(TypedDict):
    points: list[RawColumns]
    least_alphas: Floats
    iterations: int
    status: str

def clime(options: Run, s: Floats, alphas: list[float]) -> RawColumnPath: ...
def neighborhoods(options: Run, s: Floats, alphas: list[float], tol: float) -> RawColumnPath: ...
def scaled_lasso_supports(options: Run, s: Floats, level: float) -> list[list[int]]: ...
def spectral_lasso(
    options: Run, model: Model, method: str, tol: float, guess: Floats | None
) -> RawSolution: ...
def projected_covariance(
    options: Run, project: Callable[[Floats], Floats], start: Floats, tol: float
) -> RawSolution: ...
def graphical_lasso_of_samples(
    options: Run,
    samples: Floats,
    alpha: float,
    settings: object,
    start: SparseParts | None,
    trail: LassoTrail | None,
) -> RawSolution: ...
def strongest_of_samples(options: Run, samples: Floats, count: int) -> Floats: ...

@type_check_only
class RawJoint(RawBounds):
    precisions: list[SparseParts]

@type_check_only
class RawLatent(RawSolution):
    loadings: Floats

def joint_graphical_lasso(
    options: Run,
    covariances: list[Floats],
    weights: list[float],
    alpha: float,
    coupling: float,
    penalty: str,
    tol: float,
    start: list[SparseParts] | None,
    memory: float = ...,
) -> RawJoint: ...
def latent_graphical_lasso(
    options: Run,
    s: Floats,
    alpha: float,
    rank_penalty: float,
    tol: float,
    start: tuple[SparseParts, Floats] | None,
) -> RawLatent: ...

class Subproblems:
    def __init__(self, problem: GraphProblem, acyclic: bool, tol: float) -> None: ...
    def assume_caps(self, caps: Floats) -> None: ...
    def fit(
        self, options: Run, edges: Ints
    ) -> tuple[RawSolution, tuple[float, Floats], Floats, int]: ...
    def widen(
        self, options: Run, edges: Ints, free: Ints, target: float, work_limit: int
    ) -> tuple[Ints, int]: ...
    def relax(
        self, options: Run, region: tuple[Ints, Ints, int], cutoff: float, work_limit: int
    ) -> tuple[tuple[float, Floats] | None, int]: ...

def cut_bounds(
    constant: float, gains: Floats, budget: int, edge_cost: float
) -> tuple[float, Floats, Floats]: ...
def kruskal(options: Run, problem: GraphProblem, min_edges: int) -> RawSolution: ...
def latent_correlations(
    options: Run, columns: Floats, thresholds: list[list[float]], weights: Floats
) -> Floats: ...
def em_covariance(
    options: Run,
    samples: Floats,
    weights: Floats,
    is_centred: bool,
    prior_share: float,
    tol: float,
    most_steps: int,
) -> tuple[list[float], Floats, Floats] | None: ...
