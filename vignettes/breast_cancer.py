"""Classify breast tumours by LDA, as in section 5.2 of Bertsimas, Lamperski and Pauphilet."""

import time
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from baselines import AtOurPenalty, TotalCovarianceLDA, has_r
from joblib import Parallel, delayed
from page import SEED, Page, mean_and_error
from sklearn.feature_selection import SelectKBest
from sklearn.metrics import matthews_corrcoef
from sklearn.model_selection import GridSearchCV, StratifiedKFold, StratifiedShuffleSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sparseprec import Clime, GraphicalLasso, PrecisionLDA, SparsePrecision, datasets, plot, r

BIG_MS, RIDGES, SHRINKERS = [0.5, 1.0, 2.0], [0.01, 0.1, 1.0], [0.02, 0.05, 0.15, 0.4]
ALPHAS, CLIME_ALPHAS = (
    [0.28, 0.2, 0.14, 0.1, 0.07, 0.05, 0.035, 0.025],
    [0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.035],
)
SCAD_ALPHAS = [0.4, 0.28, 0.2, 0.14, 0.1]
FOLDS = 5
DEFAULT, TUNED, DIAGONAL = "Default", "Big-M, tuned to classify", "Diagonal"
SHRUNK = "Shrunk graph"
TOTAL, R_GLASSO, R_CLIME = "Ridge, total covariance", "R's glasso", "R's clime"
# Specificity, sensitivity, MCC and nonzeros, from the paper's Table 4.
PUBLISHED = {
    "Big-M": (0.779, 0.717, 0.460, 436),
    "Ridge": (0.775, 0.716, 0.453, 427),
    "Graphical lasso": (0.768, 0.630, 0.366, 3923),
    "Adaptive lasso": (0.787, 0.622, 0.381, 1233),
    "SCAD": (0.794, 0.634, 0.402, 674),
    "CLIME": (0.749, 0.806, 0.506, 492),
}


def classifier(estimator: Any, probes: int, lda: Any = PrecisionLDA) -> Pipeline:
    """Return every step that learns, so that each sees the training rows alone."""
    # For two classes, SelectKBest's F statistic is the square of the two-sample t.
    steps = {"probes": SelectKBest(k=probes), "scale": StandardScaler()}
    return Pipeline([*steps.items(), ("lda", lda(estimator))])


def search(**options: Any) -> SparsePrecision:
    return SparsePrecision(method="local", polish=False, threads=1, **options)


def classifiers(probes: int) -> dict[str, Any]:
    tuning = {"cv": FOLDS, "standardize": True, "tol": 1e-4, "threads": 1}
    estimators = {
        "Big-M": search(big_m=BIG_MS),
        "Ridge": search(ridge=RIDGES),
        DEFAULT: search(),
        SHRUNK: search(k="cv", shrinkage="cv", cv=FOLDS),
        "Graphical lasso": GraphicalLasso(ALPHAS, **tuning),
        "Adaptive lasso": GraphicalLasso(ALPHAS, penalty="adaptive", **tuning),
        "SCAD": GraphicalLasso(SCAD_ALPHAS, penalty="scad", max_steps=1, **tuning),
        "CLIME": Clime(CLIME_ALPHAS, **tuning),
        DIAGONAL: search(k=0),
    }
    if has_r("glasso"):
        peer = r.Glasso(standardize=True)
        estimators[R_GLASSO] = AtOurPenalty(peer, estimators["Graphical lasso"])
    if has_r("clime"):
        peer = r.Clime(standardize=True, perturb=True)
        estimators[R_CLIME] = AtOurPenalty(peer, estimators["CLIME"])
    total = classifier(estimators["Ridge"], probes, TotalCovarianceLDA)
    tuned = GridSearchCV(
        classifier(search(), probes),
        {"lda__estimator__big_m": SHRINKERS},
        scoring="matthews_corrcoef",
        cv=StratifiedKFold(FOLDS, shuffle=True, random_state=SEED),
        error_score="raise",
    )
    plain = {name: classifier(each, probes) for name, each in estimators.items()}
    return {TUNED: tuned, **plain, TOTAL: total}


