from typing import TypedDict, type_check_only

from sparseprec._native import Run
from sparseprec._types import Floats, Ints, SparseParts

class SolverError(ValueError): ...

@type_check_only
class RawSolution(TypedDict):
    diagonal: Floats
    edges: Ints
    values: Floats
    objective: float
    lower_bound: float
    status: str
    counters: dict[str, int]
    dual: Floats | None

def sparse_inverse(options: Run, precision: SparseParts) -> Floats: ...
def graphical_lasso(
    options: Run, s: Floats, alpha: float | Floats, settings: object, start: SparseParts | None
def fit_graph(
    options: Run,
    s: Floats,
    edges: Ints,
    big_m: float | Floats | None,
    ridge: float,
    tol: float,
    with_dual: bool,
) -> RawSolution: ...
