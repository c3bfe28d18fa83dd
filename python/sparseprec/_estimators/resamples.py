"""Draw resamples of the rows, and count the edges chosen on them."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sparseprec._base.checks import check_count
from sparseprec._base.errors import InputError
from sparseprec._base.parallel import run_tasks
from sparseprec._base.types import Floats, Ints
from sparseprec._estimators.folds import FitPath
from sparseprec._input.covariance import Covariance, mean_products
from sparseprec._input.samples import Dataset
from sparseprec._results.pair_tables import pair_keys, pairs_of_keys

# Beyond this many variables, the fit takes far longer than its S.
QUICK_SIZE = 200
# Whether a column that varies this little, relatively, is constant is left to `Dataset.take`.
NEARLY_CONSTANT = 0.1
# Means within so many standard deviations of zero cost S two digits at most, if taken off last.
NEAR_ZERO = 10


def draw_rows(n: int, size: int, count: Any, random_state: Any, *, replace: bool) -> list[Ints]:
    """Return ``count`` resamples. All are drawn here, so that no worker's order matters."""
    count = check_count(count, "n_resamples", 2)
    if size < 2 or (not replace and size >= n):
        raise InputError(
            f"Cannot resample {size} of {n} samples: a resample needs at least 2, and a subsample "
            "must leave one out."
        )
    rng = generator_of(random_state)
    return [np.sort(rng.choice(n, size, replace=replace)) for _ in range(count)]


def generator_of(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(
            f"random_state must be None, a seed or a NumPy generator, not {random_state!r}."
        ) from None


def take_rows(data: Dataset, rows: Ints) -> Dataset:
    """Return ``data.take(rows)``, several times sooner if S is the plain covariance.

    On a small table the general route takes longer than a whole path of lassos.
    """
    options = data.options
    if data.matrix_name is not None or options.assume_centered or data.size > QUICK_SIZE:
        return data.take(rows)
    samples = data.require_samples("Resampling").take(rows, axis=0)
    location = np.ones(len(rows)) @ samples / len(rows)
    if (np.abs(location) < NEAR_ZERO * data.spread).all():
        matrix = mean_products(samples) - np.outer(location, location)
    else:
        matrix = mean_products(samples - location)
    if not (
        matrix.diagonal() > (NEARLY_CONSTANT * data.spread + 1e-9 * np.abs(location)) ** 2
    ).all():
        return data.take(rows)
    spread = np.sqrt(matrix.diagonal())
    if options.standardize:
        matrix /= np.outer(spread, spread)
        np.fill_diagonal(matrix, 1)
    taken = dataclasses.replace(
        data,
        samples=samples,
        n_samples=len(rows),
        location=location,
        spread=spread,
        kept=None,
        counts=np.full(data.size, len(rows)),
        extremes=None,
    )
    vars(taken)["covariance"] = Covariance(matrix, data.names, len(rows))
    return taken


def resample_size(value: Any, n: int) -> int:
    """Return the rows that a count or a share of ``n`` stands for."""
    if isinstance(value, numbers.Integral):
        return check_count(value, "sample_size", 2)
    if not isinstance(value, numbers.Real) or not 0 < float(value) <= 1:
        raise InputError(f"sample_size must be a count or a share in (0, 1], not {value!r}.")
    return round(float(value) * n)


def edge_frequencies(graphs: Sequence[Ints]) -> tuple[Ints, Floats]:
    """Return the edges of any of ``graphs``, sorted, and the share of graphs that hold each."""
    keys, counts = np.unique(pair_keys(np.concatenate(graphs)), return_counts=True)
    return pairs_of_keys(keys), counts / len(graphs)


def stars_measure(
    data: Dataset, count: Any, random_state: Any, n_jobs: int | None
) -> Callable[[FitPath], Floats]:
    """Return what measures the instability along any path, always on the same subsamples."""
    n = len(data.require_samples("StARS"))
    size = min(math.floor(10 * math.sqrt(n)), math.floor(0.8 * n))
    subsamples = draw_rows(n, size, count, random_state, replace=False)

    def measure(path: FitPath) -> Floats:
        paths = run_tasks(partial(_path_edges, data, path), subsamples, n_jobs)
        return np.array([_instability(graphs, data.size) for graphs in zip(*paths, strict=True)])

    return measure


def _path_edges(data: Dataset, path: FitPath, rows: Ints) -> list[Ints | None]:
    return [None if result is None else result.edges for result in path(take_rows(data, rows))]


def _instability(graphs: Sequence[Any], size: int) -> float:
    """Return how often two subsamples disagree on a pair; inf if one had no estimate."""
    if any(graph is None for graph in graphs):
        return math.inf
    _, shares = edge_frequencies(graphs)
    return float(2 * shares @ (1 - shares)) / max(math.comb(size, 2), 1)
