"""The price of an edge at which a stated share of the edges found are false.

Chance alone understates that share: where true edges are missed, other pairs stand in for them.
So tables are drawn from a fit that holds the weak edges too, and searched like the real one.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from sparseprec._base.errors import InputError
from sparseprec._base.parallel import run_tasks
from sparseprec._base.types import Floats
from sparseprec._base.warn import refitting, warn
from sparseprec._estimators.budget import Budget
from sparseprec._estimators.graph_choice.solver import GraphSolver, Target
from sparseprec._graph.order import Order
from sparseprec._input.covariance import Covariance, mean_products
from sparseprec._input.samples import Dataset
from sparseprec._results.export import to_sparse
from sparseprec._results.factors import loadings_of
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.pair_tables import pair_keys
from sparseprec._results.sampling import gaussian_rows

LEAST_ROWS = 5
# The ratio of neighbouring prices, and the most of them.
RATIO, MOST_PRICES = 0.8, 40
# The model for the draws is the first graph of which chance explains this share.
MODEL_RATE = 0.25
# Enough tables are drawn to hold about this many edges, within these limits.
EDGES_DRAWN, LEAST_TABLES, MOST_TABLES = 1000, 2, 16
# Where the draws hold fewer false edges than this, the estimate leans on chance alone.
PRIOR_EDGES = 3
# Ranks tell about this share of what Gaussian values do.
EFFICIENCY = {"spearman": 0.91, "kendall": 0.91}


def cost_for_rate(
    data: Dataset,
    solver: GraphSolver,
    target: Target,
    rate: float,
    budget: Budget,
    n_jobs: int | None,
) -> float:
    """Return the least price, divided by n, whose estimated false detection rate is ``rate``."""
    if data.n_samples is None:
        raise InputError("fdr needs the number of samples. Pass n_samples.")
    if data.n_samples < LEAST_ROWS:
        raise InputError(f"fdr needs {LEAST_ROWS} samples, but there are {data.n_samples}.")
    n = round(data.n_samples * EFFICIENCY.get(data.options.correlation, 1))
    pairs = max(math.comb(data.size, 2), 1)
    costs, counts, chances = [], [], []
    for model in _descend(solver, target, _costs(n, rate / pairs, solver.alpha), budget):
        costs.append(model.problem.edge_cost)
        counts.append(len(model.edges))
        chances.append(_chance(costs[-1], n - 2 * counts[-1] / data.size, solver.alpha))
        # Storey's estimate of the pairs that are truly absent. Its one more keeps it above zero.
        nulls = min((pairs - counts[-1] + 1) / max(1 - chances[-1], 1e-9), pairs)
        is_weak = nulls * chances[-1] > max(MODEL_RATE, rate) * max(counts[-1], 1)
        if is_weak or counts[-1] == pairs:
            break
    tables = int(np.clip(EDGES_DRAWN // (counts[-1] + 1), LEAST_TABLES, MOST_TABLES))
    target = replace(target, ridge=model.problem.ridge)
    draw = partial(_false_edges, data, solver, target, model, n, costs, budget)
    false = np.sum(run_tasks(draw, range(tables), n_jobs), axis=0)
    if budget.seconds_left == 0:
        warn("time_limit cut short the search for the price, so fdr may not hold. Raise it.")
    expected = tables * (pairs - counts[-1]) * np.array(chances)
    shares = np.array(chances) * (false + PRIOR_EDGES) / (expected + PRIOR_EDGES)
    return _crossing(np.array(costs), nulls * shares / np.maximum(counts, 1), rate)


def _costs(n: int, level: float, alpha: float | None) -> Floats:
    """Return falling prices, from above the one that chance pays with probability ``level``."""
    r = math.sqrt(1 - special.betaincinv((n - 2) / 2, 0.5, level))
    r = min(max(r - (alpha or 0), r / 3), 1 - 1e-12)
    return np.asarray(-math.log1p(-r * r) * RATIO ** np.arange(-2.0, MOST_PRICES - 2))


def _chance(cost: float, rows: float, alpha: float | None) -> float:
    """Return the probability that a pair with no partial correlation gains more than ``cost``."""
    r = min(math.sqrt(-math.expm1(-cost)) + (alpha or 0), 1)
    return float(special.betainc(max(rows - 2, 1) / 2, 0.5, 1 - r * r))


def _descend(
    solver: GraphSolver, target: Target, costs: Iterable[float], budget: Budget
) -> Iterator[GraphResult]:
    start = None
    for cost in costs:
        result = solver.solve(target, budget, edge_cost=float(cost), start=start)
        yield result
        start = result._parts


def _false_edges(
    data: Dataset,
    solver: GraphSolver,
    target: Target,
    model: GraphResult,
    n: int,
    costs: list[float],
    budget: Budget,
    seed: int,
) -> list[int]:
    """Draw a table from ``model``, and count at each price the edges found that it lacks."""
    rng, size, order = np.random.default_rng(seed), data.size, Order.of_precision(model._parts)
    loadings = loadings_of(model)
    sources = size + loadings.shape[1]
    if n > sources + 1:
        # Bartlett's decomposition: these few rows have the products of n - 1 Gaussian ones.
        noise = np.tril(rng.standard_normal((sources, sources)), -1)
        np.fill_diagonal(noise, np.sqrt(rng.chisquare(n - 1 - np.arange(sources))))
    else:
        noise = rng.standard_normal((sources, n - 1))
    precision = to_sparse(order.matrix_for_core(model._parts))
    rows = gaussian_rows(precision, noise[:size])[:, order.places]
    rows += noise[size:].T @ loadings.T
    rows *= np.sqrt(data.covariance.variances / np.mean(rows**2, axis=0))
    if data.covariance.is_wide:
        drawn = Covariance.of_samples(rows, data.names, data.n_samples)
    else:
        drawn = Covariance(mean_products(rows), data.names, data.n_samples)
    true = pair_keys(model.edges)
    with refitting():
        own = replace(target, covariance=solver.target(drawn, budget.for_ranking(size)).covariance)
        found = (pair_keys(result.edges) for result in _descend(solver, own, costs, budget))
        return [int(np.isin(edges, true, invert=True).sum()) for edges in found]


def _crossing(costs: Floats, rates: Floats, rate: float) -> float:
    """Return the least price whose rate is within ``rate``, between two of the falling ones."""
    within = np.flatnonzero(rates <= rate)
    if not len(within):
        best = int(rates.argmin())
        warn(
            f"No price keeps the false detection rate to fdr={rate:g}, as other pairs stand in "
            f"for true edges that are missed. The least rate, about {rates[best]:.2g}, is used."
        )
        return float(costs[best])
    last = within[-1]
    if last + 1 == len(costs):
        return float(costs[last])
    low, high = np.log(np.maximum(rates[last : last + 2], 1e-300))
    share = (math.log(rate) - low) / (high - low)
    return float(costs[last] * RATIO**share)
