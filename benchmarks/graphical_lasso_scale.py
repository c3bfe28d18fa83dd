"""The graphical lasso on thousands of variables: time and peak memory, on one thread."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import in_child, make_parser, print_table, timed
from lasso_peers import PEERS, race_all, speedup

import sparseprec
from sparseprec import datasets

GOAL = 1e-6


class Summary(NamedTuple):
    seconds: float
    edges: int
    gap: float
    lower_bound: float


def summarise(result: sparseprec.Result, seconds: float) -> Summary:
    return Summary(seconds, len(result.edges), result.gap, result.lower_bound)


def solve_file(file: Path, alpha: float) -> Summary:
    S = np.load(file)
    run = timed(sparseprec.graphical_lasso, S, alpha, penalize_diagonal=True, threads=1)
    return summarise(run.value, run.seconds)


def make_matrices(quick: bool) -> Iterator[tuple[str, np.ndarray, tuple[float, ...]]]:
    """Yield the graphs of Hsieh et al., Table 1, and the dense one of Dalal and Rajaratnam."""
    for p in (200, 600) if quick else (1000, 4000, 10_000):
        yield "chain", datasets.make_chain(p, p // 2).covariance, (0.4,)
    for p, alphas in [(300, (0.2,))] if quick else [(4000, (0.08, 0.05)), (10_000, (0.08, 0.04))]:
        yield "random", datasets.make_random_gram(p, p // 2).correlation, alphas
    p = 200 if quick else 2000
    yield "dense", datasets.make_uniform(p, p // 5).correlation, (2.7 / p**0.5,)


def matrices(quick: bool, names: list[str], peers_up_to: int, cap: float) -> None:
    peers = [peer for peer in PEERS if peer.name in names and peer.is_installed()]
    chain = {}

    def rows(file: Path) -> Iterator[list[object]]:
        for name, S, alphas in make_matrices(quick):
            np.save(file, S)
            for alpha in alphas:
                child = in_child(solve_file, file, alpha)
                ours = child.value
                if name == "chain":
                    chain[len(S)] = ours.seconds
                theirs = [None] * (len(peers) + 1)
                if len(S) <= peers_up_to and peers:
                    goal, limit = GOAL + ours.gap, max(cap, 11 * ours.seconds)
                    outcomes = race_all(peers, S, alpha, ours.lower_bound, goal, limit)
                    ratio, sign = speedup(outcomes, ours.seconds, goal)
                    theirs = [*(at.describe(goal) for at in outcomes), f"{sign}{ratio:.1f}"]
                yield [
                    name,
                    len(S),
                    alpha,
                    ours.edges,
                    ours.gap,
                    ours.seconds,
                    child.peak_mb,
                    *theirs,
                ]

    header = ["Graph", "p", "alpha", "Edges", "Gap", "Seconds", "Peak MB, with S"]
    header += [*(peer.name for peer in peers), "Speed-up"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rows(Path(folder) / "S.npy"), "From a dense S")
    small, large = min(chain), max(chain)
    exponent = np.log(chain[large] / chain[small]) / np.log(large / small)
    print(f"On the chain, time grows as p^{exponent:.2f} from p = {small} to {large}.\n")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--peers-up-to", type=int, default=10_000, help="the largest p for a peer")
    parser.add_argument("--cap", type=float, default=4, help="a peer gets this, or 11 of our times")
    # In graphical_lasso.py, glassoFast is the fastest peer on the sparsest graphs.
    names = [peer.name for peer in PEERS]
    parser.add_argument("--peers", nargs="+", choices=names, default=["glassoFast"])
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    matrices(options.quick, options.peers, 0 if options.quick else options.peers_up_to, options.cap)


if __name__ == "__main__":
    main()
