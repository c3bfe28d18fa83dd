"""``sparseprec fit``."""

import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from sparseprec import plot
from sparseprec._analysis.report import write_report
from sparseprec._base.errors import InputError, Interrupted
from sparseprec._command import inputs, outputs, summary, transforms
from sparseprec._command.flags import INTERRUPTED
from sparseprec._command.paths import check_paths
from sparseprec._command.wording import NOTICES, notice, show_warnings
from sparseprec._estimators.base import PrecisionEstimator
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._results.graph_result import GraphResult
from sparseprec.plot._network import side_inches

MATRICES = {
    "matrix": "precision_",
    "fitted_covariance": "covariance_",
    "covariance_out": "input_covariance_",
}


def run(flags: Namespace) -> int:
    check_paths(flags)
    model = inputs.make_estimator(flags)
    if flags.evidence and not isinstance(model, SparsePrecision):
        raise InputError("--evidence is about the best graph, so it needs another --method.")
    table = inputs.load_table(flags)
    model.set_params(**inputs.input_options(flags, table))
    groups, code = inputs.read_groups(flags.groups, table.names), 0
    show_warnings(table.places)
    started = time.perf_counter()
    try:
        model._fit_named(table.values, table.names, table.weights)
    except Interrupted:
        if not hasattr(model, "result_"):
            raise
        notice("Interrupted. This is the best answer so far.")
        code = INTERRUPTED
    choices = summary.choices_of(model, time.perf_counter() - started)
    try:
        _write_files(flags, model, groups)
    finally:
        if flags.json:
            print(summary.as_json(model, choices, transforms.chosen(flags)))
        else:
            print(summary.as_text(model.result_, choices))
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
    for name, attribute in MATRICES.items():
        if path := getattr(flags, name):
            outputs.write_matrix(path, getattr(model, attribute), result.problem.names or ())
    if flags.nodes:
        outputs.write_table(flags.nodes, result.node_table(groups))
    if flags.plot:
        side = side_inches(result.problem.size)
        with outputs.picture(flags.plot, side, side) as ax:
            plot.network(result, groups=groups, ax=ax)
    if flags.report:
        source = "standard input" if flags.file == "-" else Path(flags.file).name
        notices = NOTICES.get() or ()
        write_report(
            model,
            flags.report,
            groups=groups,
            warnings=notices,
            source=source,
            command=flags.line,
            preparation=transforms.in_words(flags),
        )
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
