"""The best graph given hidden factors: planted graphs, and the 452 stocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from common import make_parser, print_table, recovery, timed
from quality_cases import LARGEST_RETURN

from sparseprec import GraphicalLasso, SparsePrecision, datasets

FACTORS, FIRST_SEED = 3, 100
SEARCH = {"method": "local", "threads": 1}
DESIGNS = {
    "chain": lambda p, seed: datasets.make_chain(p, 10 * p, seed=seed),
    "random": lambda p, seed: datasets.make_random_edges(p, 10 * p, p, seed=seed),
}
ON_STOCKS: list[dict[str, Any]] = [
    {},
    {"n_factors": 1},
    {"n_factors": 10, "k": 0},
    {"n_factors": 10},
    {"n_factors": "cv", "cv": 0.2},
    {"n_factors": 10, "k": 1400, "shrinkage": 0.05},
]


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


def stock_rows(stocks: Any) -> Iterator[list[Any]]:
    returns = np.diff(np.log(stocks.samples), axis=0).clip(-LARGEST_RETURN, LARGEST_RETURN)
    train, test = np.split(np.random.default_rng(0).permutation(returns), [len(returns) * 4 // 5])
    sectors, baseline = np.array(stocks.groups), SparsePrecision(0).fit(train).score(test)
    models = {str(options): SparsePrecision(**options, **SEARCH) for options in ON_STOCKS}
    for name, model in (
        models | {"lasso": GraphicalLasso("cv", standardize=True, threads=1)}
    ).items():
        seconds = timed(model.fit, train).cpu_seconds
        first, second = sectors[model.edges_.T]
        inside = float(np.mean(first == second)) if len(first) else None
        gain = f"{model.score(test) - baseline:.1f}"
        yield [name, getattr(model, "n_factors_", 0), len(first), inside, gain, seconds]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=["planted", "stocks"], help="print one table")
    options = parser.parse_args()
    if options.only != "stocks":
        size, seeds = (20, 1) if options.quick else (100, 4)
        cases = [(design, strength) for design in DESIGNS for strength in (1.0, 0.3)]
        cases = cases[:1] if options.quick else cases
        rows = (planted_row(design, size, strength, seeds) for design, strength in cases)
        header = ["design", "loadings", "F1", "least", "seconds", "F1, no factors", '"cv" takes']
        print_table(header, rows, "Three planted factors")
    if options.only == "planted" or options.quick:
        return
    try:
        stocks = datasets.load_sp500(download=False)
    except FileNotFoundError:
        print("Skipped the stocks, which are not in SPARSEPREC_DATA.\n")
        return
    header = ["options", "factors", "edges", "inside a sector", "held-out gain", "seconds"]
    print_table(header, stock_rows(stocks), "452 stocks")


if __name__ == "__main__":
    main()
