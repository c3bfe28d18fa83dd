"""The score along a path, and both bounds over time."""

from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.public import public
from sparseprec._results.drawing.style import NEGATIVE, POSITIVE
from sparseprec._results.result import result_of

# Pickles of format 1 look for it here.
from sparseprec.plot._matrix import matrix as matrix
from sparseprec.plot._shared import axes, joint_of

PENALTIES = ("alpha", "coupling", "rank_penalty")


@public
def path(tuned: Any, *, ax: Any = None) -> Any:
    """Draw the score along a path.

    Parameters
    ----------
    tuned : GraphPath, LassoPath, or a fitted estimator that tuned a setting
        A path shows its objectives and bounds, and an estimator the scores that it chose by.
        Where two penalties were tuned, each pair that was tried is a dot, coloured by its score.
    ax : matplotlib axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from sparseprec import best_graph_path, datasets, plot
    >>> S = datasets.make_chain(4, 500).correlation
    >>> plot.path(best_graph_path(S, range(5))).get_xlabel()
    'k'
    """
    if len(varying := _varying_penalties(tuned)) == 2:
        return _plane(tuned, varying[1], axes(ax, 6.5, 4.5))
    across, up, curves, chosen = _curves(tuned)
    ax = axes(ax, 6.5, 4)
    for label, (x, y) in curves.items():
        order = np.argsort(x)
        ax.plot(
            x[order],
            np.where(np.isfinite(y), y, np.nan)[order],
            marker="o",
            markersize=3,
            label=label,
        )
    if chosen is not None:
        ax.axvline(chosen, color="0.5", ls=":", label="chosen")
    if across != "k" and all((x > 0).all() for x, _ in curves.values()):
        ax.set_xscale("log")
    ax.set(xlabel=across, ylabel=up)
    ax.legend(frameon=False)
    return ax


def _varying_penalties(tuned: Any) -> list[str]:
    table = getattr(tuned, "scores_", {})
    return [name for name in PENALTIES if len(set(table.get(name, ()))) > 1]


def _criterion(table: dict[str, Any]) -> tuple[str, Any]:
    if "fold_scores" in table:
        return "held-out log-likelihood", table["score"]
    return "EBIC", -table["score"]


def _plane(tuned: Any, second: str, ax: Any) -> Any:
    table = tuned.scores_
    name, values = _criterion(table)
    is_scored = np.isfinite(values)
    points = table["alpha"][is_scored], table[second][is_scored]
    colours = "viridis_r" if name == "EBIC" else "viridis"
    dots = ax.scatter(*points, c=values[is_scored], cmap=colours, edgecolors="0.3", linewidths=0.5)
    ax.figure.colorbar(dots, ax=ax, label=name)
    chosen = tuned.alpha_, getattr(tuned, f"{second}_")
    ax.plot(*chosen, "o", ms=13, mfc="none", mec=NEGATIVE, mew=1.5, label="chosen")
    for penalty, set_scale in (("alpha", ax.set_xscale), (second, ax.set_yscale)):
        if (table[penalty] > 0).all():
            set_scale("log")
    ax.set(xlabel="alpha", ylabel=second)
    ax.legend(frameon=False)
    return ax


def _curves(tuned: Any) -> tuple[str, str, dict[str, Any], Any]:
    """Return the names of both axes, the points of each curve, and the chosen setting."""
    if hasattr(tuned, "scores_"):
        table = tuned.scores_
        varying = [
            name
            for name in ("k", "ridge", "big_m", *PENALTIES)
            if len(set(map(str, table.get(name, ())))) > 1
        ]
        across, others = (varying or ["k" if "k" in table else "alpha"])[0], varying[1:]
        x = np.array(
            [np.nan if isinstance(v, str | None) else v for v in table[across]], dtype=float
        )
        labels = np.array(
            [
                ", ".join(f"{name} {table[name][row]}" for name in others) or "score"
                for row in range(len(x))
            ]
        )
        up, y = _criterion(table)
        curves = {
            label: (x[labels == label], y[labels == label])
            for label in dict.fromkeys(labels.tolist())
        }
        return across, up, curves, getattr(tuned, f"{across}_")
    for field, up in (
        ("cv_scores_", "held-out log-likelihood"),
        ("ebic_", "EBIC"),
        ("instability_", "instability"),
    ):
        if hasattr(tuned, field):
            y = np.atleast_2d(getattr(tuned, field)).mean(axis=0)
            return "alpha", up, {"score": (tuned.alphas_, y)}, tuned.alpha_
    for across in ("k", "alpha"):
        if hasattr(tuned, "failures") and hasattr(tuned, f"{across}s"):
            x = np.asarray(getattr(tuned, f"{across}s"))
            fields = {"objective": "objective", "lower bound": "lower_bound"}
            curves = {
                label: (x, np.array([getattr(at, name) for at in tuned]))
                for label, name in fields.items()
            }
            return across, "objective", curves, None
    raise InputError("Need a path, or a fitted estimator that tuned a setting.")


@public
def bounds(fit: Any, *, ax: Any = None) -> Any:
    """Draw the best objective and the lower bound of a result or fitted estimator over time.

    Parameters
    ----------
    fit : Result or fitted estimator
        What to draw.
    ax : matplotlib axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from sparseprec import best_graph, datasets, plot
    >>> S = datasets.make_chain(4, 500).correlation
    >>> plot.bounds(best_graph(S, k=3)).get_title()
    'optimal, gap ...'
    """
    result = joint_of(fit) or result_of(fit)
    history = np.array(result.history).reshape(-1, 3)
    seconds, objective, lower = np.where(np.isfinite(history), history, np.nan).T
    ax = axes(ax, 6.5, 4)
    ax.step(
        seconds,
        objective,
        where="post",
        color=NEGATIVE,
        marker=".",
        markevery=[-1],
        label="best objective",
    )
    ax.step(
        seconds,
        lower,
        where="post",
        color=POSITIVE,
        marker=".",
        markevery=[-1],
        label="lower bound",
    )
    ax.fill_between(seconds, lower, objective, step="post", color="0.92")
    # The first objectives are far above, and would flatten the gap.
    if np.isfinite(lower).any() and (widest := result.objective - np.nanmin(lower)) > 1e-9:
        ax.set_ylim(result.objective - 1.1 * widest, result.objective + 0.4 * widest)
    ax.set(xlabel="seconds", ylabel="objective", title=f"{result.status}, gap {result.gap:.2g}")
    ax.legend(frameon=False, loc="lower right")
    return ax
