"""``sparseprec compare``."""

from argparse import Namespace

import numpy as np

from sparseprec import plot
from sparseprec._analysis.comparison import compare_graphs
from sparseprec._base.errors import InputError
from sparseprec._command import analyses, inputs, outputs
from sparseprec._command.paths import check_paths
from sparseprec._command.wording import notice
from sparseprec._input.tables.selection import listed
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
    if flags.log_returns or flags.prewhiten:
        notice("Took all the rows for one series, and split it into the groups only afterwards.")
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
    groups = table.groups or ()
    labels = sorted(set(groups) - {""})
    held = f"--by {flags.by!r} holds {len(labels)} group(s): {listed(labels) or 'all are missing'}."
    if unknown := [label for label in flags.between or () if label not in labels]:
        raise InputError(f"--between names {listed(unknown)}, but {held}")
    if len(compared := set(flags.between or labels)) != 2:
        remedy = "Choose two with --between A B." if len(labels) > 1 else "It must hold two."
        raise InputError(f"{held} {remedy}")
    if unlabelled := [place for place, x in zip(table.places, groups, strict=True) if not x]:
        fault = f"{len(unlabelled)} row(s) with no {flags.by!r}, the first at {unlabelled[0]}"
        if flags.paired and not flags.subject:
            raise InputError(f"--paired matches rows by their order, but there are {fault}.")
        notice(f"Left out {fault}.")
    table = table.take_rows([i for i, label in enumerate(groups) if label in compared])
    if table.subjects and "" in table.subjects:
        raise InputError(
            f"--subject {flags.subject!r} has no value at {table.places[table.subjects.index('')]}."
        )
    return table
