"""What the command says of hidden factors, and the file of their loadings."""

import csv
import io
from argparse import Namespace
from typing import Any

import numpy as np

from sparseprec import plot
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._command import inputs, models, outputs
from sparseprec._command.wording import harmless
from sparseprec._estimators.graph_choice.factors.count import most_factors
from sparseprec._estimators.latent import LatentGraphicalLasso
from sparseprec._input.tables.limits import read_bytes
from sparseprec._results import export
from sparseprec._results.factors import loadings_of
from sparseprec._results.summary import counted
from sparseprec.plot._loadings import MOST_NAMED
from sparseprec.plot._shared import rows_inches

# So many factors are drawn or listed, and each is listed with so many variables.
SHOWN, LEADING = 6, 3
FITTED_FACTORS = (
    "only the graph for the fitted factors; other factors, with another graph, may fit better"
)


def check_outputs(flags: Namespace) -> None:
    if not models.has_factors(flags):
        inputs.refuse(flags, ["loadings", "loadings_plot"], "hidden factors: pass --factors")
    elif flags.certificate and not (flags.loadings or flags.covariance_out):
        raise InputError(
            "With --factors the proof is about what the factors leave, so the data alone cannot "
            "check it. Pass --loadings PATH or --covariance-out PATH beside --certificate."
        )


def are_sought(model: Any) -> bool:
    """Tell whether it was asked for factors. It may have found none."""
    return isinstance(model, LatentGraphicalLasso) or bool(getattr(model, "n_factors", 0))


def standardized_loadings(model: Any) -> Floats:
    is_latent = isinstance(model, LatentGraphicalLasso)
    return np.asarray(model.result_.loadings if is_latent else loadings_of(model.result_))


def summary_rows(model: Any) -> list[tuple[str, str]]:
    """Return the latent lasso's rank, and the variables that load most on the first factors."""
    if not are_sought(model) or not model.n_factors_:
        return []
    rows, count = [], model.n_factors_
    if isinstance(model, LatentGraphicalLasso):
        if (strong := model.n_strong_factors_) is None:
            rows.append(("rank", f"{count}, which tends to overcount the factors"))
        else:
            rows.append(("rank", f"{count}, with {counted(strong, 'strong factor')}"))
            count = strong
    names = model.result_.problem.names
    for at, column in enumerate(standardized_loadings(model).T[: min(count, SHOWN)], 1):
        leading = np.argsort(-np.abs(column), kind="stable")[:LEADING]
        loads = ", ".join(f"{names[j]} {column[j]:+.2f}" for j in leading)
        rows.append((f"factor {at}", harmless(loads)))
    return rows


def json_fields(model: Any) -> dict[str, Any]:
    content = {"n_factors": model.n_factors_}
    if isinstance(model, LatentGraphicalLasso):
        content["n_strong_factors"] = model.n_strong_factors_
        return content | {"gap_covers": "the graph and the factors together, at these penalties"}
    return content | {"gap_covers": FITTED_FACTORS if model.n_factors_ else "the graph alone"}


def draw_loadings(path: str, model: Any, groups: dict[str, str] | None) -> None:
    size, count = model.result_.problem.size, min(model.n_factors_, SHOWN)
    if not count:
        with outputs.picture(path, 4, 1) as ax:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "The fit has no hidden factor.", ha="center")
        return
    height = rows_inches(min(size, MOST_NAMED))
    with outputs.picture(path, 2 + 1.6 * count, height, count) as axes:
        plot.loadings(model, groups=groups, max_factors=SHOWN, ax=axes)


def write_loadings(path: str, model: Any) -> None:
    """Write every digit, since `verify` makes the residual covariance from them."""
    columns = [np.array(model.result_.problem.names, dtype=object), *standardized_loadings(model).T]
    outputs.write_table(path, dict(zip(_titles(len(columns) - 1), columns, strict=True)))


def read_loadings(path: str, names: tuple[str, ...]) -> Floats:
    """Read what `write_loadings` wrote for these variables."""
    try:
        with open(path, "rb") as file:
            text = io.StringIO(read_bytes(file).decode("utf-8-sig"), newline="")
        header, *rows = filter(None, csv.reader(text, delimiter=export.delimiter_for(path)))
        loadings = np.array([list(map(float, row[1:])) for row in rows])
        is_whole = loadings.shape[1:] == (len(header) - 1,) and np.isfinite(loadings).all()
    except (ValueError, csv.Error):
        is_whole = False
    if not is_whole or header != _titles(len(header) - 1):
        raise InputError(f"{path} is not a table of loadings, as --loadings of a fit writes it.")
    # A name that would be a formula was written with an apostrophe.
    pairs = zip(rows, names, strict=False)
    if len(rows) != len(names) or any(row[0] not in (name, f"'{name}") for row, name in pairs):
        raise InputError(f"{path} is not for the {len(names)} variables of the table, in order.")
    if loadings.shape[1] > (most := most_factors(len(names), None)):
        raise InputError(
            f"{path} holds {counted(loadings.shape[1], 'factor')}, but a fit to {len(names)} "
            f"variables has at most {most}."
        )
    return loadings


def _titles(count: int) -> list[str]:
    return ["name", *(f"factor_{at + 1}" for at in range(count))]
