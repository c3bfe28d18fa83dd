"""``sparseprec verify``."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._base.warn import refitting
from sparseprec._command import factors, inputs, transforms
from sparseprec._command.wording import harmless
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._input.samples import InputOptions, prepare
from sparseprec._input.tables.types import Table
from sparseprec._proofs.certificate import Certificate
from sparseprec._proofs.statement import describe_claim
from sparseprec._proofs.verify import is_for, verify_claim
from sparseprec._results.summary import counted


class Candidate(NamedTuple):
    """A matrix that the certificate may be for, and the rows of the output that say which."""

    matrix: Floats
    names: tuple[str, ...]
    rows: dict[str, str]


def run(flags: Namespace) -> int:
    if flags.factors and flags.loadings is None:
        raise InputError(
            "The proof of a fit with --factors is about what its factors leave. Pass --loadings "
            "with the file that the fit's --loadings wrote."
        )
    certificate, table = Certificate.load(flags.certificate), inputs.load_table(flags)
    candidates = _candidates(flags, table)
    if flags.loadings is not None:
        loadings = _loadings(flags, table)
        candidates = (_residual(S, loadings, flags.loadings) for S in candidates)
    found = next((S for S in candidates if is_for(S.matrix, certificate)), None)
    if found is None:
        raise InputError(
            f"{flags.certificate} is not for the data in {flags.file}. Pass the same file as for "
            "the fit, with the same flags for reading it, for its correlations and --shrinkage. "
            "After a fit with --factors, add its --loadings. Or pass only the file that the fit's "
            "--covariance-out wrote, with --covariance."
        )
    verified = verify_claim(found.matrix, certificate, flags.time_limit)
    print(*describe_claim(verified, found.names), sep="\n")
    for title, text in found.rows.items():
        print(f"  {title:<18} {harmless(text)}")
    return 0


def _candidates(flags: Namespace, table: Table) -> Iterator[Candidate]:
    values = table.values
    is_matrix = np.array_equal(values, values.T) and (values.diagonal() > 0).all()
    if is_matrix and not transforms.chosen(flags):
        rows = {"S": f"the matrix in {flags.file}", "not checked": "how that was made from data"}
        yield Candidate(values, table.names, rows)
    if flags.shrinkage:
        yield _shrunk(flags, table)
        return
    yield from _estimates(flags, table)


def _estimates(flags: Namespace, table: Table) -> Iterator[Candidate]:
    options = InputOptions(**inputs.input_options(flags, table))
    data = prepare(table.values, options, table.names, table.weights)
    for standardize, kind in ((True, "correlations"), (False, "covariances")):
        scaled = replace(data, options=replace(data.options, standardize=standardize))
        about = {"S": f"{kind} of the table"} | _origin(data.matrix_name, flags)
        yield Candidate(scaled.covariance.matrix, table.names, about)


def _shrunk(flags: Namespace, table: Table) -> Candidate:
    """Have an estimator make its matrix. The empty graph costs no further work."""
    model = SparsePrecision(0, shrinkage=flags.shrinkage, method="local", polish=False)
    model.set_params(**inputs.input_options(flags, table))
    with refitting():
        model._fit_named(table.values, table.names, table.weights)
    rows = {
        "S": f"{model.result_.problem.matrix}, not the table's own correlations",
        "not checked": "that matrix itself, which the solver made again from the table",
    }
    return Candidate(model.input_covariance_, table.names, rows)


def _loadings(flags: Namespace, table: Table) -> Floats:
    loadings = factors.read_loadings(flags.loadings, table.names)
    if isinstance(flags.factors, int) and flags.factors != (count := loadings.shape[1]):
        raise InputError(
            f"{flags.loadings} holds {counted(count, 'factor')}, but --factors is {flags.factors}."
        )
    return loadings


def _residual(whole: Candidate, loadings: Floats, path: str) -> Candidate:
    """Any loadings leave some matrix, so the proof says nothing for them."""
    if not loadings.size:
        return whole
    rows = {
        "S": f"the residual covariance of the {counted(loadings.shape[1], 'factor')} in {path}",
        "taken from": whole.rows["S"],
    }
    rows |= {title: text for title, text in whole.rows.items() if title != "S"}
    rows["not proved"] = "anything about those factors: others, with another graph, may fit better"
    with np.errstate(over="ignore", invalid="ignore"):
        return Candidate(whole.matrix - loadings @ loadings.T, whole.names, rows)


def _origin(name: str | None, flags: Namespace) -> dict[str, str]:
    rows = {"estimated as": name} if name else {}
    if flags.repair:
        rows["repair"] = "made definite, if it was not"
    if steps := transforms.chosen(flags):
        rows["after"] = " ".join(steps)
    return rows
