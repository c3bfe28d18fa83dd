"""``sparseprec fit``."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sparseprec import plot
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._command import (
    factors,
    inputs,
    joint,
    models,
    outputs,
    row_groups,
    summary,
    transforms,
)
from sparseprec._command.flags import INTERRUPTED
from sparseprec._command.paths import check_paths
from sparseprec._command.wording import notice, show_warnings
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.summary import counted
from sparseprec.plot._network import side_inches

MATRICES = {
    "matrix": "precision_",
    "fitted_covariance": "covariance_",
    "covariance_out": "input_covariance_",
}


def run(flags: Namespace) -> int:
    check_paths(flags)
    return _fit_one_graph(flags) if flags.by is None else _fit_groups(flags)


def _fit_one_graph(flags: Namespace) -> int:
    inputs.refuse(flags, joint.FLAGS, "--by COLUMN")
    model = models.make_estimator(flags)
    if flags.evidence and not isinstance(model, SparsePrecision):
        raise InputError("--evidence is about the best graph, so it needs another --method.")
    factors.check_outputs(flags)
    table = inputs.load_table(flags)
    model.set_params(**inputs.input_options(flags, table))
    groups = inputs.read_groups(flags.groups, table.names)
    show_warnings(table.places)
    fit = partial(model._fit_named, table.values, table.names, table.weights)
    return _fit_and_show(flags, model, fit, partial(_write_files, flags, model, groups))


def _fit_groups(flags: Namespace) -> int:
    model = models.make_joint_estimator(flags)
    joint.check_outputs(flags)
    table = inputs.load_table(flags)
    tables = row_groups.split(flags, table)
    joint.check_groups(flags, list(tables))
    model.set_params(**inputs.input_options(flags, table))
    groups = inputs.read_groups(flags.groups, table.names)
    show_warnings({repr(label): own.places for label, own in tables.items()})
    samples = {label: own.values for label, own in tables.items()}
    weights = [own.weights for own in tables.values() if own.weights is not None]
    fit = partial(
        model._fit_named, samples, None, table.names, np.concatenate(weights) if weights else None
    )
    return _fit_and_show(flags, model, fit, partial(joint.write_files, flags, model, groups))


def _fit_and_show(
    flags: Namespace, model: Any, fit: Callable[[], object], write_files: Callable[[], None]
) -> int:
    started, code = time.perf_counter(), 0
    try:
        fit()
    except Interrupted:
        if not hasattr(model, "result_"):
            raise
        notice("Interrupted. This is the best answer so far.")
        code = INTERRUPTED
    choices = summary.choices_of(model, time.perf_counter() - started)
    try:
        write_files()
    finally:
        if flags.json:
            print(summary.as_json(model, choices, transforms.chosen(flags)))
        else:
            print(summary.as_text(model, choices))
    return code


def _write_files(
    flags: Namespace, model: PrecisionEstimator, groups: dict[str, str] | None
) -> None:
    """The quick ones come first, so that a failure or Ctrl-C loses the least."""
    result = model.result_
    if flags.edges and flags.edges.lower().endswith(".graphml"):
        result.write_graphml(flags.edges, groups)
    elif flags.edges:
        result.write_csv(flags.edges)
    if flags.certificate and result.certificate is not None:
        result.certificate.save(flags.certificate)
    if flags.loadings:
        factors.write_loadings(flags.loadings, model)
    for name, attribute in MATRICES.items():
        if path := getattr(flags, name):
            outputs.write_matrix(path, getattr(model, attribute), result.problem.names or ())
    if flags.nodes:
        outputs.write_table(flags.nodes, result.node_table(groups))
    if flags.plot:
        side = side_inches(result.problem.size)
        with outputs.picture(flags.plot, side, side) as ax:
            plot.network(result, groups=groups, ax=ax)
            if count := getattr(model, "n_factors_", 0):
                ax.title.set_text(f"Given {counted(count, 'hidden factor')}: {ax.get_title()}")
    if flags.loadings_plot:
        factors.draw_loadings(flags.loadings_plot, model, groups)
    if flags.report:
        outputs.report(flags, model, groups)
    if flags.evidence and isinstance(result, GraphResult):
        _write_evidence(flags, result)


def _write_evidence(flags: Namespace, result: GraphResult) -> None:
    evidence = result.edge_evidence(threads=flags.threads)
    table = evidence.edge_table()
    table["unit"] = np.full(len(evidence.pairs), evidence.unit, dtype=object)
    outputs.write_table(flags.evidence, table)
    if rough := int((~evidence.is_exact).sum()):
        notice(
            f"In {flags.evidence}, the changes of {rough:,} of the {len(evidence.pairs):,} pairs "
            "are approximate: is_exact says which."
        )
