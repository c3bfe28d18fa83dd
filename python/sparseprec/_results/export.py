"""A result as an edge table, a sparse matrix, a graph, CSV and GraphML."""

import csv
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
from sparseprec._results.weights import partial_correlations as partial_correlations

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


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


def edge_table(parts: SparseParts, names: Names) -> dict[str, np.ndarray]:
    labels = np.arange(len(parts[0])) if names is None else np.array(names, dtype=object)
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


def to_networkx(parts: SparseParts, names: Names) -> Any:
    graph = import_extra("networkx", "plot").Graph()
    graph.add_nodes_from(_node_names(len(parts[0]), names))
    for source, target, strength in edge_rows(parts, names):
        graph.add_edge(source, target, **_edge_attributes(strength))
    return graph


def graphml(parts: SparseParts, names: Names) -> bytes:
    labels = [_NOT_IN_XML.sub("\ufffd", str(name)) for name in names or range(len(parts[0]))]
    _node_names(len(labels), tuple(labels))
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key in _edge_attributes(1.0):
        declaration = {"id": key, "for": "edge", "attr.name": key, "attr.type": "double"}
        ElementTree.SubElement(root, "key", declaration)
    graph = ElementTree.SubElement(root, "graph", edgedefault="undirected")
    for label in labels:
        ElementTree.SubElement(graph, "node", id=label)
    for source, target, strength in edge_rows(parts, tuple(labels)):
        edge = ElementTree.SubElement(graph, "edge", source=source, target=target)
        for key, value in _edge_attributes(strength).items():
            # GraphML's doubles are Java's, which spells Infinity and NaN as JSON does here.
            ElementTree.SubElement(edge, "data", key=key).text = json.dumps(value)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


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
