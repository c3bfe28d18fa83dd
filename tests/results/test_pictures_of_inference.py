import dataclasses
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from sparseprec import (
    GraphicalLasso,
    InputError,
    compare_graphs,
    edge_intervals,
    edge_stability,
    plot,
)
from sparseprec._results.drawing.style import NEGATIVE, POSITIVE
from sparseprec.datasets import make_chain
from sparseprec.plot._inference import UNDECIDED

plt.switch_backend("Agg")
NAMES = [r"$\broken{$", "b", "c", "d"]
FRAME = pd.DataFrame(make_chain(4, 400).samples * [1, 1, 1, -1], columns=NAMES)
LASSO = GraphicalLasso(0.1, standardize=True)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def rows_of(ax):
    """Return each row's name, with its dot and the ends of its line."""
    ax.figure.savefig(io.BytesIO())
    lines, dots = ax.collections
    return {
        label.get_text(): (dot[0], *line[:, 0])
        for label, dot, line in zip(
            ax.get_yticklabels(), dots.get_offsets(), lines.get_segments(), strict=True
        )
    }


def named(table, count):
    rows = list(table.itertuples(index=False))[:count]
    return {f"{source} \u2013 {target}": tuple(numbers) for source, target, *numbers in rows}


def test_intervals_are_the_largest_by_name_and_grey_where_they_hold_zero():
    found = edge_intervals(FRAME, level=0.999)
    table = pd.DataFrame(found.edge_table())[["source", "target", "estimate", "lower", "upper"]]
    ax = plot.intervals(found, max_edges=4)
    assert rows_of(ax) == named(table, 4)
    colours = [to_hex(colour).upper() for colour in ax.collections[1].get_facecolors()]
    assert colours == [POSITIVE, POSITIVE, UNDECIDED, NEGATIVE]
    assert ax.get_ylabel() == "the largest 4 of 6 pairs"
    assert ax.get_title().startswith("99.9% confidence")


def test_many_intervals_go_unnamed():
    ax = plot.intervals(edge_intervals(make_chain(13, 200).samples), max_edges=None)
    assert (len(ax.collections[1].get_offsets()), ax.get_yticklabels()) == (78, [])


def test_ranges_over_resamples_are_not_called_confidence_intervals():
    found = edge_stability(LASSO, FRAME, n_resamples=10, method="bootstrap")
    table = pd.DataFrame(found.edge_table())[["source", "target", "weight", "lower", "upper"]]
    ax = plot.intervals(found)
    assert rows_of(ax) == named(table, 40)
    assert "not confidence intervals" in ax.get_title()
    assert rows_of(plot.intervals(edge_stability(GraphicalLasso(9.0), FRAME, n_resamples=2))) == {}
    with pytest.raises(InputError, match="ranges"):
        plot.intervals(dataclasses.replace(found, lower=None))
    with pytest.raises(InputError, match="case_dropping=True"):
        plot.case_dropping(found)


def test_case_dropping_shows_medians_and_coefficients():
    found = edge_stability(LASSO, FRAME, n_resamples=20, case_dropping=True)
    ax = plot.case_dropping(found)
    expected = np.median(found.centrality_correlations["strength"], axis=1)
    np.testing.assert_allclose(ax.lines[1].get_xydata().T, [found.dropped, expected])
    entry = ax.get_legend().get_texts()[0].get_text()
    assert entry == f"strength: CS {found.cs_coefficients['strength']:.2f}"


def test_a_comparison_is_drawn_under_its_groups_names():
    found = compare_graphs(LASSO, FRAME, ["women", "men"] * 200, n_permutations=3)
    for ax, name, weights in zip(plot.networks(found), found.labels, found.weights, strict=True):
        assert ax.get_title().startswith(f"{name}: 4 variables and {np.count_nonzero(weights)} ")
    (ax,) = plot.centralities(found, "strength")
    totals = [dots.get_offsets()[:, 0].sum() / 2 for dots in ax.collections[-2:]]
    np.testing.assert_allclose(totals, found.strengths)
    with pytest.raises(InputError, match="no graphs"):
        plot.networks(dataclasses.replace(found, results=None))
