"""Options as R users give them: by other packages' names, or through ordered factors."""

import difflib
import inspect
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._input.samples.ordinal import ordinal_columns
from sparseprec._input.samples.prepare import usable_rows

if TYPE_CHECKING:
    from sparseprec._r_bridge.convert import Named

# The names that qgraph, glasso, huge, bootnet, NetworkComparisonTest, JGL and psych use, and ours.
KNOWN_AS = {
    "gamma": ("ebic_gamma",),
    "tuning": ("ebic_gamma",),
    "n": ("n_samples", "n_resamples"),
    "nobs": ("n_samples",),
    "nBoots": ("n_resamples",),
    "nCores": ("n_jobs",),
    "seed": ("random_state",),
    "rho": ("alpha", "alphas"),
    "lambda": ("alpha", "alphas"),
    "lambda1": ("alpha",),
    "lambda2": ("coupling",),
    "factors": ("n_factors", "rank_penalty"),
    "nfactors": ("n_factors", "rank_penalty"),
    "n_factors": ("rank_penalty",),
    "nlambda": ("n_alphas",),
    "lambda.min.ratio": ("min_ratio",),
    "zero": ("forbidden",),
    "thr": ("tol",),
    "use": ("missing",),
    "na.rm": ("missing",),
    "corMethod": ("correlation",),
    "weights": ("sample_weight",),
    "ordered": ("ordinal",),
    "it": ("n_permutations",),
    "conf.level": ("level",),
}


def call_checked(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """Refuse an option that the function lacks, and name the one that was probably meant."""
    known = inspect.signature(function).parameters
    for option in options:
        if option not in known:
            name = function.__name__
            raise InputError(f"{name} has no option {option!r}. {_advice(name, option, known)}")
    return function(*arguments, **options)


def _advice(function: str, option: str, known: Collection[str]) -> str:
    meant = [name for name in KNOWN_AS.get(option, ()) if name in known]
    if meant[:1] == ["n_samples"] and "covariance" in known:
        return 'For a covariance matrix, pass covariance="precomputed" and n_samples.'
    if option == "weights" and "covariance" in known:
        return "Use sample_weight."
    if option == "gamma" and "edge_cost" in known:
        return "For EBIC, pass edge_cost=(log(n) + 4 * gamma * log(p)) / n."
    if meant:
        return f"Use {meant[0]}."
    close = difflib.get_close_matches(option, known, 1, cutoff=0.75)
    return f"Did you mean {close[0]}?" if close else f"See ?{function}."


def ordinal_columns_of(X: "Named", stated: Any, correlation: Any, missing: Any) -> Any:
    """Return the option ``ordinal``. Unless it is stated, it takes in the ordered factors."""
    if stated is not None or not X.ordered or not isinstance(correlation, str):
        return stated
    if correlation != "polychoric":
        return None
    rows = X.values[usable_rows(X.values, str(missing))]
    # The fit itself refuses what is not finite.
    rows = np.where(np.isfinite(rows), rows, np.nan)
    is_ordinal = ordinal_columns(rows, None, X.columns, dict.fromkeys(X.ordered, ()))
    return np.flatnonzero(is_ordinal).tolist()


def with_ordered_factors(estimator: Any, X: "Named") -> Any:
    options = estimator.ordinal, estimator.correlation, estimator.missing
    return estimator.set_params(ordinal=ordinal_columns_of(X, *options))
