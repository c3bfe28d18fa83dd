"""Other estimators of a precision matrix, each with its authors' defaults."""

import numpy as np
from common import has_r, run_r

# Each is R code from the samples S to a precision matrix, and the most variables that it is given.
PEERS = {
    "EBICglasso": (
        "qgraph",
        "EBICglasso(cor(S), nrow(S), returnAllResults = TRUE, checkPD = FALSE)$optwi",
        200,
    ),
    "ggmModSelect": (
        "qgraph",
        """graph <- ggmModSelect(cor(S), nrow(S), verbose = FALSE)$graph
        zero <- which(graph == 0 & upper.tri(graph), arr.ind = TRUE)
        glasso::glasso(cor(S), 0, zero = if (nrow(zero)) zero)$wi""",
        25,
    ),
    "huge": (
        "huge",
        """set.seed(0)
        path <- huge(S, method = "glasso", verbose = FALSE)
        huge.select(path, verbose = FALSE)$opt.icov""",
        500,
    ),
    "BDgraph": (
        "BDgraph",
        """set.seed(0)
        capture.output(fit <- bdgraph(S, cores = 1))
        fit$K_hat * ((select(fit) + t(select(fit)) + diag(ncol(S))) > 0 | !IS_GRAPH)""",
        30,
    ),
}
SECONDS = 200
# A peer that ran out of time on one table is not given another of that shape.
_too_slow: set[tuple[str, tuple[int, ...]]] = set()


def installed_peers() -> list[str]:
    return [name for name, (package, _, _) in PEERS.items() if has_r(package)]


def peer_precision(name: str, X: np.ndarray, *, is_graph: bool = False) -> np.ndarray | None:
    """Return a peer's estimate, or None if X is too large for it, or it fails or takes too long.

    BDgraph's estimate is a dense posterior mean; with ``is_graph`` it keeps the likely edges only.
    """
    package, code, most = PEERS[name]
    if X.shape[1] > most or (name, X.shape) in _too_slow:
        return None
    setup = f"library({package}); IS_GRAPH <- {str(is_graph).upper()}"
    try:
        run = run_r(code, X, setup=setup, cap=SECONDS)
    except RuntimeError:
        return None
    if run is None:
        _too_slow.add((name, X.shape))
        return None
    return (run.value + run.value.T) / 2


def edges_of(precision: np.ndarray) -> np.ndarray:
    return np.argwhere(np.triu(precision, 1))
