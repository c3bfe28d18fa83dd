"""Check what the user passed to an estimator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from sparseprec._base.errors import InputError, name_variables
from sparseprec._base.memory import require_bytes, require_memory
from sparseprec._base.types import Floats, Names
from sparseprec._base.warn import warn
from sparseprec._input.covariance import MISSING_OPTIONS, Covariance, check_covariance, column_names
from sparseprec._input.samples.dataset import Dataset
from sparseprec._input.samples.duplicates import LEAST_SHARED_ROWS
from sparseprec._input.samples.options import InputOptions, check_options
from sparseprec._input.samples.ordinal import (
    ordered_categories,
    ordinal_columns,
    with_numbered_categories,
)
from sparseprec._input.samples.weights import check_weights, in_rows

# How many dense copies of the samples a fit holds at once.
COPIES = 4


def covariance_from_samples(
    X: Any, *, names: Sequence[str] | None = None, sample_weight: Any = None, **options: Any
) -> Covariance:
    """Return the very S that an estimator with these `InputOptions` solves for ``X``."""
    return prepare(X, InputOptions(**options), names, sample_weight).covariance


def prepare(
    X: Any,
    options: InputOptions,
    names: Sequence[str] | None = None,
    sample_weight: Any = None,
    threads: int | None = None,
) -> Dataset:
    """Return ``X`` checked. ``names`` stand in for the column names that an array lacks."""
    threads, options = getattr(options, "threads", threads), check_options(options)
    labels = column_names(X) if names is None else tuple(names)
    if options.covariance is not None:
        refuse_weights_of_a_matrix(sample_weight)
        return _precomputed(check_covariance(X).matrix, options, labels)
    is_latent = options.correlation == "polychoric"
    samples = as_samples(X, labels, allow_nan=options.missing != "error", by_order=is_latent)
    if _looks_like_covariance(samples):
        warn(
            "X is square and symmetric, like a covariance matrix, but is being read as samples. "
            'If it is one, pass covariance="precomputed" and n_samples.'
        )
    weights = check_weights(sample_weight, len(samples))
    kept = usable_rows(samples, options.missing, weights)
    if kept.sum() < 2:
        cause = "missing values" if weights is None else "missing values or zero weight"
        dropped = "" if kept.all() else f" once rows with {cause} are dropped"
        raise InputError(f"X has {kept.sum()} sample(s){dropped}, but at least 2 are needed.")
    if not kept.all():
        samples = samples[kept]
    is_ordinal = None
    if is_latent:
        is_ordinal = ordinal_columns(samples, options.ordinal, labels, ordered_categories(X))
    data = Dataset.from_samples(
        samples,
        options,
        labels,
        kept=None if kept.all() else kept,
        weights=None if weights is None else in_rows(weights[kept]),
        is_ordinal=is_ordinal,
        threads=threads,
    )
    if options.constant == "error":
        refuse_uninformative(data)
    return data


def refuse_weights_of_a_matrix(sample_weight: Any) -> None:
    if sample_weight is not None:
        raise InputError("sample_weight needs samples, not a precomputed covariance.")


def as_samples(X: Any, names: Names, *, allow_nan: bool, by_order: bool = False) -> Floats:
    """Return a dense, C-ordered float64 matrix with no infinite entry.

    ``by_order`` is that of `with_numbered_categories`.
    """
    if sparse.issparse(X):
        # Centring fills the zeros in any case.
        need = COPIES * 8.0 * X.shape[0] * X.shape[-1]
        reason = f"{COPIES} dense copies of the {X.shape[0]:,} sparse rows"
        require_bytes(X.shape[-1], need, reason, "Use fewer rows or variables.")
        X = X.toarray()
    X = with_numbered_categories(X, by_order=by_order)
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    if names is not None and hasattr(X, "columns"):
        _refuse_text_columns(X, names)
    try:
        samples: Floats = check_array(X, dtype=np.float64, order="C", ensure_all_finite=False)
    except ValueError as error:
        raise InputError(f"X must be a table of numbers, a row for each sample. {error}") from None
    bad = np.isinf(samples) if allow_nan else ~np.isfinite(samples)
    if bad.any():
        where = name_variables(np.flatnonzero(bad.any(axis=0)).tolist(), names)
        if np.isinf(samples).any():
            raise InputError(
                f"X has values that are not finite (inf) in {where}. Correct them, or set them "
                f"to NaN and pass {MISSING_OPTIONS}."
            )
        raise InputError(
            f"X has {bad.sum()} missing value(s) (NaN) in {where}, and {(~bad.any(axis=1)).sum()} "
            f"of its {len(bad)} rows are complete. Pass {MISSING_OPTIONS}."
        )
    return quiet_nans(samples) if allow_nan else samples


def quiet_nans(values: Floats) -> Floats:
    """Return ``values`` with NumPy's own NaN for each NaN.

    R's NA is a signalling NaN, which ``fmax`` and its like do not always skip, and which makes
    any arithmetic warn.
    """
    missing = np.isnan(values)
    return np.where(missing, np.nan, values) if missing.any() else values


def usable_rows(samples: Floats, missing: str, weights: Floats | None = None) -> np.ndarray:
    """Return which rows are kept: the complete ones or all that hold any value, if they weigh."""
    seen = ~np.isnan(samples)
    kept = seen.any(axis=1) if missing in ("pairwise", "em") else seen.all(axis=1)
    return np.asarray(kept if weights is None else kept & (weights > 0))


def _refuse_text_columns(frame: Any, names: tuple[str, ...]) -> None:
    """Name the first column of a frame that holds words or dates."""
    dtypes = list(getattr(frame, "dtypes", ()))
    for index, dtype in enumerate(dtypes):
        if str(dtype).lower().startswith(("float", "int", "uint", "bool")):
            continue
        column = np.asarray(frame.iloc[:, index] if hasattr(frame, "iloc") else frame[:, index])
        try:
            if column.dtype.kind in "mM":
                raise ValueError("it holds dates or times")
            column.astype(np.float64)
        except (TypeError, ValueError) as error:
            remedy = "Leave it out."
            if str(dtype).lower().startswith("categor"):
                remedy = "If its categories have an order, make it an ordered categorical. "
                remedy += "Otherwise, leave it out."
            raise InputError(
                f"In X, {name_variables([index], names)} is not numeric: {error}. {remedy}"
            ) from None


def _looks_like_covariance(samples: Floats) -> bool:
    n, size = samples.shape
    if n != size or n < 2 or not np.allclose(samples[0], samples[:, 0], rtol=1e-5, atol=0):
        return False
    return np.allclose(samples, samples.T, rtol=1e-5, atol=0)


def refuse_uninformative(data: Dataset) -> None:
    remedy = 'Leave it out, or pass constant="isolate" to keep it unconnected.'
    if data.isolated.any():
        where = name_variables(np.flatnonzero(data.isolated).tolist(), data.names)
        raise InputError(f"X is constant or empty, with zero variance, in {where}. {remedy}")
    if data.options.missing == "em":
        return
    seen = ~np.isnan(data.require_samples("Pairwise deletion"))
    if seen.all() or 2 * seen.sum(axis=0).min() - len(seen) >= LEAST_SHARED_ROWS:
        return
    require_memory(data.size, 2)
    weights = seen.astype(np.float64)
    shared = weights.T @ weights
    i, j = divmod(int(shared.argmin()), data.size)
    if shared[i, j] < LEAST_SHARED_ROWS:
        raise InputError(
            f"Only {shared[i, j]:.0f} row(s) hold {name_variables(sorted({i, j}), data.names)}, "
            "too few for a correlation. Leave out a variable with many missing values."
        )


def _precomputed(matrix: Floats, options: InputOptions, names: Names) -> Dataset:
    size, n = len(matrix), options.n_samples
    spread = np.sqrt(matrix.diagonal())
    # Centred samples span at most n - 1 directions.
    if n is not None and n + options.assume_centered <= size and _has_full_rank(matrix, spread):
        warn(
            f"n_samples={n} looks wrong: S has full rank, which takes more samples than its "
            f"{size} variables, unless it was shrunk."
        )
    return Dataset(
        options=options,
        names=names,
        n_samples=n,
        location=np.zeros(size),
        spread=spread,
        isolated=np.zeros(size, dtype=bool),
        given=matrix,
    )


def _has_full_rank(matrix: Floats, spread: Floats) -> bool:
    require_memory(len(matrix), 3)
    try:
        return bool((np.linalg.cholesky(matrix).diagonal() > 1e-5 * spread).all())
    except np.linalg.LinAlgError:
        return False
