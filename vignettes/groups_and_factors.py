"""The graph of 452 stocks with and without hidden factors, and of two kinds of breast tumour."""

import time
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from page import SEED, Page, mean_and_error
from scipy import stats
from sklearn.model_selection import StratifiedKFold

from sparseprec import (
    GraphicalLasso,
    JointGraphicalLasso,
    LatentGraphicalLasso,
    SparsePrecision,
    datasets,
    plot,
)

# The stocks' splits are unadjusted, so their log returns are clipped here.
LARGEST_RETURN = 0.15
PLAIN, LASSO = "Best graph", 'Graphical lasso, `"cv"`'
GIVEN_FACTORS, LATENT = "Best graph, `n_factors=10`", "Latent lasso"
POOLED = "Pooled"


def log_densities(location: Any, covariance: Any, rows: Any) -> Any:
    return stats.multivariate_normal(location, covariance).logpdf(rows)


def independent(train: Any, test: Any) -> Any:
    return stats.norm(train.mean(axis=0), train.std(axis=0)).logpdf(test).sum(axis=1)


def stock_models(quick: bool) -> dict[str, Any]:
    def search(**options: Any) -> SparsePrecision:
        return SparsePrecision(method="local", polish=not quick, threads=1, **options)

    models = {
        PLAIN: search(),
        "Best graph, `n_factors=1`": search(n_factors=1),
        GIVEN_FACTORS: search(n_factors=1 if quick else 10),
        'Best graph, `n_factors="cv", cv=0.2`': search(n_factors="cv", cv=0.2),
        "Best graph, `n_factors=10, k=1400, shrinkage=0.05`": search(
            n_factors=10, k=1400, shrinkage=0.05
        ),
        "Factors alone, `n_factors=10, k=0`": search(n_factors=10, k=0),
        LATENT: LatentGraphicalLasso(threads=1),
        'Latent lasso, `"cv", cv=0.2`': LatentGraphicalLasso("cv", cv=0.2, threads=1),
        LASSO: GraphicalLasso("cv", standardize=True, threads=1),
    }
    names = (PLAIN, GIVEN_FACTORS, LATENT, LASSO) if quick else models
    return {name: models[name] for name in names}


def timed_fit(model: Any, rows: Any) -> tuple[Any, float]:
    start = time.process_time()
    return model.fit(rows), time.process_time() - start


def share_inside(sectors: Any, pairs: Any) -> str:
    return f"{np.equal(*sectors[pairs.T]).mean():.0%}" if len(pairs) else ""


def count_factors(model: Any) -> str:
    strong = getattr(model, "n_strong_factors_", None)
    return f"{getattr(model, 'n_factors_', 0)}{'' if strong is None else f' ({strong} strong)'}"


def draw_edges(ax: Any, title: str, model: Any, sectors: Any) -> None:
    """Mark each edge in a matrix whose rows and columns are sorted by sector."""
    places = np.argsort(np.argsort(sectors, kind="stable"))
    names, counts = np.unique(sectors, return_counts=True)
    starts = np.cumsum(counts) - counts
    for start, count in zip(starts, counts, strict=True):
        ax.add_patch(plt.Rectangle((start - 0.5, start - 0.5), count, count, color="0.9", lw=0))
    ends = places[np.vstack([model.edges_, model.edges_[:, ::-1]])]
    ax.scatter(*ends.T, s=1.5, color="black", linewidths=0)
    ax.set(xlim=(-1, len(sectors)), ylim=(len(sectors), -1), xticks=[], aspect="equal")
    ax.set_yticks(starts + counts / 2, names, fontsize=7)
    ax.set_title(f"{title.replace('`', '')}: {len(model.edges_)} edges", fontsize=10)
    ax.spines[:].set_visible(True)
    ax.label_outer(remove_inner_ticks=True)


