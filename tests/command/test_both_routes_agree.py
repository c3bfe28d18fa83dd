"""The compiled reader of long texts gives what the careful code gives, errors included."""

import dataclasses
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparseprec import InputError
from sparseprec._input.tables import plain

ROWS = 480
ROUTE = "sparseprec._input.tables.read.read_plain"
ODD_CELLS = [
    *["NA", "nan", "-nan", "+nan", "inf", "1e999", "1_0", "0x1", "1d3", "+1", "1.", ".5", "007"],
    *["-99", "1.234", "1,234", "1,5", "1.234.567"],
    *["", " ", " 2 ", "\xa02", "\u0663", "5%", "(3)", "word", "#N/A", "?", "None", "\x0c", "\0"],
    *['"4"', '"4', '4"', '"a""b"', ' "4"', '"1\n2"', '""', "1\r2", "Total", "# x"],
]
ODD_LINES = ["", " ", "header", "gaps", "# remark", "# remark and gaps", "short", "long"]
FOOTERS = [None, "a note", "Total", "sum"]


def make_text(
    seed=0,
    delimiter=",",
    decimal=".",
    digits=4,
    names="words",
    first="",
    gap=None,
    title=False,
    footer=None,
    newline="\n",
    cells=(),
    lines=(),
):
    rng = np.random.default_rng(seed)
    values = (10 * rng.standard_normal((ROWS, 4))).round(digits)
    values = np.vstack([values, values.sum(axis=0)]) if footer in ("sum", "Total") else values
    rows = [[f"{x:.{digits}f}".replace(".", decimal) for x in row] for row in values]
    for i, j in rng.integers((ROWS, 4), size=(0 if gap is None else 200, 2)):
        rows[i][j] = gap
    header = {"words": list("abcd"), "numbers": list("0123"), "none": []}[names]
    if first:
        forms = {"day": "day{}", "quoted": '"{}"', "corner": "r{}", "id": "{}", "gene": "g{}"}
        rows = [[forms[first].format(i), *row] for i, row in enumerate(rows)]
        header = header and {"corner": [], "quoted": ['""']}.get(first, [first]) + header
    if footer in ("a note", "Total"):
        rows[-1] = [footer] if footer == "a note" else [footer, *rows[-1][1:]]
    for i, j, cell in cells:
        rows[i][j % len(rows[i])] = cell
    for i, kind in lines:
        gaps = [""] * (len(rows[0]) - 1)
        odd = {"header": header, "gaps": ["", *gaps], "# remark and gaps": ["# remark", *gaps]}
        rows.insert(i, (odd | {"short": rows[i][1:], "long": [*rows[i], "1"]}).get(kind, [kind]))
    rows = [["A title"], []] * title + [header] * bool(header) + rows
    return newline.join(map(delimiter.join, rows)) + newline * (seed % 3)


def outcome(read, text, options):
    try:
        table = read(text, **options)
    except InputError as error:
        return str(error)
    values = np.where(np.isnan(table.values), np.nan, table.values)
    return dataclasses.replace(table, values=(values.shape, values.tobytes()))


def assert_routes_agree(read, text, options):
    """Return whether the compiled reader read the body."""
    taken = []

    def spy(*arguments):
        taken.append(plain.read_plain(*arguments))
        return taken[0]

    with mock.patch(ROUTE, spy), mock.patch.object(plain, "CHUNK", 2000):
        quick = outcome(read, text, options)
    with mock.patch(ROUTE, return_value=None):
        assert quick == outcome(read, text, options)
    return any(taken)


USUAL = [
    ({}, {}),
    ({"names": "none", "delimiter": " "}, {}),
    ({"names": "numbers", "first": "quoted", "gap": "NA"}, {}),
    ({"first": "day", "gap": "", "newline": "\r\n", "title": True, "footer": "Total"}, {}),
    ({"first": "corner", "delimiter": "\t", "footer": "a note"}, {}),
    ({"delimiter": ";", "decimal": ",", "first": "day", "gap": ""}, {}),
    ({"delimiter": ";", "digits": 0, "footer": "sum"}, {}),
    ({"gap": "-99"}, {"na": ["-99"], "columns": ["a:c"]}),
    ({"gap": "lost"}, {"na": ["lost"]}),
    ({"first": "gene", "delimiter": "\t", "gap": "NA"}, {"variables_in_rows": True}),
]


@pytest.mark.parametrize(("form", "options"), USUAL, ids=str)
def test_usual_files_take_the_compiled_route(read, form, options):
    assert assert_routes_agree(read, make_text(**form), options)


@pytest.mark.parametrize("cell", ODD_CELLS)
def test_an_odd_cell_that_only_the_compiled_reader_meets(read, cell):
    assert_routes_agree(read, make_text(first="day", gap="NA", cells=[(315, 2, cell)]), {})
    assert_routes_agree(read, make_text(first="corner", cells=[(315, 0, cell)]), {})


def test_a_large_matrix_and_a_long_geo_table(read):
    names = [f"g{j}" for j in range(460)]
    values = np.random.default_rng(0).integers(9, size=(460, 460))
    matrix = pd.DataFrame(values, index=names, columns=names)
    assert assert_routes_agree(read, matrix.to_csv(), {"covariance": True})
    table = matrix.iloc[:, :5].to_csv(sep="\t", index_label="ID_REF")
    geo = f"!Series_title\tx\n!series_matrix_table_begin\n{table}!series_matrix_table_end\n"
    assert assert_routes_agree(read, geo, {})


# Rows 300 to 330 are in neither end.
PLACES = st.one_of(st.integers(302, 328), st.integers(0, ROWS - 1))


@settings(max_examples=40)
@given(
    form=st.fixed_dictionaries(
        {
            "seed": st.integers(0, 99),
            "delimiter": st.sampled_from(",;\t |"),
            "decimal": st.sampled_from("..,"),
            "digits": st.sampled_from([0, 3, 4]),
            "names": st.sampled_from(["words", "words", "numbers", "none"]),
            "first": st.sampled_from(["", "day", "quoted", "corner", "id", "gene"]),
            "gap": st.sampled_from([None, "", "NA", "nan", "-99"]),
            "title": st.booleans(),
            "footer": st.sampled_from(FOOTERS),
            "newline": st.sampled_from(["\n", "\r\n"]),
            "cells": st.lists(
                st.tuples(PLACES, st.integers(0, 4), st.sampled_from(ODD_CELLS)), max_size=1
            ),
            "lines": st.lists(st.tuples(PLACES, st.sampled_from(ODD_LINES)), max_size=1),
        }
    ),
    options=st.sampled_from(
        [{}, {}, {"na": ["-99"]}, {"decimal": ","}, {"header": 0}, {"variables_in_rows": True}]
    ),
)
def test_any_text(read, form, options):
    assert_routes_agree(read, make_text(**form), options)