def evaluate(X: Any, y: Any, train: Any, test: Any, probes: int) -> dict[str, list[float]]:
    """Return each method's specificity, sensitivity, MCC, nonzeros, seconds and setting."""
    warnings.filterwarnings("ignore", "The CLIME estimate")
    scores = {}
    for name, model in classifiers(probes).items():
        start = time.process_time()
        called, truth = model.fit(X[train], y[train]).predict(X[test]), y[test]
        fit = getattr(model, "best_estimator_", model)["lda"].estimator_
        scores[name] = [
            1 - called[~truth].mean(),
            called[truth].mean(),
            matthews_corrcoef(truth, called),
            probes + 2 * len(fit.edges_),
            time.process_time() - start,
            fit.alpha_ if hasattr(fit, "alpha_") else fit.big_m_ or fit.shrinkage_ or fit.ridge_,
        ]
    return scores


def describe_settings(values: Any) -> str:
    """Count the splits that chose each value, or give the range if there are many."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) > len(ALPHAS):
        return f"{levels[0]:.2g} to {levels[-1]:.2g}"
    return ", ".join(f"{level:.2g}: {count}" for level, count in zip(levels, counts, strict=True))


def report_scores(page: Page, scores: dict[str, Any]) -> None:
    page.text("## Results", "Means over the splits, with standard errors.")
    page.table(
        ["Method", "Specificity", "Sensitivity", "MCC", "Nonzeros", "Published, in that order"],
        [
            [
                name,
                *map(mean_and_error, table.T[:3]),
                mean_and_error(table[:, 3], 0),
                ", ".join(map(str, PUBLISHED.get(name, ()))),
            ]
            for name, table in scores.items()
        ],
    )
    mcc = {name: table[:, 2] for name, table in scores.items()}
    below = [name for name, row in PUBLISHED.items() if mcc[name].mean() < row[2]]
    above = [name for name in mcc if mcc[name].mean() > mcc[DIAGONAL].mean()]
    page.text(
        f"Methods below their published MCC: {', '.join(below) or 'none'}. Methods above the "
        f"diagonal baseline, which has no edges at all: {', '.join(above) or 'none'}. The splits "
        "share their 133 patients, so the errors describe the splitting, not a new cohort."
    )
    figure, ax = plt.subplots(figsize=(7, 3.5))
    errors = [values.std(ddof=1) / np.sqrt(len(values)) for values in mcc.values()]
    ax.errorbar([v.mean() for v in mcc.values()], list(mcc), xerr=errors, fmt="o", label="here")
    ax.plot([row[2] for row in PUBLISHED.values()], list(PUBLISHED), "x", label="published")
    ax.axvline(mcc[DIAGONAL].mean(), color="grey", linestyle=":")
    ax.set_xlabel("Held-out MCC, with one standard error")
    ax.invert_yaxis()
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    page.picture(figure, "mcc", "The MCC of each method")
    page.table(
        ["Method", "MCC less the diagonal's", "CPU seconds a split", "M, ridge or alpha: splits"],
        [
            [
                name,
                mean_and_error(mcc[name] - mcc[DIAGONAL]),
                f"{table[:, 4].mean():.2f}",
                describe_settings(table[:, 5]),
            ]
            for name, table in scores.items()
            if name != DIAGONAL
        ],
    )


def report_gaps(page: Page, X: Any, y: Any, trains: Any, scores: Any, probes: int) -> None:
    seconds, rows = 0.05 if page.quick else None, []
    for split, train in enumerate(trains):
        for name, option in {TUNED: "big_m", "Big-M": "big_m", "Ridge": "ridge"}.items():
            setting = {option: float(scores[name][split, 5])}
            searched, proved = (
                classifier(each, probes).fit(X[train], y[train])["lda"].estimator_.result_
                for each in (
                    search(**setting),
                    SparsePrecision(time_limit=seconds, threads=1, **setting),
                )
            )
            values = (searched.objective, proved.objective, proved.lower_bound, proved.gap)
            figures = [f"{value:.3f}" for value in values]
            figures.append(f"{int(100 * proved.proved_share)}%")
            rows.append([split + 1, f"{name} ({setting[option]:g})", *figures, proved.status])
    page.text(
        "## What is proved",
        f"The fits above prove nothing. On the first {len(trains)} splits only, each chosen "
        "problem is solved again with the default budget for a proof. No graph has an objective "
        'below the bound. "Share" is the proved share of the best possible gain over the empty '
        "graph. The paper gives no gaps here.",
    )
    page.table(
        ["Split", "Problem", "Scored fit", "Best found", "Bound", "Gap", "Share", "Status"], rows
    )


def report_network(page: Page, X: Any, y: Any, names: Any, probes: int) -> None:
    kept = SelectKBest(k=probes).fit(X, y).get_support()
    table = pd.DataFrame(X[:, kept], columns=np.array(names)[kept])
    fit = PrecisionLDA(SparsePrecision(method="local", threads=1)).fit(table, y).estimator_
    is_higher = X[y][:, kept].mean(axis=0) > X[~y][:, kept].mean(axis=0)
    ax = plot.network(fit, groups=np.where(is_higher, "higher in pCR", "higher in RD").tolist())
    page.text(
        "## The gene network",
        f"The search's graph for all 133 patients has {len(fit.edges_)} edges. It is for looking "
        "at: no score above uses it.",
    )
    page.picture(ax.figure, "network", "The network of the selected probes")


def main() -> None:
    page = Page(__file__, "Predicting the response of breast cancer to chemotherapy")
    count, probes = (2, 12) if page.quick else (100, 113)
    data = datasets.load_hess()
    X, y = data.samples, data.labels == "pCR"
    splits = list(StratifiedShuffleSplit(count, test_size=21, random_state=SEED).split(X, y))
    runs = Parallel(page.jobs, verbose=0 if page.quick else 5)(
        delayed(evaluate)(X, y, *split, probes) for split in splits
    )
    scores = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    page.text(
        "This repeats section 5.2 of Bertsimas, Lamperski and Pauphilet, *Certifiably optimal "
        "sparse inverse covariance estimation*, on the data of Hess et al. (2006): 34 patients "
        "with a complete response (pCR, the positives) and 99 with residual disease (RD).",
        f"Each of {count} splits holds out 5 pCR and 16 RD. The other 112 patients alone choose "
        f"{probes} probes by a t-test, the scaling and every setting. `PrecisionLDA` then "
        "classifies with a precision matrix for the pooled within-class covariance.",
        "**The 1400 candidate probes were picked from 22,283 by a test on all 133 "
        "labels.** That leaks a little of the held-out labels to every method. The published "
        "figures start from all the probes, with other splits.",
    )
    page.table(
        ["Method", "Tuning"],
        [
            [TUNED, f"Edges by EBIC; M in {SHRINKERS} by the MCC of {FOLDS} inner folds"],
            ["Big-M, ridge", f"Edges and M in {BIG_MS}, or ridge in {RIDGES}, by EBIC"],
            [DEFAULT, "Edges by EBIC, with the automatic ridge"],
            [SHRUNK, f'`k="cv", shrinkage="cv"`, by the likelihood of {FOLDS} folds'],
            [
                "Graphical and adaptive lasso",
                f"alpha in {ALPHAS} by the likelihood of {FOLDS} folds",
            ],
            ["SCAD", f"alpha in {SCAD_ALPHAS}, likewise"],
            ["CLIME", f"alpha in {CLIME_ALPHAS}, likewise"],
            [
                R_GLASSO,
                "The graphical lasso's alpha, through rpy2"
                if R_GLASSO in scores
                else "Not installed",
            ],
            [R_CLIME, "CLIME's alpha, through rpy2" if R_CLIME in scores else "Not installed"],
            [TOTAL, "As ridge, but the class means stay in the covariance"],
        ],
    )
    page.text(
        "To keep the run short, the grids are small, SCAD takes one reweighting step, and the "
        'graph searches stop at their first local optima (`method="local", polish=False`). '
        "The paper does not say which covariance it fits, so the last row tries the total one. "
        "That row is a post hoc comparison."
    )
    report_scores(page, scores)
    report_gaps(page, X, y, [train for train, _ in splits[:2]], scores, probes)
    report_network(page, X, y, data.names, probes)
    page.save()


if __name__ == "__main__":
    main()
