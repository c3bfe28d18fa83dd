"""What the subcommands that resample or test a table share."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from sparseprec import plot
from sparseprec._base.errors import InputError
from sparseprec._command import models, outputs, summary, transforms
from sparseprec._command.wording import show_warnings
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._input.tables.types import Table
from sparseprec.plot._shared import rows_inches

DRAWN_INTERVALS = 40


def estimator_to_refit(flags: Namespace) -> PrecisionEstimator:
    if flags.covariance:
        raise InputError(f"{flags.command} draws from the rows, so it cannot go with --covariance.")
    return models.make_estimator(flags)


def arguments_for(flags: Namespace, table: Table) -> dict[str, Any]:
    """Return the arguments that every analysis takes. Its warnings then name the table's rows."""
    show_warnings(table.places)
    X = transforms.NamedColumns(table.values, table.names)
    return {"X": X, "sample_weight": table.weights, "n_jobs": flags.jobs}


def draw_intervals(path: str, found: Any, count: int) -> None:
    with outputs.picture(path, 6, rows_inches(min(count, DRAWN_INTERVALS))) as ax:
        plot.intervals(found, max_edges=DRAWN_INTERVALS, ax=ax)


def show(flags: Namespace, found: Any, json_keys: Sequence[str], subject: str = "") -> None:
    if flags.json:
        print(summary.analysis_as_json(found, transforms.chosen(flags), *json_keys))
    else:
        given = "Given hidden factors. " if models.has_factors(flags) else ""
        print(summary.analysis_as_text(found, given + subject))
