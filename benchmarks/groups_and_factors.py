"""How well the self-tuned joint and latent graphical lasso recover planted graphs.

Prints the tables of docs/groups.md and docs/factors.md.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import make_parser, print_table

from sparseprec import DataWarning, GraphicalLasso, JointGraphicalLasso, LatentGraphicalLasso

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from planted import f1, graph_under_factors, groups_with_shared_edges

# The defaults were settled on the seeds 0 and 1.
SEEDS = range(101, 111)
JOINT = {
    "Separate fits": JointGraphicalLasso("ebic", 0),
    '"group"': JointGraphicalLasso(),
    '"fused"': JointGraphicalLasso(penalty="fused"),
}


def groups(seeds: range) -> Iterator[list[Any]]:
    for name, model in JOINT.items():
        rows = []
        for seed in seeds:
            tables, shared, own = groups_with_shared_edges(50, 100, 3, seed)
            result, solves = model.fit(tables).result_, len(model.scores_["score"])
            pairs = zip(result.graphs.values(), own, strict=True)
            each = [f1(graph.edges, np.vstack([shared, edges])) for graph, edges in pairs]
            rows.append([f1(result.shared_edges, shared), np.mean(each), solves])
        yield [name, *np.mean(rows, axis=0)]


def factors(seeds: range) -> Iterator[list[Any]]:
    for count, share in ((3, 0.5), (3, 0.75), (0, 0)):
        rows = []
        for seed in seeds:
            X, edges, _ = graph_under_factors(100, 1000, count, seed, share)
            model = LatentGraphicalLasso().fit(X)
            lasso = GraphicalLasso("density", density=100 / 4950, standardize=True).fit(X)
            found = f1(model.edges_, edges), f1(lasso.edges_, edges)
            rows.append([*found, model.n_factors_, model.n_strong_factors_])
        ours, plain, ranks, strong = np.transpose(rows)
        spans = [f"{at.min():.0f} to {at.max():.0f}" for at in (ranks, strong)]
        yield [count, share, ours.mean(), ours.min(), *spans, plain.mean()]


def main() -> None:
    seeds = SEEDS[:1] if make_parser(__doc__).parse_args().quick else SEEDS
    warnings.simplefilter("ignore", DataWarning)
    print_table(["Fit", "F1, shared edges", "F1, each graph", "Solves"], groups(seeds))
    header = [
        "Factors",
        "Their share",
        "Mean F1",
        "Least F1",
        "Rank",
        "Strong factors",
        "Lasso's F1",
    ]
    print_table(header, factors(seeds))


if __name__ == "__main__":
    main()
