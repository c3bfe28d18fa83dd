"""The options, shared by all estimators, that say how the input becomes S."""

from dataclasses import dataclass, fields
from typing import Any

from sparseprec._base.checks import check_choice, check_count, check_flag
from sparseprec._base.choices import CORRELATIONS, MISSING
from sparseprec._base.errors import InputError


@dataclass(eq=False, repr=False, kw_only=True)
class InputOptions:
    """Estimators inherit these fields; `SparsePrecision` describes them."""

    standardize: bool = False
    covariance: str | None = None
    n_samples: int | None = None
    correlation: str = "pearson"
    ordinal: Any = None
    missing: str = "error"
    constant: str = "error"
    assume_centered: bool = False
    repair: bool = False


def own_options(given: InputOptions) -> InputOptions:
    """Return a copy that holds these options and nothing else of an estimator."""
    return InputOptions(**{f.name: getattr(given, f.name) for f in fields(InputOptions)})


def check_options(given: InputOptions) -> InputOptions:
    """Return `own_options`, checked."""
    options = own_options(given)
    for name in ("standardize", "assume_centered", "repair"):
        check_flag(getattr(options, name), name)
    check_choice(options.correlation, "correlation", CORRELATIONS)
    check_choice(options.missing, "missing", MISSING)
    check_choice(options.constant, "constant", ("error", "isolate"))
    if options.ordinal is not None and options.correlation != "polychoric":
        raise InputError('ordinal belongs with correlation="polychoric".')
    if options.missing == "em" and options.correlation != "pearson":
        raise InputError(
            f'missing="em" needs Gaussian columns, and correlation="{options.correlation}" is for '
            'others. Pass missing="pairwise", or correlation="pearson".'
        )
    if options.n_samples is not None:
        options.n_samples = check_count(options.n_samples, "n_samples", 2)
    if options.covariance is None:
        if options.n_samples is not None:
            raise InputError(
                'n_samples belongs with covariance="precomputed". Samples are counted for you.'
            )
        return options
    check_choice(options.covariance, "covariance", ("precomputed",))
    if options.correlation != "pearson":
        raise InputError(
            f'correlation="{options.correlation}" needs samples, not a precomputed covariance.'
        )
    return options
