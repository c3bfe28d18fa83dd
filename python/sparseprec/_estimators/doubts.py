"""What a finished fit shows to be amiss: an empty graph, or a choice at the end of its grid."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sparseprec._base.errors import name_variables
from sparseprec._base.types import Floats
from sparseprec._input.covariance import Covariance, mean_products
from sparseprec._input.diagnosis import dependence
from sparseprec._input.diagnosis.counts import LEAST_ROWS
from sparseprec._input.samples import Dataset
from sparseprec._results.factors import is_residual
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result

# An empty graph is in doubt only if independent variables show its strongest correlation less
# often than this.
LEVEL = 1e-6
# Without n, a correlation of this size counts.
PLAIN_CORRELATION = 0.3
# That correlation is sought among this many columns.
MOST_COLUMNS = 300
# A penalty is in other units than the correlations when the variances are below this.
SMALL_UNIT = 0.25
# A penalty above this, on the scale of the correlations, still removes real edges.
NOTICEABLE = 0.05
CRITERIA = {"cv": "Cross-validation", "ebic": "EBIC", "stars": "StARS", "fdr": "The rate fdr"}


@dataclass(frozen=True)
class Grid:
    """The candidates for one option, from the sparsest fit to the densest, and their merits.

    An end is open if there are values beyond it that the user could have tried.
    """

    option: str
    values: Sequence[float]
    merits: Floats
    is_open_below: bool = True
    is_open_above: bool = True
    is_default: bool = False

    @property
    def ends_dense(self) -> bool:
        return self.is_open_above and bool(self.merits[-1] >= self.merits.max() - 1e-9)

    @property
    def ends_sparse(self) -> bool:
        return self.is_open_below and bool(self.merits[0] > self.merits[1:].max() + 1e-9)


@dataclass(frozen=True)
class Tuning:
    """How a fit's settings were chosen. ``remedy`` would give more edges."""

    criterion: str
    remedy: str
    grids: Sequence[Grid] = ()


def alpha_tuning(
    data: Dataset, rule: str, alphas: Floats, merits: Floats, *, is_default: bool
) -> Tuning:
    """Describe a choice among descending penalties."""
    # A default grid ends near no penalty at all, unless some variances dwarf the others.
    least = alphas[-1] / np.median(data.spread / data.scale) ** 2
    is_open = bool(least > NOTICEABLE if is_default else least > 0)
    grid = Grid("alpha", alphas.tolist(), merits, not is_default, is_open, is_default)
    remedy = {
        "cv": "Pass a smaller number for alpha, or use SparsePrecision.",
        "ebic": 'Pass alpha="cv" or a smaller ebic_gamma, or use SparsePrecision, whose edges are '
        "not shrunk and so pay their price sooner.",
        "stars": 'Pass alpha="cv", or a larger stars_threshold.',
    }
    return Tuning(rule, remedy[rule], [grid])


def grids_of(scores: dict[str, Any], result: Result) -> list[Grid]:
    """Return the grids in the ``scores_`` of `SparsePrecision`, each value at its best score."""
    grids, problem = [], result.problem
    for option in ("k", "big_m", "ridge"):
        column = scores[option].tolist()
        if not all(isinstance(value, numbers.Real) for value in column):
            continue
        values = sorted(set(column), reverse=option == "ridge")
        if len(values) < 2:
            continue
        merits = np.array([scores["score"][scores[option] == value].max() for value in values])
        last = values[-1]
        if option != "k":
            grids.append(Grid(option, values, merits, True, 0 < last < math.inf))
            continue
        # More edges are no use if the graph stops short of its limit, as a structure can make it.
        is_open = last < math.comb(problem.size, 2) and len(result.edges) in (0, last)
        grids.append(Grid("k", values, merits, values[0] > 0, is_open))
    return grids


def doubt_about(
    data: Dataset, result: Result, tuning: Tuning | None, *, is_penalized: bool
) -> str | None:
    if result.status == "time_limit" or data.size < 2 or (data.n_samples or math.inf) < LEAST_ROWS:
        return None
    if not len(result.edges):
        return _why_empty(data, result, tuning)
    is_dense = 2 * len(result.edges) > math.comb(data.size, 2)
    if is_penalized and is_dense and dependence.has_constant_total(data):
        return dependence.describe_constant_total(data)
    for grid in tuning.grids if tuning else ():
        # Of two candidates, one end always wins.
        if len(grid.values) > 2 and np.isfinite(grid.merits).any():  # noqa: SIM102
            if grid.ends_dense or grid.ends_sparse:
                return _describe_end(grid, is_dense=grid.ends_dense)
    return _dwarfed_columns(data, result)


