"""R's .rds and .RData: data frames, matrices and Matrix's sparse ones, alone or in a list.

The library parses the file. Its conversion is not used, because it drops the attributes that hold
haven's labels, and fails on a whole file for one object that it does not know.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.tables.binary.shared import OBJECTS, as_cells, as_factor, choose_part, start
from sparseprec._input.tables.limits import check_shape
from sparseprec._input.tables.selection import listed
from sparseprec._input.tables.types import Column, Frame, Numbers, ReadOptions

NUMERIC = ("INT", "REAL", "LGL")
SPARSE = {"dgCMatrix", "dsCMatrix"}
LATIN1_FLAG = 1 << 2
MOST_DEPTH = 3


class Value:
    """A parsed object, with its references followed and its attributes by name."""

    def __init__(self, node: Any) -> None:
        while node.info.type.name == "REF":
            node = node.referenced_object
        self.node, self.kind, self.content = node, node.info.type.name, node.value
        self.attributes = dict(Value(node.attributes).pairs()) if node.attributes else {}

    def pairs(self) -> Iterator[tuple[str, "Value"]]:
        node = self.node
        while node.info.type.name == "LIST":
            yield _text(Value(node.tag).content) if node.tag else "", Value(node.value[0])
            node = node.value[1]

    def items(self) -> list[tuple[str, "Value"]]:
        names = self.words("names") or [""] * len(self.content)
        return list(zip(names, map(Value, self.content), strict=True))

    def strings(self) -> list[str]:
        return list(map(_text, self.content)) if self.kind == "STR" else []

    def numbers(self) -> Floats:
        if "integer64" in self.words("class"):
            whole = np.asarray(self.content).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        with np.errstate(invalid="ignore"):
            values = np.ma.filled(self.content.astype(np.float64), np.nan)
        # R's NA is a signalling NaN.
        return np.where(np.isnan(values), np.nan, values)

    def words(self, attribute: str) -> list[str]:
        return self.attributes[attribute].strings() if attribute in self.attributes else []

    def is_table(self) -> bool:
        classes, shape = set(self.words("class")), self.attributes.get("dim")
        is_matrix = shape is not None and len(shape.content) == 2
        is_frame = self.kind == "VEC" and "data.frame" in classes
        return is_frame or bool(classes & SPARSE) or (is_matrix and self.kind in (*NUMERIC, "STR"))


def _text(node: Any) -> str:
    text: bytes = node.value or b""
    try:
        return text.decode("cp1252" if node.info.gp & LATIN1_FLAG else "utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def read(data: bytes, file_size: int, options: ReadOptions) -> Frame:
    parser = start("rdata.parser", file_size)

    def checked(expand: Any) -> Any:
        def sequence(state: Any) -> Any:
            # R stores 1:n as three numbers, of which the first is n.
            check_shape(int(state.value[0]), 1, file_size)
            return expand(state)

        return sequence

    expanders = {
        name: checked(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    top = Value(parser.parse_data(data, altrep_constructor_dict=expanders).object)
    objects = list(top.pairs()) if top.kind == "LIST" else [("", top)]
    # Tables inside lists, such as a model's, count only if there is no other, or by name.
    tables = {name: value for name, value in objects if value.is_table()}
    if not tables or options.sheet not in (None, *tables):
        tables = dict(table for item in objects for table in _tables(*item, MOST_DEPTH))
    if not tables:
        names = listed([name for name, _ in objects if name] or top.words("class") or ["a vector"])
        raise InputError(
            f"The file holds {names}, but no data frame or matrix. In R, save one with saveRDS."
        )
    name = choose_part(list(tables), options.sheet)
    table = tables[name]
    frame = _data_frame(table, file_size) if table.kind == "VEC" else _matrix(table, file_size)
    if len(objects) > 1 or "$" in name:
        frame.grid.notices.append(f"Read the table {name!r}.")
    return frame


def _tables(name: str, value: Value, depth: int) -> Iterator[tuple[str, Value]]:
    if value.is_table():
        yield name, value
    elif value.kind == "VEC" and depth:
        for at, (part, item) in enumerate(value.items(), 1):
            yield from _tables(f"{name}${part or at}".removeprefix("$"), item, depth - 1)


def _data_frame(table: Value, file_size: int) -> Frame:
    items, row_names = table.items(), table.attributes["row.names"]
    # Automatic row names are stored as NA and the number of rows.
    is_automatic = row_names.kind == "INT" and np.ma.is_masked(row_names.content)
    rows = abs(int(row_names.content[1])) if is_automatic else len(row_names.content)
    check_shape(rows, len(items), file_size)
    header: list[str] = []
    frame = Frame(header, [], range(1, rows + 1), row_names=row_names.strings() or None)
    for name, value in items:
        if value.kind != "VEC" and value.is_table():
            # A matrix in a data frame, such as the result of scale().
            inner = _matrix(value, file_size)
            parts = inner.header or range(1, len(inner.columns) + 1)
            header += [f"{name}.{part}" for part in parts] if len(parts) > 1 else [name]
            frame.columns += inner.columns
            continue
        column = _column(value)
        if column is None or {"Date", "POSIXt"} & set(value.words("class")):
            is_date = column is not None or "POSIXt" in value.words("class")
            frame.roles[len(header)] = "dates" if is_date else OBJECTS
        header.append(name)
        frame.columns.append(() if column is None else column)
    if any(len(column) != rows for j, column in enumerate(frame.columns) if j not in frame.roles):
        raise ValueError("its columns differ in length")
    return frame


def _column(value: Value) -> Column | None:
    if value.kind not in NUMERIC:
        return as_cells(value.strings()) if value.kind == "STR" else None
    values, classes, attributes = value.numbers(), value.words("class"), value.attributes
    if "factor" in classes:
        return as_factor(values, value.words("levels"), "ordered" in classes)
    # haven keeps SPSS's missing codes and value labels as attributes.
    if "na_values" in attributes:
        values[np.isin(values, attributes["na_values"].numbers())] = np.nan
    if "na_range" in attributes:
        low, high = attributes["na_range"].numbers()
        values[(low <= values) & (values <= high)] = np.nan
    labels = attributes.get("labels") or attributes.get("value.labels")
    if labels is not None and labels.kind in NUMERIC:
        pairs = zip(labels.numbers().tolist(), labels.words("names"), strict=False)
        return Numbers(values, {code: text for code, text in pairs if code == code}, "nominal")
    return Numbers(values, measure="ordinal" if value.kind == "LGL" else "scale")


def _matrix(table: Value, file_size: int) -> Frame:
    slots = {name.lower(): value for name, value in table.attributes.items()}
    rows, size = map(int, slots["dim"].content)
    check_shape(rows, size, file_size)
    sides = slots["dimnames"].content if "dimnames" in slots else ()
    names = [Value(side).strings() for side in sides] or [[], []]
    columns: list[Column]
    if table.kind == "STR":
        columns = np.array(as_cells(table.strings()), dtype=object).reshape(size, rows).tolist()
    elif table.kind == "S4":
        from scipy import sparse

        parts = (slots["x"].numbers(), slots["i"].content, slots["p"].content)
        matrix = sparse.csr_array(parts, shape=(size, rows))
        matrix.check_format(full_check=True)
        if "uplo" in slots:
            matrix = matrix + sparse.triu(matrix, 1).T + sparse.tril(matrix, -1).T
        columns = list(map(Numbers, matrix.toarray()))
    else:
        columns = list(map(Numbers, table.numbers().reshape(size, rows)))
    if len(names[0]) not in (0, rows) or len(names[1]) not in (0, size):
        raise ValueError("its names do not match its shape")
    return Frame(names[1] or None, columns, range(1, rows + 1), row_names=names[0] or None)
