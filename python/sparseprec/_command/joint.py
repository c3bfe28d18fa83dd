"""The files of a joint fit, and the check that it can write them."""

from argparse import Namespace

from sparseprec import plot
from sparseprec._analysis.report.methods import CORRELATIONS, MISSING
from sparseprec._base.errors import InputError
from sparseprec._base.files import write_whole
from sparseprec._command import inputs, outputs, row_groups
from sparseprec._command.wording import flag_of
from sparseprec._estimators.joint import JointGraphicalLasso
from sparseprec._input.tables.selection import listed
from sparseprec._results import export
from sparseprec._results.joint import JointResult
from sparseprec.plot._network import MOST_ABREAST, side_inches

# The flags of `fit` that mean nothing without --by.
FLAGS = (
    *("penalty", "coupling", "order", "group_weights"),
    *("shared_edges", "differing_edges", "report_group"),
)
NO_OUTPUT = {
    "evidence": "is about the best graph",
    "covariance_out": "is the one matrix behind a proof",
    "loadings": "is about hidden factors",
    "loadings_plot": "is about hidden factors",
}
MOST_DRAWN = 24


def check_outputs(flags: Namespace) -> None:
    if unused := next(iter(inputs.given(flags, *NO_OUTPUT)), None):
        raise InputError(f"{flag_of(unused)} {NO_OUTPUT[unused]}, so it cannot go with --by.")
    if flags.report is None:
        inputs.refuse(flags, ["report_group"], "--report PATH")
    elif flags.report_group is None:
        raise InputError("--report shows one graph. With --by, choose it by --report-group LABEL.")


def check_groups(flags: Namespace, labels: list[str]) -> None:
    """Check the flags that depend on which groups there are."""
    if flags.report_group is not None:
        row_groups.refuse_unknown(flags, labels, "--report-group", [flags.report_group])
    if isinstance(flags.group_weights, list) and len(flags.group_weights) != len(labels):
        raise InputError(
            f"--group-weights needs a number for each of the {len(labels)} groups, in the order "
            f"{listed(labels)}."
        )
    if flags.plot and len(labels) > MOST_DRAWN:
        raise InputError(f"--plot draws at most {MOST_DRAWN} groups, but there are {len(labels)}.")


def write_files(
    flags: Namespace, model: JointGraphicalLasso, groups: dict[str, str] | None
) -> None:
    result = model.result_
    if flags.edges and flags.edges.lower().endswith(".graphml"):
        _write_graphml(flags.edges, result, groups)
    elif flags.edges:
        result.write_csv(flags.edges)
    for path, mark in ((flags.shared_edges, "shared"), (flags.differing_edges, "differs")):
        if path:
            table = result.edge_table()
            outputs.write_table(path, {title: row[table[mark]] for title, row in table.items()})
    for path, name in ((flags.matrix, "precisions_"), (flags.fitted_covariance, "covariances_")):
        if path:
            names = result.problem.names or ()
            outputs.write_matrix(path, getattr(model, name), names, result.groups)
    if flags.nodes:
        outputs.write_table(flags.nodes, result.node_table(groups))
    if flags.plot:
        _draw(flags.plot, result, groups)
    if flags.report:
        outputs.report(flags, result.graphs[flags.report_group], groups, _methods(flags, model))


def _write_graphml(path: str, result: JointResult, groups: dict[str, str] | None) -> None:
    """The nodes get their group but no measures, which differ from graph to graph."""
    nodes = next(iter(result.graphs.values())).node_table(groups, measures=())
    write_whole(path, export.graphml(nodes, result._graph_columns()[1]))


def _draw(path: str, result: JointResult, groups: dict[str, str] | None) -> None:
    count, side = len(result.graphs), 0.9 * side_inches(result.problem.size)
    lines = -(-count // MOST_ABREAST)
    with outputs.picture(path, side * -(-count // lines), side * lines, count, lines) as axes:
        plot.networks(result, groups=groups, ax=axes)


def _methods(flags: Namespace, model: JointGraphicalLasso) -> str:
    """Return what one group's graph does not know of how it was made."""
    kind = CORRELATIONS.get(model.correlation, "Pearson correlations")
    sentences = [
        f"The rows were split by {flags.by!r} into the groups "
        f"{', '.join(map(repr, model.groups_))}, each described by {kind}.",
        MISSING[model.missing],
    ]
    if scores := getattr(model, "scores_", None):
        rule = f"the EBIC (gamma = {model.ebic_gamma}) of a refit with no penalty"
        rule = f"{model.cv}-fold cross-validation" if "fold_scores" in scores else rule
        sentences.append(f"Among {len(scores['score'])} pairs, we chose the penalties by {rule}.")
    return " ".join(sentences)
