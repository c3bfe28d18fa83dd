"""The graphical lasso on a chain of up to a million variables, from 100 samples, on all cores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from common import (
    add_against,
    hardware,
    in_child,
    in_other_build,
    make_parser,
    print_table,
    timed,
)
from scipy.signal import lfilter

from sparseprec import GraphicalLasso

# Neighbours correlate at 0.6. Chance takes about one pair in eight million beyond this.
ALPHA = 0.5


def fit(p: int) -> list[Any]:
    X = lfilter([0.8], [1, -0.6], np.random.default_rng(1).normal(size=(100, p)))
    model = GraphicalLasso(ALPHA, standardize=True)
    run = timed(model.fit, X)
    return [len(model.edges_), model.result_.status.value, model.result_.gap, run.seconds]


def rows(sizes: list[int], build: str | None) -> Iterator[list[Any]]:
    for p in sizes:
        child = in_child(fit, p, cap=3600)
        row = [p, *child.value, child.peak_mb]
        if build is not None:
            other = in_other_build(build, fit, p, cap=3600) if p <= 100_000 else None
            row += [other.value[-1], other.value[-1] / child.value[-1]] if other else [None, None]
        yield row


def main() -> None:
    parser = add_against(make_parser(__doc__))
    parser.add_argument("--sizes", type=int, nargs="+", default=[100_000, 1_000_000])
    options = parser.parse_args()
    print(hardware(), end="\n\n")
    header = ["p", "Edges", "Status", "Gap", "Seconds", "Peak MB, with the samples"]
    header += [] if options.against is None else ["The other build", "Its ratio"]
    print_table(header, rows([10_000] if options.quick else options.sizes, options.against))


if __name__ == "__main__":
    main()
