"""A result as an edge table, a sparse or labelled matrix, a graph, CSV and GraphML."""

import csv
import importlib
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy import sparse

from sparseprec._base.errors import InputError
from sparseprec._base.extras import import_extra
from sparseprec._base.files import PathLike
from sparseprec._base.types import Floats, Names, SparseParts
from sparseprec._results.node_table import name_column, node_table, quick_measures
from sparseprec._results.weights import partial_correlations

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_GRAPHML_TYPES = {"O": "string", "i": "int", "f": "double", "b": "boolean"}
Columns = dict[str, np.ndarray]


def to_sparse(parts: SparseParts, scale: Floats | None = None) -> Any:
    """Return the precision matrix in CSR form, for data ``scale`` times those that were solved."""
    diagonal, edges, values = parts
    nodes = np.arange(len(diagonal))
    rows = np.concatenate([nodes, edges[:, 0], edges[:, 1]])
    columns = np.concatenate([nodes, edges[:, 1], edges[:, 0]])
    entries = np.concatenate([diagonal, values, values])
    if scale is not None:
        entries = entries / (scale[rows] * scale[columns])
    return sparse.csr_array((entries, (rows, columns)), shape=(len(nodes), len(nodes)))


def labelled(matrix: Floats, names: Names) -> Any:
    """Return a copy of a p x p matrix as a pandas data frame."""
    try:
        pandas = importlib.import_module("pandas")
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas.") from error
    labels = None if names is None else list(names)
    return pandas.DataFrame(matrix, index=labels, columns=labels, copy=True)


def edge_table(parts: SparseParts, names: Names) -> dict[str, np.ndarray]:
    labels = name_column(len(parts[0]), names)
    strengths = partial_correlations(parts)
    order = np.argsort(-np.abs(strengths), kind="stable")
    source, target = labels[parts[1][order]].T
    return {"source": source, "target": target, "partial_correlation": strengths[order]}


def rows_of(table: Columns) -> Iterable[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in table.values()), strict=True)


def edge_rows(parts: SparseParts, names: Names) -> Iterable[tuple[Any, ...]]:
    return rows_of(edge_table(parts, names))


def _distinct(names: list[Any]) -> list[Any]:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two variables are named {repeated!r}, so they would become one node.")
    return names


def with_lengths(edges: Columns, weights: Floats) -> Columns:
    """Add "weight" and "distance". Shortest paths need a length: 1 / weight, as in qgraph."""
    with np.errstate(divide="ignore", over="ignore"):
        return edges | {"weight": weights, "distance": 1 / weights}


def graph_columns(
    parts: SparseParts, names: Names, groups: Any, measures: Any
) -> tuple[Columns, Columns]:
    """Return the columns of the nodes, and of the edges, whose ends are indices."""
    chosen = quick_measures(parts) if measures is None else measures
    edges = edge_table(parts, None)
    weights = np.abs(edges["partial_correlation"])
    return node_table(parts, names, groups, chosen), with_lengths(edges, weights)


def _node_attributes(columns: Columns, node: int) -> dict[str, Any]:
    """Return plain Python values, without those that are undefined."""
    values = {key: column.item(node) for key, column in columns.items()}
    return {key: value for key, value in values.items() if value == value}


def _edges_between(ends: Sequence[Any], edges: Columns) -> Iterator[tuple[Any, Any, Any]]:
    keys = list(edges)[2:]
    for source, target, *values in rows_of(edges):
        yield ends[source], ends[target], dict(zip(keys, values, strict=True))


def to_networkx(nodes: Columns, edges: Columns) -> Any:
    graph = import_extra("networkx", "plot").Graph()
    names = _distinct(nodes["name"].tolist())
    columns = {key: column for key, column in nodes.items() if key != "name"}
    graph.add_nodes_from((name, _node_attributes(columns, at)) for at, name in enumerate(names))
    graph.add_edges_from(_edges_between(names, edges))
    return graph


def graphml(nodes: Columns, edges: Columns) -> bytes:
    labels = _distinct([_xml_text(str(name)) for name in nodes["name"].tolist()])
    # Cytoscape and igraph name a node by this attribute, not by its id.
    nodes = nodes | {"name": np.array(labels, dtype=object)}
    keys = [("edge", *entry) for entry in list(edges.items())[2:]]
    keys += [("node", *entry) for entry in nodes.items()]
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    ids = {}
    for at, (owner, key, column) in enumerate(keys):
        # A key can hold a group's label, and an id allows few characters.
        ids[key] = key if key.isascii() and key.isidentifier() else f"key{at}"
        declaration = {"id": ids[key], "for": owner, "attr.name": _xml_text(key)}
        declaration["attr.type"] = _GRAPHML_TYPES[column.dtype.kind]
        ElementTree.SubElement(root, "key", declaration)
    graph = ElementTree.SubElement(root, "graph", edgedefault="undirected")
    for at, label in enumerate(labels):
        _add_data(ElementTree.SubElement(graph, "node", id=label), _node_attributes(nodes, at), ids)
    for source, target, attributes in _edges_between(labels, edges):
        edge = ElementTree.SubElement(graph, "edge", source=source, target=target)
        _add_data(edge, attributes, ids)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _xml_text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _add_data(
    element: ElementTree.Element, attributes: dict[str, Any], ids: dict[str, str]
) -> None:
    for key, value in attributes.items():
        # GraphML's values are Java's, which spells true, Infinity and NaN as JSON does here.
        text = _xml_text(value) if isinstance(value, str) else json.dumps(value)
        ElementTree.SubElement(element, "data", key=ids[key]).text = text


def csv_bytes(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> bytes:
    """Return UTF-8 CSV. An apostrophe keeps a spreadsheet from running a name as a formula."""

    def as_text(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(as_text, row) for row in rows)
    return text.getvalue().encode()


def table_csv(table: Columns, delimiter: str) -> bytes:
    return csv_bytes([list(table), *rows_of(table)], delimiter)


def edge_csv(parts: SparseParts, names: Names, delimiter: str = ",") -> bytes:
    return table_csv(edge_table(parts, names), delimiter)


def delimiter_for(path: PathLike) -> str:
    return "\t" if os.fspath(path).lower().endswith(".tsv") else ","
