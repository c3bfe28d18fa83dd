"""What the R package can ask for, and the fields of each answer."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sparseprec
from sparseprec import preprocessing
from sparseprec._base.errors import InputError
from sparseprec._base.memory import require_bytes
from sparseprec._base.types import Floats
from sparseprec._proofs.statement import describe_claim
from sparseprec._proofs.verify import verify_claim
from sparseprec._r_bridge import analyses, fits, glasso, joint, nodes, report
from sparseprec._r_bridge.convert import Named, Reply
from sparseprec._r_bridge.fits import describe
from sparseprec._r_bridge.options import call_checked
from sparseprec._results.result import Result


def _solver(function: Callable[..., Result]) -> Callable[..., Reply]:
    return lambda S, **options: describe(call_checked(function, S, **options), S)


def _latent(S: Named, held_start: Any = None, **options: Any) -> Reply:
    if held_start is not None:
        options["warm_start"] = fits.restore(held_start)
    return _solver(sparseprec.latent_graphical_lasso)(S, **options)


def _path(function: Callable[..., Any], grid: str) -> Callable[..., Reply]:
    def solve(S: Named, **options: Any) -> Reply:
        path = call_checked(function, S, **options)
        return {
            grid: np.asarray(getattr(path, grid)),
            "fits": [describe(at, S, dense=False) for at in path],
        }

    return solve


def _fit_lda(X: Named, y: Floats, dense: bool = True, **options: Any) -> Reply:
    model = call_checked(sparseprec.PrecisionLDA, **options).fit(X, np.ravel(y).astype(int))
    inner = model.estimator_
    return {
        "model": bytearray(pickle.dumps(model)),
        "means": model.means_,
        "priors": model.priors_,
        "coefficients": model.coef_,
        "graph": describe(inner.result_, scale=inner.scale_, dense=dense),
    }


def _require_room(rows: int, size: int, copies: int, remedy: str) -> None:
    """Refuse a dense matrix that R could not hold, before R is killed for trying."""
    each = 8.0 * rows * size
    require_bytes(size, copies * each, f"{copies} x {each / 1e9:,.1f} GB when dense", remedy)


def _distinct_columns(X: Named, threshold: float) -> Any:
    return preprocessing.drop_copies(X, threshold=threshold, return_indices=True)[1] + 1


def _certificate(given: Any) -> Any:
    if not isinstance(given, str | bytes | bytearray):
        raise InputError("There is no certificate. Solve with certificate = TRUE.")
    return given if isinstance(given, str) else sparseprec.Certificate.from_bytes(bytes(given))


def _verify(S: Any, certificate: Any, **options: Any) -> float:
    return sparseprec.verify(S, _certificate(certificate), **options)


def _verify_claim(S: Any, certificate: Any, time_limit: float) -> Reply:
    verified = verify_claim(S, _certificate(certificate), time_limit)
    names = getattr(S, "columns", None) or range(1, verified.problem["size"] + 1)
    lines = describe_claim(verified, [str(name) for name in names])
    return {"lower_bound": verified.lower_bound, "text": "\n".join(lines)}


SOLVERS = ("best_graph", "fit_graph", "graphical_lasso", "clime", "neighborhood_selection")
ACTIONS: dict[str, Callable[..., Any]] = {
    **{name: _solver(getattr(sparseprec, name)) for name in SOLVERS},
    "best_graph_path": _path(sparseprec.best_graph_path, "ks"),
    "graphical_lasso_path": _path(sparseprec.graphical_lasso_path, "alphas"),
    "latent_graphical_lasso": _latent,
    "joint_graphical_lasso": joint.solve,
    "entry_bounds": partial(call_checked, sparseprec.entry_bounds),
    "glasso": glasso.exact,
    "glasso_approx": glasso.approximate,
    "fit": fits.fit,
    "predict": fits.predict,
    "factor_scores": fits.factor_scores,
    "fit_joint": joint.fit,
    "predict_joint": joint.predict,
    "covariance": fits.covariance,
    "input_covariance": lambda solved_for: fits.solved_covariance(solved_for).matrix,
    "proved_out": lambda held: fits.restore(held).proved_out + 1,  # type: ignore[attr-defined]
    "require_room": _require_room,
    "fit_lda": _fit_lda,
    "predict_lda": lambda model, X: pickle.loads(bytes(model)).predict_proba(X),
    "edge_intervals": analyses.intervals,
    "edge_evidence": analyses.evidence,
    "edge_stability": analyses.stability,
    "compare_graphs": analyses.comparison,
    "write_report": report.write,
    "node_table": nodes.table,
    "module_groups": nodes.modules,
    "scenes": nodes.scenes,
    "scene": lambda graph, **options: nodes.scenes([graph], **options)[0],
    "verify": _verify,
    "verify_claim": _verify_claim,
    "log_returns": lambda X: preprocessing.log_returns(X),
    "clr": lambda X, **options: preprocessing.clr(X, **options),
    "prewhiten": preprocessing.prewhiten,
    "drop_copies": _distinct_columns,
}
