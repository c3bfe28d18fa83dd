"""How well the best graph given hidden factors recovers planted graphs."""

from typing import Any

import numpy as np
from common import make_parser, print_table, recovery, timed

from sparseprec import SparsePrecision, datasets

FACTORS, FIRST_SEED = 3, 100
SEARCH = {"method": "local", "threads": 1}
DESIGNS = {
    "chain": lambda p, seed: datasets.make_chain(p, 10 * p, seed=seed),
    "random": lambda p, seed: datasets.make_random_edges(p, 10 * p, p, seed=seed),
}


def planted(design: str, size: int, strength: float, seed: int) -> tuple[Any, np.ndarray]:
    truth, rng = DESIGNS[design](size, seed), np.random.default_rng([seed, FACTORS])
    loadings = strength * rng.standard_normal((FACTORS, size)) * truth.samples.std(axis=0)
    return truth, truth.samples + rng.standard_normal((len(truth.samples), FACTORS)) @ loadings


def f1(model: SparsePrecision, truth: Any) -> float:
    found, false = recovery(model.edges_, truth.edges)
    return 2 * found * (1 - false) / max(found + 1 - false, 1e-9)


def planted_row(design: str, size: int, strength: float, seeds: int) -> list[Any]:
    """The fit with no factors and the choice of their number are on the first table only."""
    tables = [planted(design, size, strength, FIRST_SEED + at) for at in range(seeds)]
    fits = [timed(SparsePrecision(n_factors=FACTORS, **SEARCH).fit, X) for _, X in tables]
    scores = [f1(fit.value, truth) for fit, (truth, _) in zip(fits, tables, strict=True)]
    seconds, (truth, X) = np.mean([fit.cpu_seconds for fit in fits]), tables[0]
    plain = SparsePrecision(polish=False, **SEARCH).fit(X)
    count = SparsePrecision(n_factors="cv", polish=False, **SEARCH).fit(X).n_factors_
    return [design, strength, np.mean(scores), min(scores), seconds, f1(plain, truth), count]


def main() -> None:
    is_quick = make_parser(__doc__).parse_args().quick
    size, seeds = (20, 1) if is_quick else (100, 4)
    cases = [(design, strength) for design in DESIGNS for strength in (1.0, 0.3)]
    rows = (planted_row(design, size, own, seeds) for design, own in cases[: 1 if is_quick else 4])
    header = ["design", "loadings", "F1", "least", "seconds", "F1, no factors", '"cv" takes']
    print_table(header, rows, "Three planted factors")


if __name__ == "__main__":
    main()
