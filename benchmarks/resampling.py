"""Bootstrap refits on bfi through `edge_stability`, beside loops over qgraph's estimators."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from common import complete_rows, has_r, make_parser, print_table, run_r, timed
from threadpoolctl import threadpool_limits

from sparseprec import GraphicalLasso, SparsePrecision, edge_stability

# Our estimator, qgraph's call with the same criterion, its refits in a round, and the rounds. The
# two sides take turns, because the speed of a shared machine drifts.
CASES = {
    "EBIC lasso": (
        GraphicalLasso("ebic", standardize=True, threads=1),
        "EBICglasso(R, nrow(S), gamma = 0.5, verbose = FALSE)",
        40,
        4,
    ),
    "best graph by BIC": (
        SparsePrecision(ebic_gamma=0, threads=1),
        "ggmModSelect(R, nrow(S), gamma = 0, nCores = 1, verbose = FALSE)$graph",
        2,
        1,
    ),
}


def compare(X: np.ndarray, quick: bool) -> Iterator[list[Any]]:
    refits, has_peer = 20 if quick else 1000, has_r("qgraph")
    for name, (estimator, call, peer_refits, rounds) in CASES.items():
        count, rounds = (1, 1) if quick else (peer_refits, rounds)
        loop = f"""replicate({count}, {{
            R <- cor(S[sample(nrow(S), replace = TRUE), ]); sum(suppressWarnings({call}) != 0) / 2
        }})"""
        ours, theirs = [], []
        for seed in range(rounds):
            options = {"method": "bootstrap", "n_resamples": refits // rounds, "random_state": seed}
            ours.append(timed(edge_stability, estimator, X, **options))
            setup = f"library(qgraph); set.seed({seed + 1})"
            if has_peer and (peer := run_r(loop, X, setup=setup, cap=900)):
                theirs.append(peer)
        each = 1e3 * sum(run.cpu_seconds for run in ours) / refits
        row = [name, each, float(np.mean([run.value.frequencies.sum() for run in ours]))]
        if not theirs:
            yield [*row, None, None, None]
            continue
        rate = 1e3 * float(np.mean([run.cpu_seconds for run in theirs])) / count
        yield [*row, rate, float(np.mean([run.value for run in theirs])), rate / each]


def main() -> None:
    quick = make_parser(__doc__).parse_args().quick
    if (X := complete_rows("bfi.csv.gz")) is None:
        return
    header = ["estimator", "ms a refit", "edges", "qgraph: ms", "edges", "ratio"]
    with threadpool_limits(1):
        print_table(header, compare(X[:, :10] if quick else X, quick), "CPU time, on one thread")


if __name__ == "__main__":
    main()
