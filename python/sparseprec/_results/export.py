"""A result as an edge table, a sparse or labelled matrix, a graph, CSV and GraphML."""

import csv
import importlib
import io
import json
import math
import os
import re
from collections.abc import Iterable, Sequence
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
_GRAPHML_TYPES = {"O": "string", "i": "int", "f": "double"}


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


def edge_rows(parts: SparseParts, names: Names) -> Iterable[tuple[Any, Any, float]]:
    return zip(*(column.tolist() for column in edge_table(parts, names).values()), strict=True)


def _node_names(size: int, names: Names) -> Sequence[Any]:
    if names is not None and len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two variables are named {repeated!r}, so they would become one node.")
    return range(size) if names is None else names


def _edge_attributes(strength: float) -> dict[str, float]:
    """Shortest paths need a length: the inverse of the weight, as in qgraph."""
    weight = abs(strength)
    distance = 1 / weight if weight else math.inf
    return {"partial_correlation": strength, "weight": weight, "distance": distance}


def _node_columns(
    parts: SparseParts, names: Names, groups: Any, measures: Any
) -> dict[str, np.ndarray]:
    table = node_table(
        parts, names, groups, quick_measures(parts) if measures is None else measures
    )
    del table["name"]
    return table


def _node_attributes(columns: dict[str, np.ndarray], node: int) -> dict[str, Any]:
    """Return plain Python values, without those that are undefined."""
    values = {key: column.item(node) for key, column in columns.items()}
    return {key: value for key, value in values.items() if value == value}


def to_networkx(parts: SparseParts, names: Names, groups: Any = None, measures: Any = None) -> Any:
    graph = import_extra("networkx", "plot").Graph()
    nodes = _node_names(len(parts[0]), names)
    columns = _node_columns(parts, names, groups, measures)
    graph.add_nodes_from((name, _node_attributes(columns, at)) for at, name in enumerate(nodes))
    for source, target, strength in edge_rows(parts, names):
        graph.add_edge(source, target, **_edge_attributes(strength))
    return graph


def graphml(parts: SparseParts, names: Names, groups: Any = None, measures: Any = None) -> bytes:
    labels = tuple(_xml_text(str(name)) for name in names or range(len(parts[0])))
    _node_names(len(labels), labels)
    # Cytoscape and igraph name a node by this attribute, not by its id.
    columns = {"name": name_column(len(labels), labels)}
    columns |= _node_columns(parts, names, groups, measures)
    keys = [("edge", key, "double") for key in _edge_attributes(1.0)]
    keys += [("node", key, _GRAPHML_TYPES[column.dtype.kind]) for key, column in columns.items()]
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for owner, key, kind in keys:
        declaration = {"id": key, "for": owner, "attr.name": key, "attr.type": kind}
        ElementTree.SubElement(root, "key", declaration)
    graph = ElementTree.SubElement(root, "graph", edgedefault="undirected")
    for at, label in enumerate(labels):
        _add_data(ElementTree.SubElement(graph, "node", id=label), _node_attributes(columns, at))
    for source, target, strength in edge_rows(parts, labels):
        edge = ElementTree.SubElement(graph, "edge", source=source, target=target)
        _add_data(edge, _edge_attributes(strength))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _xml_text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _add_data(element: ElementTree.Element, attributes: dict[str, Any]) -> None:
    for key, value in attributes.items():
        if isinstance(value, str):
            text = _xml_text(value)
        else:
            # GraphML's doubles are Java's, which spells Infinity and NaN as JSON does here.
            text = repr(value) if math.isfinite(value) else json.dumps(value)
        ElementTree.SubElement(element, "data", key=key).text = text


def csv_bytes(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> bytes:
    """Return UTF-8 CSV. An apostrophe keeps a spreadsheet from running a name as a formula."""

    def as_text(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(as_text, row) for row in rows)
    return text.getvalue().encode()


def edge_csv(parts: SparseParts, names: Names, delimiter: str = ",") -> bytes:
    header = ("source", "target", "partial_correlation")
    return csv_bytes([header, *edge_rows(parts, names)], delimiter)


def delimiter_for(path: PathLike) -> str:
    return "\t" if os.fspath(path).lower().endswith(".tsv") else ","
