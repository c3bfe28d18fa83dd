"""SpiecEasi's protocol on simulated counts: a path of 20 penalties and StARS, beside huge."""

import warnings

import numpy as np
from common import hardware, has_r, make_parser, print_table, recovery, run_r, timed

from sparseprec import GraphicalLasso, datasets, graphical_lasso_path
from sparseprec.preprocessing import clr

PENALTIES, LEAST_SHARE, SUBSAMPLES, THRESHOLD = 20, 0.001, 20, 0.05


def make_counts(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Return reads of log-normal abundances, with many zeros, and the true edges."""
    rng, truth = np.random.default_rng(0), datasets.make_random_gram(p, n, degree=4)
    scores = truth.samples / truth.samples.std(axis=0)
    abundances = np.exp(rng.normal(0, 1.5, p) + 1.5 * scores)
    depths = rng.lognormal(np.log(20 * p), 0.5, n).astype(int)
    return rng.multinomial(depths, abundances / abundances.sum(axis=1, keepdims=True)), truth.edges


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--cap", type=float, default=300, help="huge's seconds for one path")
    options = parser.parse_args()
    print(hardware(), end="\n\n")
    counts, edges = make_counts(*((130, 60) if options.quick else (1313, 1006)))
    X = np.asarray(clr(counts, pseudocount=1))
    S = np.corrcoef(X.T)
    alphas = np.abs(np.triu(S, 1)).max() * np.geomspace(1, LEAST_SHARE, PENALTIES)
    print(f"{len(X)} x {len(S)} counts, {np.mean(counts == 0):.0%} of them zero.\n")

    path = timed(graphical_lasso_path, S, alphas, penalize_diagonal=True, threads=1)
    model = GraphicalLasso("stars", alphas=alphas, n_resamples=SUBSAMPLES, standardize=True)
    model.set_params(stars_threshold=THRESHOLD, penalize_diagonal=True, threads=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        stars = timed(model.fit, X)
    gap, found = max(result.gap for result in path.value), recovery(model.edges_, edges)
    rows = [
        ["One path", path.seconds, f"{len(path.value[-1].edges)} edges at the end; gap {gap:.0e}"],
        [
            f"StARS, {SUBSAMPLES} subsamples",
            stars.seconds,
            f"{len(model.alphas_)} penalties tried; {len(model.edges_)} edges; accuracy "
            f"{found.accuracy:.2f}, false detections {found.false_detection_rate:.2f}",
        ],
    ]
    if has_r("huge"):
        grid = f"c({', '.join(map(str, alphas))})"
        code = f'huge(S, {grid}, method = "glasso", verbose = FALSE)$df'
        peer = run_r(code, S, setup="library(huge)", cap=options.cap)
        seconds = f"> {options.cap:g}" if peer is None else peer.seconds
        rows.append(["huge, one path", seconds, f"Its StARS solves {SUBSAMPLES + 1} such paths"])
    print_table(["Work", "Seconds, one thread", "Outcome"], rows)


if __name__ == "__main__":
    main()
