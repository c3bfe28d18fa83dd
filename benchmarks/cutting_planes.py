"""Table 5 by the printed cut loop, the strengthened loop and the tree; structures on real data."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import hardware, make_parser, print_table, timed
from table5 import ROWS

from sparseprec import Structure, best_graph
from sparseprec.datasets import make_random_edges

ENGINES: dict[str, dict[str, Any]] = {
    "printed": {"method": "cuts", "strengthen": False},
    "strengthened": {"method": "cuts"},
    "tree": {"method": "branch"},
}
STRUCTURES = {
    "spanning tree": Structure(tree=True),
    "degree at most 3": Structure(max_degree=3),
    "spanning tree, degree at most 2": Structure(tree=True, max_degree=2),
    "one hub, other degrees at most 2": Structure(max_hubs=1, non_hub_degree=2),
}


def compare(rows: list[Any], seeds: int, printed_seeds: int, cap: float) -> Iterator[list[Any]]:
    for p, k, n, published in rows:
        matrices = [make_random_edges(p, n, k, seed=seed).correlation for seed in range(seeds)]
        cells: list[Any] = [p, k, n, published]
        answers = []
        for name, options in ENGINES.items():
            count, limit = seeds, published if k == 5 else 2 * cap
            if name == "printed":
                count, limit = printed_seeds, cap
            runs = [
                timed(best_graph, S, k, big_m=0.5, rel_tol=1e-4, time_limit=limit, **options)
                for S in matrices[:count]
            ]
            answers.append([run.value for run in runs])
            proved = sum(run.value.status == "optimal" for run in runs)
            cells += [f"{proved}/{len(runs)}", float(np.mean([run.seconds for run in runs]))]
            if name != "tree":
                cells.append(max(run.value.gap for run in runs))
        for results in (*zip(*answers, strict=False), *zip(*answers[1:], strict=True)):
            if max(at.lower_bound for at in results) > min(at.objective for at in results) + 1e-9:
                raise AssertionError(f"the engines contradict each other at {p=}, {k=}, {n=}")
        yield cells


def fit_sachs(path: Path, cap: float) -> Iterator[list[Any]]:
    S = np.corrcoef(np.log(np.loadtxt(path, delimiter=",", skiprows=1)), rowvar=False)
    for name, structure in STRUCTURES.items():
        at = best_graph(S, structure=structure, time_limit=cap)
        objective = f"{at.objective:.6f}"
        yield [name, at.problem.method, len(at.edges), objective, at.gap, at.status, at.seconds]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--printed-seeds", type=int, default=2)
    parser.add_argument(
        "--cap", type=float, default=1.5, help="seconds for the printed loop; twice it for k = 10"
    )
    options = parser.parse_args()
    sizes = ROWS, options.seeds, options.printed_seeds, options.cap
    header = ["p", "k", "n", "paper s", "printed: proved", "mean s", "widest gap"]
    header += ["strengthened: proved", "mean s", "widest gap", "tree: proved", "mean s"]
    print(hardware(), end="\n\n")
    rows = compare(*((ROWS[:4], 1, 1, 0.5) if options.quick else sizes))
    print_table(header, rows, "Table 5 by each engine")
    path = Path(os.environ.get("SPARSEPREC_DATA", "")) / "sachs.csv.gz"
    if not path.exists():
        print("Skipped the Sachs data: set SPARSEPREC_DATA to the folder that holds it.")
        return
    header = ["structure", "engine", "edges", "objective", "gap", "status", "s"]
    print_table(
        header, fit_sachs(path, 1 if options.quick else 15), "Log Sachs data, no regulariser"
    )


if __name__ == "__main__":
    main()