def report_stocks(page: Page) -> None:
    data, columns = datasets.load_sp500(), slice(12 if page.quick else None)
    returns = np.diff(np.log(data.samples[:, columns]), axis=0)
    returns = np.random.default_rng(SEED).permutation(returns.clip(-LARGEST_RETURN, LARGEST_RETURN))
    train, test = np.split(returns, [len(returns) * 4 // 5])
    sectors, models = np.array(data.groups)[columns], stock_models(page.quick)
    runs = Parallel(page.jobs)(delayed(timed_fit)(model, train) for model in models.values())
    fits = {name: fit for name, (fit, _) in zip(models, runs, strict=True)}
    gains = {
        name: log_densities(fit.location_, fit.covariance_, test) - independent(train, test)
        for name, fit in fits.items()
    }
    pairs = np.transpose(np.triu_indices(len(sectors), 1))
    page.text(
        "## Stocks, with and without factors",
        f"These are the daily log returns of {len(sectors)} stocks of the S&P 500, from 2003 to "
        f"2008, clipped at {LARGEST_RETURN} since the prices are not adjusted for splits. A random "
        f"fifth of the days ({len(test)}) is held out, and the other {len(train)} choose every "
        "setting that a row does not name. No fit sees the sectors. Of all pairs of stocks, "
        f"{share_inside(sectors, pairs)} lie inside a sector.",
        "The best graphs come from [`SparsePrecision`](../docs/estimators.md#hidden-factors) with "
        '`method="local"`, which proves nothing. Unless a row says otherwise, EBIC chooses their '
        "edges, and the penalties of [the latent lasso](../docs/factors.md). The gain is in mean "
        "held-out log-likelihood over independent stocks. Standard errors are over the days.",
    )
    header = ["Fit", "Factors", "Edges", "Inside a sector", "Gain", "Less the lasso's", "CPU s"]
    page.table(
        header,
        [
            [
                name,
                count_factors(fit),
                len(fit.edges_),
                share_inside(sectors, fit.edges_),
                f"{gains[name].mean():.1f}",
                "" if name == LASSO else mean_and_error(gains[name] - gains[LASSO], 1),
                f"{seconds:.0f}",
            ]
            for name, (fit, seconds) in zip(models, runs, strict=True)
        ],
    )
    page.text(
        f"Highest gain: {max(gains, key=lambda name: gains[name].mean())}. The held-out days lie "
        "between the others, so this measures the fit to those years, and is no forecast. Sparser "
        "graphs keep the strongest edges, which alone can raise their share inside a sector.",
    )
    figure, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
    for ax, name in zip(axes, (PLAIN, GIVEN_FACTORS, LATENT), strict=True):
        draw_edges(ax, name, fits[name], sectors)
    page.text("Each dot is an edge, and each grey square a sector.")
    page.picture(figure, "stocks", "The stocks' edges, with and without factors")
    panels = plot.loadings(fits[GIVEN_FACTORS], groups=sectors.tolist(), max_factors=5)
    page.text("The first factors of the middle fit. Any rotation of them fits as well.")
    page.picture(panels[0].figure, "loadings", "Each stock's correlation with each factor")


def most_variable(X: Any, count: int) -> Any:
    return np.sort(np.argsort(-X.var(axis=0), kind="stable")[:count])


def joint(*penalties: Any, **options: Any) -> JointGraphicalLasso:
    return JointGraphicalLasso(*penalties, weights="size", threads=1, **options)


def held_out_gains(X: Any, y: Any, train: Any, test: Any, probes: int, cv: Any) -> pd.DataFrame:
    """Return each held-out patient's log-likelihood under each fit, less that with no edges."""
    X, labels = X[:, most_variable(X[train], probes)], np.unique(y)
    tables = [X[train][y[train] == label] for label in labels]
    lasso = GraphicalLasso("cv", cv=cv, standardize=True, threads=1)
    # In their own order, the folds would part the groups.
    rows = np.random.default_rng(SEED).permutation(np.vstack(list(map(stats.zscore, tables))))
    pooled = lasso.fit(rows).covariance_
    covariances = {
        "Separate": [lasso.fit(table).covariance_ for table in tables],
        POOLED: [pooled * np.outer(table.std(axis=0), table.std(axis=0)) for table in tables],
    }
    for penalty in ("group", "fused"):
        model = joint("cv", cv=cv, penalty=penalty).fit(tables)
        covariances[f'Joint, `"{penalty}"`'] = model.covariances_
    gains = []
    for at, (label, table) in enumerate(zip(labels, tables, strict=True)):
        own = test[y[test] == label]
        densities = {
            name: log_densities(table.mean(axis=0), each[at], X[own]) - independent(table, X[own])
            for name, each in covariances.items()
        }
        gains.append(pd.DataFrame(densities, index=own))
    return pd.concat(gains)


def report_prediction(page: Page, X: Any, y: Any, probes: int) -> None:
    folds, cv = (2, 0.3) if page.quick else (5, 5)
    splits = StratifiedKFold(folds, shuffle=True, random_state=SEED).split(X, y)
    runs = Parallel(page.jobs)(delayed(held_out_gains)(X, y, *own, probes, cv) for own in splits)
    gains, labels = pd.concat(runs).sort_index(), np.unique(y)
    page.text(
        "### Does sharing predict better?",
        f"Each patient is held out once, in {folds} folds. The others choose the probes, and the "
        "penalties by cross-validation. Every fit gives each group its own means and variances. "
        "The separate fits are a graphical lasso for each group, and the pooled one is a single "
        "lasso for the correlations within the groups. The gain is in mean log-likelihood over "
        "independent probes. Standard errors are over the patients, and leave out the variation "
        "of the fits.",
    )
    page.table(
        ["Fit", *(f"Gain, {label}" for label in labels), "Gain, all", "Less the pooled fit's"],
        [
            [
                name,
                *(f"{own[y == label].mean():.1f}" for label in labels),
                f"{own.mean():.1f}",
                "" if name == POOLED else mean_and_error(own - gains[POOLED], 1),
            ]
            for name, own in gains.items()
        ],
    )
    page.text(f"Highest gain: {gains.mean().idxmax()}.")


def differing_by_chance(model: JointGraphicalLasso, X: Any, y: Any, shuffles: int) -> Any:
    """Count the differing edges under shuffled labels, with each group standardised first."""
    rows, rng = X.groupby(y).transform(stats.zscore), np.random.default_rng(SEED)
    fixed = joint(model.alpha_, model.coupling_, penalty=model.penalty)
    results = (fixed.fit(rows, rng.permutation(y)).result_ for _ in range(shuffles))
    return np.array([len(result.differing_edges) for result in results])


def report_graphs(page: Page, X: pd.DataFrame, y: Any) -> None:
    shuffles, rows = 2 if page.quick else 100, []
    models = {penalty: joint(penalty=penalty).fit(X, y) for penalty in ("group", "fused")}
    for penalty, model in models.items():
        result, by_chance = model.result_, differing_by_chance(model, X, y, shuffles)
        counts = [len(graph.edges) for graph in result.graphs.values()]
        counts += [len(result.shared_edges), len(result.differing_edges)]
        usual = "{:.0f} to {:.0f}".format(*np.quantile(by_chance, [0.05, 0.95]))
        penalties = f"{model.alpha_:.2g}, {model.coupling_:.2g}"
        rows.append([f'`"{penalty}"`', penalties, *counts, usual, result.status])
    page.text(
        "### Shared and differing edges",
        "These fits are to all the patients, and tuned by EBIC, which keeps fewer edges than "
        'cross-validation. Under `"group"` an edge differs if a group lacks it or its sign '
        'changes, and under `"fused"` if its two entries are not equal. "By chance" is the '
        f"middle 90% of that count over {shuffles} shuffles of the labels, at the same penalties.",
    )
    own = [f"Edges, {label}" for label in models["group"].groups_]
    header = ["Penalty", "alpha, coupling", *own, "Shared", "Differing", "By chance", "Status"]
    page.table(header, rows)
    page.text(
        "No single differing edge is a finding. [`compare_graphs`](../docs/inference.md) tests "
        'whether two groups differ. The picture is of the `"fused"` fit.'
    )
    panels = plot.networks(models["fused"], max_labels=15)
    page.picture(panels[0].figure, "tumours", "The graphs of the two kinds of response")


def report_tumours(page: Page) -> None:
    data, probes = datasets.load_hess(), 8 if page.quick else 100
    X, y, kept = data.samples, data.labels, most_variable(data.samples, probes)
    page.text(
        "## Tumours, by their response to chemotherapy",
        "Hess et al. (2006) measured gene expression in 34 breast tumours with a complete response "
        f"(pCR) and 99 with residual disease (RD). We keep the {probes} probes of the largest "
        "variance, which takes no labels. [The joint lasso](../docs/groups.md) has "
        '`weights="size"`, so that each patient counts alike.',
        "**The 1400 candidate probes were picked from 22,283 by a test on all 133 labels.** So "
        "they are probes whose means differ between the groups, and the held-out patients had a "
        "part in that choice, for every fit alike.",
    )
    report_prediction(page, X, y, probes)
    report_graphs(page, pd.DataFrame(X[:, kept], columns=np.array(data.names)[kept]), y)


def main() -> None:
    page = Page(__file__, "Hidden factors, and several groups")
    report_stocks(page)
    report_tumours(page)
    page.save()


if __name__ == "__main__":
    main()
