"""``sparseprec compare``."""

from argparse import Namespace

import numpy as np

from sparseprec import plot
from sparseprec._analysis.comparison import compare_graphs
from sparseprec._base.errors import InputError
from sparseprec._command import analyses, inputs, outputs, row_groups
from sparseprec._command.paths import check_paths
from sparseprec._input.tables.types import Table
from sparseprec.plot._network import side_inches

JSON_KEYS = (
    *("labels", "n_samples", "paired", "n_permutations"),
    *("statistic", "p_value", "strengths", "strength_p_value"),
)


def run(flags: Namespace) -> int:
    check_paths(flags)
    model = analyses.estimator_to_refit(flags)
    table = _two_groups(flags, inputs.load_table(flags))
    colours = inputs.read_groups(flags.groups, table.names)
    found = compare_graphs(
        model.set_params(**inputs.input_options(flags, table), n_jobs=None),
        **analyses.arguments_for(flags, table),
        groups=table.groups,
        paired=table.subjects or flags.paired,
        n_permutations=flags.permutations,
        random_state=flags.seed,
    )
    try:
        if flags.edges:
            edges = found.edge_table()
            for title, label in zip(("first_group", "second_group"), found.labels, strict=True):
                edges[title] = np.full(len(found.edges), label, dtype=object)
            outputs.write_table(flags.edges, edges)
        if flags.plot:
            side = 0.9 * side_inches(found.size)
            titles = [f"{flags.by} = {label}" for label in found.labels]
            fits = dict(zip(titles, found.results or (), strict=True))
            with outputs.picture(flags.plot, 2 * side, side, panels=2) as row:
                plot.networks(fits, groups=colours, ax=row)
    finally:
        analyses.show(flags, found, JSON_KEYS, f"By {flags.by}: ")
    return 0


def _two_groups(flags: Namespace, table: Table) -> Table:
    """Return the rows of the groups that are compared."""
    labels = row_groups.labels_in(table)
    row_groups.refuse_unknown(flags, labels, "--between", flags.between or ())
    if len(compared := set(flags.between or labels)) != 2:
        remedy = "Choose two with --between A B." if len(labels) > 1 else "It must hold two."
        raise InputError(f"{row_groups.describe(flags, labels)} {remedy}")
    if flags.paired and not flags.subject and (fault := row_groups.unlabelled(flags, table)):
        raise InputError(f"--paired matches rows by their order, but there are {fault}.")
    table = row_groups.rows_of(flags, table, compared)
    if table.subjects and "" in table.subjects:
        raise InputError(
            f"--subject {flags.subject!r} has no value at {table.places[table.subjects.index('')]}."
        )
    return table