def _dwarfed_columns(data: Dataset, result: Result) -> str | None:
    """Find related variables whose variances are below alpha, so that no edge can join them."""
    alpha = result.problem.alpha
    if data.options.standardize or "lasso" not in result.problem.kind:
        return None
    if not isinstance(alpha, float):
        return None
    small = np.flatnonzero(data.spread**2 < alpha)
    found = _related_pair(data, small) if len(small) > 1 else None
    if found is None or (result.edges == found[0]).all(axis=1).any():
        return None
    return (
        f"No edge joins {name_variables(found[0], data.names)}, though they have a correlation of "
        f"{found[1]:.2f}. alpha={alpha:.4g} is in the units of the data, and exceeds the variances "
        f"of {len(small)} of the {data.size} variables. Pass standardize=True."
    )


def _describe_end(grid: Grid, *, is_dense: bool) -> str:
    end, other = grid.values[-1], grid.values[0]
    if not is_dense:
        end, other = other, end
    remedy = f"Add {'smaller' if end <= other else 'larger'} values to the grid."
    if grid.is_default:
        remedy = "Pass standardize=True: the largest variances set the grid."
    return f"The best {grid.option} lies at the end of the grid, {end:.4g}, or beyond it. {remedy}"


def _why_empty(data: Dataset, result: Result, tuning: Tuning | None) -> str | None:
    problem = result.problem
    if problem.structure is not None or (tuning is None and data.options.standardize):
        return None
    # Factors may well explain every correlation, so only what they leave counts.
    residual = None
    if isinstance(result, GraphResult) and is_residual(problem):
        residual = result._solved
    if (found := _related_pair(data, np.arange(data.size), residual)) is None:
        return None
    pair, correlation = found
    fact = (
        f"The graph has no edges, though {name_variables(pair, data.names)} have a correlation "
        f"of {correlation:.2f}{'' if residual is None else ' beyond the factors'}."
    )
    for grid in tuning.grids if tuning else ():
        # Rounding or noise can rank penalties that all leave the graph about empty.
        entry = abs(correlation) * _unit(data, pair)
        is_short = grid.ends_dense or (grid.option == "alpha" and grid.values[-1] > 0.8 * entry)
        if is_short and not grid.is_default:
            return f"{fact} {_describe_end(grid, is_dense=True)}{_units_note(data, pair)}"
    if regulariser := _regulariser_in_units(problem, tuning, abs(correlation)):  # noqa: SIM102
        if note := _units_note(data, pair):
            return f"{fact} {regulariser} is in the units of the data.{note}"
    if tuning is None:
        return None
    chosen = "" if problem.alpha is None else f", at alpha={np.max(problem.alpha):.4g}"
    return f"{fact} {CRITERIA[tuning.criterion]} prefers the empty graph{chosen}. {tuning.remedy}"


def _regulariser_in_units(
    problem: Problem, tuning: Tuning | None, correlation: float
) -> str | None:
    """Return the setting that the user fixed, and that would allow an edge among correlations."""
    if problem.kind == "best_graph":
        if problem.k == 0:
            return None
        return "big_m" if problem.big_m is not None else "ridge" if problem.ridge else None
    if tuning is None and isinstance(problem.alpha, float) and 0 < problem.alpha < correlation:
        return f"alpha={problem.alpha:.4g}"
    return None


def _unit(data: Dataset, pair: list[int]) -> float:
    return float((data.spread / data.scale)[pair].prod())


def _units_note(data: Dataset, pair: list[int]) -> str:
    unit = _unit(data, pair)
    if unit >= SMALL_UNIT:
        return ""
    return f" Their variances are only about {unit:.2g}, so pass standardize=True."


def _related_pair(
    data: Dataset, columns: np.ndarray, S: Covariance | None = None
) -> tuple[list[int], float] | None:
    """Return the most correlated pair among the first of these columns, if it is beyond chance."""
    S, n, columns = S or data.covariance, data.n_samples, columns[:MOST_COLUMNS]
    if S.samples is None:
        block = S.matrix[np.ix_(columns, columns)]
    else:
        block = mean_products(S.samples[:, columns])
    roots = np.sqrt(block.diagonal())
    correlations = block / roots / roots[:, None]
    np.fill_diagonal(correlations, 0)
    i, j = sorted(divmod(int(np.abs(correlations).argmax()), len(block)))
    least = PLAIN_CORRELATION if n is None else critical_correlation(n, data.size, LEVEL)
    if abs(correlations[i, j]) <= least:
        return None
    return columns[[i, j]].tolist(), float(correlations[i, j])


def critical_correlation(n: int, size: int, level: float) -> float:
    """Return the correlation that any independent pair exceeds with probability below ``level``."""
    t = -special.stdtrit(n - 2, level / (2 * size**2))
    return float(t / math.sqrt(n - 2 + t**2))
