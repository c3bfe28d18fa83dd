"""From the flags to an estimator.

It comes without `inputs.input_options`, so that bad flags are refused before a file is read.
"""

from argparse import Namespace
from typing import Any

from sparseprec._base.errors import InputError
from sparseprec._command.inputs import given, refuse
from sparseprec._command.wording import flag_of
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.clime import Clime
from sparseprec._estimators.graphical_lasso import GraphicalLasso
from sparseprec._estimators.joint import JointGraphicalLasso
from sparseprec._estimators.latent import LatentGraphicalLasso
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._estimators.two_penalties.tuning import CRITERIA
from sparseprec._input.structure import Structure

STRUCTURE_FLAGS = ("require", "forbid", "max_degree", "min_degree", "tree", "forest")
BEST_GRAPH_FLAGS = ("k", "fdr", "shrinkage", "big_m", "ridge", *STRUCTURE_FLAGS, "certificate")
# Of those, the ones that the plain lasso takes too.
LASSO_FLAGS = ("forbid", "certificate")


def has_factors(flags: Namespace) -> bool:
    return bool(flags.factors) or flags.rank_penalty is not None


def make_estimator(flags: Namespace) -> PrecisionEstimator:
    """Return an estimator of one graph."""
    if flags.method != "glasso":
        refuse(flags, ["rank_penalty"], "--method glasso")
    if flags.method not in ("glasso", "clime"):
        return _best_graph(flags)
    is_lasso = flags.method == "glasso"
    unused = [name for name in BEST_GRAPH_FLAGS if not (is_lasso and name in LASSO_FLAGS)]
    if flags.factors and not is_lasso:
        unused.append("factors")
    refuse(flags, unused, "another --method")
    if flags.ebic_gamma == "auto":
        raise InputError("--ebic-gamma auto needs another --method.")
    if has_factors(flags):
        return _latent_lasso(flags)
    options = _shared_options(flags)
    options |= {"alpha": "ebic" if flags.alpha is None else flags.alpha, "standardize": True}
    if is_lasso:
        return GraphicalLasso(
            **options, forbidden=flags.forbid or (), certificate=bool(flags.certificate)
        )
    return Clime(**options)


def make_joint_estimator(flags: Namespace) -> JointGraphicalLasso:
    if flags.covariance:
        raise InputError("--by needs samples, so it cannot go with --covariance.")
    unused = [flag_of(name) for name in given(flags, *BEST_GRAPH_FLAGS, "rank_penalty")]
    unused += ["--factors"] if flags.factors else []
    unused += ["--ebic-gamma auto"] if flags.ebic_gamma == "auto" else []
    unused += [] if flags.method in (None, "glasso") else [f"--method {flags.method}"]
    if unused:
        raise InputError(f"--by fits the joint graphical lasso, which has no {unused[0]}.")
    _check_criteria(flags, "coupling")
    options = _shared_options(flags) | given(flags, "alpha", "coupling", "penalty")
    return JointGraphicalLasso(**options, weights=flags.group_weights or "equal")


def _shared_options(flags: Namespace) -> dict[str, Any]:
    return given(flags, "ebic_gamma", "time_limit", "threads") | {"n_jobs": flags.jobs}


def _best_graph(flags: Namespace) -> SparsePrecision:
    refuse(flags, ["alpha"], "--method glasso or clime")
    if flags.factors == "ebic":
        raise InputError(
            "--factors ebic needs --method glasso. For the best graph, pass a number or cv."
        )
    options, prices = _shared_options(flags), given(flags, "fdr", "ebic_gamma")
    if len(prices) > 1:
        raise InputError("--fdr and --ebic-gamma both set the price of an edge. Pass one of them.")
    if flags.shrinkage and not (prices or flags.covariance or flags.tree):
        options |= {"k": "cv"}
    knowledge = given(flags, *STRUCTURE_FLAGS)
    names = {"require": "required", "forbid": "forbidden"}
    structure = (
        Structure(**{names.get(name, name): value for name, value in knowledge.items()})
        if knowledge
        else None
    )
    options |= given(flags, "method", "k", "fdr", "shrinkage", "big_m", "ridge")
    options |= {"n_factors": flags.factors or 0, "structure": structure}
    return SparsePrecision(**options, certificate=bool(flags.certificate))


def _latent_lasso(flags: Namespace) -> LatentGraphicalLasso:
    if flags.factors is not None and flags.rank_penalty is not None:
        raise InputError("--factors and --rank-penalty both decide the factors. Pass one of them.")
    if isinstance(flags.factors, int):
        raise InputError(
            "The latent lasso takes no number of factors: its penalties decide that. Pass "
            "--factors ebic or cv, or a --rank-penalty. For exactly "
            f"{flags.factors}, leave out --method glasso."
        )
    refuse(flags, LASSO_FLAGS, "the plain lasso or the best graph: the latent lasso has none")
    _check_criteria(flags, "factors")
    return LatentGraphicalLasso(
        flags.alpha, flags.factors or flags.rank_penalty, **_shared_options(flags)
    )


def _check_criteria(flags: Namespace, second: str) -> None:
    """Check the words of --alpha and of the flag for the second penalty."""
    alpha, other = flags.alpha, getattr(flags, second)
    if isinstance(alpha, str) and alpha not in CRITERIA:
        raise InputError(f"With two penalties, --alpha is a number, ebic or cv, not {alpha!r}.")
    if alpha in CRITERIA and other in CRITERIA and alpha != other:
        raise InputError(
            f"One criterion chooses both penalties, but there are --alpha {alpha} and "
            f"{flag_of(second)} {other}."
        )
