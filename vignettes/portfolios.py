"""Trade minimum-variance portfolios of Dow stocks, as in section 6 of Dalal and Rajaratnam."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from page import Page
from sklearn.covariance import LedoitWolf
from sklearn.model_selection import KFold

from sparseprec import SparsePrecision, datasets, graphical_lasso
from sparseprec.portfolio import Backtest, backtest

WINDOWS, HOLD, RISK_FREE = (75, 150, 300), 80, 0.05
FIRST_DAY, LAST_DAY = np.datetime64("1995-01-01"), np.datetime64("2012-10-26")
CONDITIONS = np.geomspace(1, 1000, 25)
# The paper's Table 3, for each window: return %, risk %, Sharpe ratio, turnover, short side.
PUBLISHED = {
    "G-AMA": ("14.4 19.0 0.49 0.19 0.00", "14.4 19.0 0.49 0.18 0.00", "14.4 19.1 0.49 0.17 0.00"),
    "Condition number": (
        "13.3 17.7 0.47 0.59 0.04",
        "12.9 16.5 0.48 0.92 0.09",
        "13.1 16.2 0.50 1.04 0.10",
    ),
    "Ledoit-Wolf": (
        "9.7 15.4 0.31 1.79 0.20",
        "9.8 14.9 0.33 1.75 0.19",
        "10.7 14.7 0.39 1.70 0.19",
    ),
    "Sample": ("9.6 17.5 0.26 2.67 0.30", "9.5 15.7 0.29 2.14 0.25", "10.8 15.1 0.39 1.89 0.22"),
}


def covariance(returns: Any) -> Any:
    return np.cov(returns, rowvar=False, bias=True)


def gama(penalize_diagonal: bool) -> Callable[[Any], Any]:
    def estimate(returns: Any) -> Any:
        S = covariance(returns)
        alpha = 0.1 * np.linalg.norm(S, 2)
        options = {"penalize_diagonal": penalize_diagonal, "solver": "gama", "threads": 1}
        return graphical_lasso(S, alpha, **options).precision

    return estimate


def clip_spectrum(values: Any, condition: float) -> Any:
    """Return the likeliest eigenvalues, clip(values, t, condition * t), for a condition number."""
    # Between two knots the same values are clipped, so the best t there is a weighted mean.
    knots = np.sort(np.concatenate([values, values / condition]))[:, None]
    middles = (knots[1:] + knots[:-1]) / 2
    low, high = values < middles, values > condition * middles
    floors = (low @ values + high @ values / condition) / np.maximum((low | high).sum(axis=1), 1)
    floors = np.clip(floors[:, None], knots[:-1], knots[1:])
    spectra = np.clip(values, floors, condition * floors)
    return spectra[np.argmin((values / spectra + np.log(spectra)).sum(axis=1))]


def bounded_condition(returns: Any) -> Any:
    """Return the estimate whose limit on the condition number does best in five folds."""
    losses = np.zeros(len(CONDITIONS))
    for train, test in KFold(5).split(returns):
        values, vectors = np.linalg.eigh(covariance(returns[train]))
        held_out = np.square((returns[test] - returns[train].mean(axis=0)) @ vectors).mean(axis=0)
        spectra = np.array([clip_spectrum(values, condition) for condition in CONDITIONS])
        losses += (held_out / spectra + np.log(spectra)).sum(axis=1)
    values, vectors = np.linalg.eigh(covariance(returns))
    return vectors / clip_spectrum(values, CONDITIONS[losses.argmin()]) @ vectors.T


def measures(run: Backtest) -> list[str]:
    rates = (run.sharpe_ratio(RISK_FREE), run.turnover, run.short_side)
    percents = (100 * run.annual_return, 100 * run.annual_risk)
    return [f"{value:.1f}" for value in percents] + [f"{value:.2f}" for value in rates]


def report_window(page: Page, window: int, runs: dict[str, Backtest]) -> None:
    page.text(f"## A window of {window} days")
    rows = []
    for name, run in runs.items():
        published = PUBLISHED[name][WINDOWS.index(window)].split() if name in PUBLISHED else ()
        cells = measures(run)
        for column, value in enumerate(published):
            cells[column] += f" [{value}]"
        rows.append([name, *cells])
    page.table(["Method", "Return %", "Risk %", "Sharpe ratio", "Turnover", "Short side"], rows)
    safest = min(runs, key=lambda name: runs[name].annual_risk)
    best = max(runs, key=lambda name: runs[name].sharpe_ratio(RISK_FREE))
    below = [
        name
        for name, published in PUBLISHED.items()
        if runs[name].sharpe_ratio(RISK_FREE) < float(published[WINDOWS.index(window)].split()[2])
    ]
    page.text(
        f"Least risk: {safest}. Highest Sharpe ratio: {best}. Below its published Sharpe ratio: "
        f"{', '.join(below) or 'none'}."
    )


def main() -> None:
    page = Page(__file__, "Minimum-variance portfolios")
    data = datasets.load_dow()
    days = (data.dates >= FIRST_DAY) & (data.dates <= LAST_DAY)
    prices = data.samples[days]
    prices = prices[:, np.isfinite(prices).all(axis=0)]
    returns, dates, start = prices[1:] / prices[:-1] - 1, data.dates[days][1:], max(WINDOWS)
    if page.quick:
        returns, dates = returns[: start + 2 * HOLD, :8], dates[: start + 2 * HOLD]
    methods = {
        "Best graph": SparsePrecision(method="local", threads=1),
        "Shrunk graph": SparsePrecision("cv", shrinkage="cv", method="local", threads=1),
        "G-AMA": gama(penalize_diagonal=True),
        "G-AMA, free diagonal": gama(penalize_diagonal=False),
        "Condition number": bounded_condition,
        "Ledoit-Wolf": LedoitWolf(),
        "Sample": lambda past: np.linalg.inv(covariance(past)),
        "Equal weights": lambda past: np.eye(past.shape[1]),
    }
    runs = {
        window: {
            name: backtest(returns, method, window=window, hold=HOLD, start=start)
            for name, method in methods.items()
        }
        for window in WINDOWS
    }
    sample, years = runs[150]["Sample"], (len(returns) - start) / 252
    page.text(
        "This repeats section 6 of Dalal and Rajaratnam, *Sparse Gaussian graphical model "
        f"estimation via alternating minimization*. Every {HOLD} days, `portfolio.backtest` "
        "estimates a precision matrix from the window of days before, and buys the "
        "minimum-variance portfolio. No estimate or setting sees a later day. Trading is free. "
        "Weights drift with prices between trades, where the paper holds them constant.",
        f"**The stocks differ from the paper's.** These are the {returns.shape[1]} members of the "
        "Dow in 2016 that have prices from 1995; the paper has 29 members of July 2008. Members "
        "chosen in hindsight flatter every return. The data have no series for the index, so "
        f"equal weights stand in. The first {start} days only feed the windows, which leaves "
        f"{len(sample.starts)} periods from {dates[start]} to {dates[-1]}; the paper has 54.",
        "The best graph is chosen by EBIC, with the search alone and no proof. The shrunk "
        'graph has `k="cv", shrinkage="cv"`, with five folds inside the window. G-AMA is the '
        "graphical lasso with the paper's penalty, a tenth of the largest eigenvalue of S. The "
        "limit on the condition number is chosen by five folds inside the window.",
        f"Published figures are in [brackets]. Sharpe ratios take a risk-free rate of "
        f"{RISK_FREE:.0%}, which fits the published ones. Over {years:.0f} years a Sharpe ratio "
        f"has a standard error of about {years**-0.5:.2f}, so read their order with caution. "
        "Risk is what these portfolios try to minimise.",
    )
    for window in WINDOWS:
        report_window(page, window, runs[window])
    figure, ax = plt.subplots(figsize=(8, 4))
    for name, run in runs[150].items():
        style = "--" if name == "Equal weights" else "-"
        ax.plot(dates[start:], run.wealth, style, linewidth=1, label=name)
    ax.set_ylabel("Wealth from one unit")
    ax.legend()
    page.text("## Wealth", "With a window of 150 days, as in the paper's Figure 2.")
    page.picture(figure, "wealth", "The wealth of each strategy")
    page.save()


if __name__ == "__main__":
    main()
