"""``sparseprec stability``."""

from argparse import Namespace

from sparseprec import plot
from sparseprec._analysis.stability import edge_stability
from sparseprec._command import analyses, inputs, outputs
from sparseprec._command.paths import check_paths

JSON_KEYS = ("method", "n_resamples", "sample_size", "level", "cs_coefficients")


def run(flags: Namespace) -> int:
    check_paths(flags)
    model, table = analyses.estimator_to_refit(flags), inputs.load_table(flags)
    found = edge_stability(
        model.set_params(**inputs.input_options(flags, table), n_jobs=None),
        **analyses.arguments_for(flags, table),
        **inputs.given(flags, "sample_size", "level"),
        method="bootstrap" if flags.bootstrap else "subsample",
        n_resamples=flags.resamples,
        case_dropping=bool(flags.case_dropping or flags.case_dropping_plot),
        random_state=flags.seed,
    )
    try:
        if flags.edges:
            outputs.write_table(flags.edges, found.edge_table())
        if flags.plot:
            analyses.draw_intervals(flags.plot, found, len(found.edges))
        if flags.case_dropping_plot:
            with outputs.picture(flags.case_dropping_plot, 6.5, 4.6) as ax:
                plot.case_dropping(found, ax=ax)
    finally:
        analyses.show(flags, found, JSON_KEYS)
    return 0
