"""Tables with a row for each pair of variables, as columns and as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparseprec._base.memory import require_memory
from sparseprec._base.types import Floats, Ints, Names, SparseParts
from sparseprec._results.weights import partial_correlations

Table = dict[str, np.ndarray]
# The rows that a result prints.
SHOWN_ROWS = 10


def all_pairs(size: int) -> Ints:
    """Return the pairs i < j, sorted."""
    return np.argwhere(~np.tri(size, dtype=bool)).astype(np.int64, copy=False)


def pair_keys(pairs: Ints) -> Ints:
    """Return a number for each pair, which sorts as the pairs do."""
    keys: Ints = pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]
    return keys


def pairs_of_keys(keys: Ints) -> Ints:
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def weights_at(parts: SparseParts, pairs: Ints) -> Floats:
    """Return the partial correlation of each pair, which is 0 unless it is an edge."""
    keys, wanted = np.append(pair_keys(parts[1]), np.iinfo(np.int64).max), pair_keys(pairs)
    places = np.searchsorted(keys, wanted)
    return np.where(keys[places] == wanted, np.append(partial_correlations(parts), 0)[places], 0.0)


def pair_matrix(size: int, pairs: Ints, values: Floats, fill: float) -> Floats:
    """Return the values as a symmetric matrix, with ``fill`` elsewhere."""
    require_memory(size, 1, "Read edge_table() instead.")
    matrix = np.full((size, size), fill, dtype=np.float64)
    matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = values
    return matrix


def pair_table(pairs: Ints, names: Names, columns: Mapping[str, np.ndarray], rows: Any) -> Table:
    """Return these ``rows`` of the columns, after "source" and "target"."""
    ends = pairs[rows] if names is None else np.array(names, dtype=object)[pairs[rows]]
    chosen = {title: column[rows] for title, column in columns.items()}
    return {"source": ends[:, 0], "target": ends[:, 1]} | chosen


def least_first(values: Floats, count: int = SHOWN_ROWS) -> Ints:
    """Return the start of a stable ``argsort``, without sorting millions of values."""
    if not 0 < count < len(values):
        return np.argsort(values, kind="stable")[:count]
    rows = np.flatnonzero(~(values > np.partition(values, count - 1)[count - 1]))
    return rows[np.argsort(values[rows], kind="stable")[:count]]


def table_lines(table: Table, total: int) -> list[str]:
    """Return the first rows of a table of ``total`` rows, aligned under their titles."""
    if not total:
        return []
    columns = []
    for title, column in table.items():
        cells = [title, *map(_cell, column[:SHOWN_ROWS].tolist())]
        align = str.ljust if title in ("source", "target") else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    lines = ["  " + "  ".join(row) for row in zip(*columns, strict=True)]
    more = [f"  ... and {total - SHOWN_ROWS:,} more in edge_table()"] if total > SHOWN_ROWS else []
    return lines + more


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
    text = str(value)
    return text if text.isprintable() else repr(text)
