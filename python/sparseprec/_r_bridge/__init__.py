"""The Python end of the R package, which is installed apart and imports this module by name.

Errors and warnings cross as values, so that their text is kept.
"""

import warnings
from typing import Any

from joblib import parallel_config

from sparseprec._base.errors import Interrupted
from sparseprec._r_bridge import joint
from sparseprec._r_bridge.actions import ACTIONS
from sparseprec._r_bridge.convert import Named, Reply, build, decode, encode
from sparseprec._r_bridge.fits import describe
from sparseprec._r_bridge.interrupts import keep_interrupts
from sparseprec._r_bridge.workers import BackendOfR, stop_workers
from sparseprec._results.joint import JointResult
from sparseprec._results.result import Result
from sparseprec.r._wording import in_r_terms

__all__ = ["ACTIONS", "PROTOCOL", "REVISION", "Named", "call", "stop_workers"]

# The R package refuses another version.
PROTOCOL = 1
# Rises with each addition that an older R package can ignore. A newer one refuses a lower number.
REVISION = 4


def call(name: str, arguments: Any) -> Reply:
    """Return "value", "warnings" and "warning_kinds", and any "error" or "interrupted"."""
    keep_interrupts()
    reply: Reply = {}
    with warnings.catch_warnings(record=True) as caught, parallel_config(BackendOfR()):
        warnings.simplefilter("always", UserWarning)
        options = decode(arguments) or {}
        try:
            try:
                reply["value"] = ACTIONS[name](
                    **{key: build(item) for key, item in options.items()}
                )
            except KeyboardInterrupt as stop:
                reply["interrupted"] = True
                if isinstance(stop, Interrupted) and isinstance(stop.result, Result):
                    reply["value"] = describe(stop.result, dense=options.get("dense", True))
                elif isinstance(stop, Interrupted) and isinstance(stop.result, JointResult):
                    reply["value"] = joint.describe(stop.result)
        except Exception as error:
            reply["error"], reply["kind"] = _explain(name, error), type(error).__name__
    kinds = {in_r_terms(str(warning.message)): warning.category.__name__ for warning in caught}
    reply |= {"warnings": list(kinds), "warning_kinds": list(kinds.values())}
    return encode(reply)  # type: ignore[no-any-return]


def _explain(name: str, error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer variables."
    if isinstance(error, ValueError | RuntimeError | OSError):
        return in_r_terms(str(error))
    return in_r_terms(f"{name} cannot use one of its arguments: {error}.")
