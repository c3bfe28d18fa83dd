"""Table 5 of Bertsimas, Lamperski and Pauphilet: the time to prove the best graph, big_m = 0.5."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from common import hardware, make_parser, print_table, timed

from sparseprec import best_graph
from sparseprec.datasets import make_random_edges

SAMPLES = {5: (200, 150, 100), 10: (300, 250, 200)}
# The paper's mean seconds to prove optimality, by (p, k), for each n in SAMPLES.
PUBLISHED = {
    (30, 5): (2.37, 6.33, 30.7),
    (30, 10): (31.11, 35.13, 33.7),
    (50, 5): (9.59, 29.43, 183.7),
    (50, 10): (24.19, 31.37, 40.38),
    (80, 5): (70.12, 179.76, 988.9),
    (80, 10): (37.83, 71.4, 161.8),
    (120, 5): (152.54, 713.45, 1793.67),
    (120, 10): (238.7, 704.43, 1379.58),
    (200, 5): (858.4, 1453.51, 2000.28),
    (200, 10): (934.55, 1792.1, 2000.47),
}
ROWS = [
    (p, k, n, seconds)
    for (p, k), times in PUBLISHED.items()
    for n, seconds in zip(SAMPLES[k], times, strict=True)
]


def measure(
    rows: list[tuple[int, int, int, float]], seeds: int, standardize: bool
) -> Iterator[list[Any]]:
    for p, k, n, published in rows:
        models = (make_random_edges(p, n, k, seed=seed) for seed in range(seeds))
        matrices = (model.correlation if standardize else model.covariance for model in models)
        runs = [timed(best_graph, S, k, big_m=0.5, rel_tol=1e-4, time_limit=60) for S in matrices]
        proved = sum(run.value.status == "optimal" for run in runs)
        mean = float(np.mean([run.seconds for run in runs]))
        slowest = max(run.seconds for run in runs)
        nodes = max(run.value.counters["nodes"] for run in runs)
        yield [p, k, n, f"{proved}/{seeds}", mean, slowest, nodes, published, published / mean]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--reading", choices=["standardised", "unstandardised"])
    options = parser.parse_args()
    rows, seeds = (ROWS[:6], 2) if options.quick else (ROWS, 10)
    header = ["p", "k", "n", "proved", "mean s", "slowest s", "most nodes", "paper s", "ratio"]
    print(hardware(), end="\n\n")
    for reading in [options.reading] if options.reading else ["standardised", "unstandardised"]:
        print_table(header, measure(rows, seeds, reading == "standardised"), f"Table 5, {reading}")


if __name__ == "__main__":
    main()
