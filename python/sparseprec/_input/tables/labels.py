"""What value labels and the levels of ordered factors say about a column's codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparseprec._input.tables import answers
from sparseprec._input.tables.cells import parse_either
from sparseprec._input.tables.scales import key, numbered
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import Column, Frame, Numbers, ReadOptions


def read_labels(
    frame: Frame, names: Sequence[str], chosen: Sequence[int], options: ReadOptions
) -> set[int]:
    """Mend the frame's labelled columns, and return those that are ordinal.

    Codes stay as they are, unless a label shows that one is no answer or that they are out of
    order.
    """
    typed = {j: column for j in chosen if isinstance(column := frame.columns[j], Numbers)}
    ordinal = {j for j, column in typed.items() if column.measure == "ordinal"}
    labelled = {j: column for j, column in typed.items() if column.labels}
    shared = answers.in_batteries({j: column.labels.values() for j, column in labelled.items()})
    orders, absent = list(map(answers.parse_levels, options.levels)), set(map(key, options.na))
    unanswered: dict[str, None] = {}
    recoded, nominal = [], []
    for j, column in labelled.items():
        present = np.unique(column.values[~np.isnan(column.values)])
        codes = answers.unanswered_codes(column.labels, present)
        unanswered |= dict.fromkeys(column.labels[code] for code in codes)
        codes += [code for code, label in column.labels.items() if key(label) in absent]
        column = replace(
            column, values=np.where(np.isin(column.values, codes), np.nan, column.values)
        )
        present = present[~np.isin(present, codes)].tolist()
        words = [column.labels[code] for code in present if code in column.labels]
        is_whole = len(words) == len(present)
        bare = [found.label if (found := numbered(word)) else word for word in words]
        scale = answers.find_scale(bare)
        frame.columns[j] = column
        if is_whole and answers.code_given(words, orders):
            frame.columns[j] = _as_words(column)
        elif is_whole and all(parse_either(word) is not None for word in words):
            # The levels of a factor are text, even if they were numbers.
            frame.columns[j] = _as_words(column)
        elif is_whole and scale and not answers.is_in_order(list(scale[1].values())):
            frame.columns[j] = _in_order(column, dict(zip(present, bare, strict=True)))
            recoded.append(names[j])
            ordinal.add(j)
        elif (scale or j in shared) and len(present) <= answers.MOST_LEVELS:
            ordinal.add(j)
        elif is_whole and len(present) > 2 and column.measure == "nominal":
            nominal.append(j)
    # Where such columns are most of the table, they are its items, each with its own wording.
    if 2 * len(nominal) < len(typed):
        frame.roles = (
            dict.fromkeys(nominal, "labelled categories with no known order") | frame.roles
        )
    elif nominal:
        frame.grid.notices.append(
            f"Took the codes of {listed([names[j] for j in nominal])} for ordered. If some only "
            "name categories, leave them out with --drop NAME."
        )
    if unanswered:
        frame.grid.notices.append(f"Took the codes of {listed([*unanswered])} for missing values.")
    if recoded:
        frame.grid.notices.append(
            f"The codes of {listed(recoded)} are not in the order of their labels, so the labels "
            "were numbered from 1."
        )
    return ordinal


def _as_words(column: Numbers) -> Column:
    return [column.labels.get(code, "") for code in column.values.tolist()]


def _in_order(column: Numbers, words: dict[float, str]) -> Numbers:
    # The labels that nobody chose are steps too.
    offered = answers.find_scale([*words.values(), *column.labels.values()])
    ranks = (offered or answers.find_scale([*words.values()]) or (0, {}))[1]
    order = sorted(set(ranks.values()))
    steps = {code: order.index(ranks[word]) + 1.0 for code, word in words.items() if word in ranks}
    return Numbers(np.array([steps.get(code, np.nan) for code in column.values.tolist()]))
