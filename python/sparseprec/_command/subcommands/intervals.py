"""``sparseprec intervals``."""

import math
from argparse import Namespace

from sparseprec._analysis.intervals import edge_intervals
from sparseprec._command import analyses, inputs, outputs
from sparseprec._command.paths import check_paths


def run(flags: Namespace) -> int:
    check_paths(flags)
    table = inputs.load_table(flags)
    found = edge_intervals(
        **analyses.arguments_for(flags, table),
        **inputs.input_options(flags, table),
        **inputs.given(flags, "level", "method", "threads"),
    )
    try:
        if flags.edges:
            outputs.write_table(flags.edges, found.edge_table())
        if flags.plot:
            analyses.draw_intervals(flags.plot, found, math.comb(len(table.names), 2))
    finally:
        analyses.show(flags, found, ("level", "method", "n_samples"))
    return 0
