"""Answers to five items, and helpers for the tests of reading."""

import numpy as np
import pandas as pd

from sparseprec.datasets import make_chain

ITEMS = pd.DataFrame(
    np.clip((make_chain(5, 80).samples + 3).round(), 1, 5).astype(int),
    columns=["A1", "A2", "A3", "N1", "N2"],
)
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def in_words(words=AGREEMENT, items=ITEMS):
    return items.map(lambda answer: words[answer - 1])


def assert_holds(table, expected=ITEMS):
    assert table.names == tuple(expected.columns), table.notices
    np.testing.assert_array_equal(table.values, expected.to_numpy(float))


def said(table):
    return " ".join(table.notices)
