"""AnnData's .h5ad: the matrix X or a layer, dense or sparse, with the names in `var`."""

import io
from typing import Any

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats
from sparseprec._input.tables.binary.shared import choose_part, start, wanted_columns
from sparseprec._input.tables.limits import check_shape
from sparseprec._input.tables.selection import default_names
from sparseprec._input.tables.types import Frame, Numbers, ReadOptions

BLOCK_CELLS = 4_000_000


def read(data: bytes, file_size: int, options: ReadOptions) -> Frame:
    library = start("h5py", file_size)
    with library.File(io.BytesIO(data), "r") as file:
        return _Reader(library, file, file_size).frame(options)


class _Reader:
    def __init__(self, library: Any, file: Any, file_size: int) -> None:
        self.library, self.file, self.file_size = library, file, file_size

    def frame(self, options: ReadOptions) -> Frame:
        paths = {"X": "X", "raw": "raw/X"}
        paths |= {name: f"layers/{name}" for name in self._find("layers") or ()}
        parts = {name: item for name, path in paths.items() if (item := self._find(path))}
        if not parts:
            raise InputError(
                "This HDF5 file has no matrix X, so it is not AnnData's. Save it as h5ad or CSV."
            )
        part = choose_part(list(parts), options.sheet or ("X" if "X" in parts else None))
        matrix = parts[part]
        is_dense = isinstance(matrix, self.library.Dataset)
        shape = matrix.shape if is_dense else self._note(matrix, "shape", "h5sparse_shape")
        rows, size = map(int, shape)
        check_shape(1, size, self.file_size)
        header = self._names("raw/var" if paths[part] == "raw/X" else "var", size)
        wanted = wanted_columns(header or default_names(size), options)
        check_shape(rows, len(wanted), self.file_size, "Choose fewer with --columns.")
        values = (self._dense if is_dense else self._sparse)(matrix, rows, size, wanted)
        frame = Frame(header, [()] * size, range(1, rows + 1), is_all_variables=True)
        if options.variables_in_rows:
            frame.row_names = self._names("obs", rows)
        for j, column in zip(wanted, values, strict=True):
            frame.columns[j] = Numbers(column)
            if not column.any() and not options.variables_in_rows:
                frame.roles[j] = "zeros only"
        if len(parts) > 1:
            others = ", ".join(repr(name) for name in parts if name != part)
            frame.grid.notices.append(f"Read the matrix {part!r}. --part can choose {others}.")
        return frame

    def _find(self, path: str, item: Any = None) -> Any:
        """Return what is at ``path``, or None. HDF5 can point into other files: not here."""
        item = self.file if item is None else item
        for name in path.split("/"):
            is_group = isinstance(item, self.library.Group)
            if not is_group or (link := item.get(name, getlink=True)) is None:
                return None
            if not isinstance(link, self.library.HardLink):
                raise InputError(f"{path!r} is only a link. Save the file with its data.")
            item = item[name]
        if isinstance(item, self.library.Dataset) and (item.external or item.is_virtual):
            raise InputError(f"{path!r} is kept in another file. Save the file with its data.")
        return item

    def _load(self, item: Any) -> Any:
        check_shape(item.size * max(item.dtype.itemsize // 8, 1), 1, self.file_size)
        return item[()]

    @staticmethod
    def _note(item: Any, *names: str) -> Any:
        """Return the first of these attributes. The later names are those of older files."""
        value = next((item.attrs[name] for name in names if name in item.attrs), None)
        return value.decode() if isinstance(value, bytes) else value

    def _names(self, path: str, size: int) -> list[str] | None:
        if (table := self._find(path)) is None:
            return None
        if isinstance(table, self.library.Dataset):
            names = self._load(table)[table.dtype.names[0]]
        elif isinstance(
            index := self._find(self._note(table, "_index") or "_index", table), self.library.Group
        ):
            if "categories" in index:
                levels, codes = (self._find(name, index) for name in ("categories", "codes"))
                names = self._load(self._find("values", levels) or levels)[self._load(codes)]
            else:
                names = self._load(self._find("values", index))
        else:
            names = self._load(index)
        if len(names) != size:
            raise ValueError(f"{path} has {len(names)} names for {size}")
        return [n.decode(errors="replace") if isinstance(n, bytes) else str(n) for n in names]

    def _dense(self, matrix: Any, rows: int, size: int, wanted: list[int]) -> Floats:
        values, step = np.empty((len(wanted), rows)), max(BLOCK_CELLS // max(size, 1), 1)
        # Every column is unpacked on the way to those that are wanted.
        if rows * size > 1000 * max(self.file_size, BLOCK_CELLS // 100):
            check_shape(rows, size, self.file_size)
        for at in range(0, rows, step):
            values[:, at : at + step] = matrix[at : at + step][:, wanted].T
        return values

    def _sparse(self, matrix: Any, rows: int, size: int, wanted: list[int]) -> Floats:
        from scipy import sparse

        kind = self._note(matrix, "encoding-type", "h5sparse_format")[:3]
        parts = [self._load(self._find(name, matrix)) for name in ("data", "indices", "indptr")]
        build = {"csr": sparse.csr_array, "csc": sparse.csc_array}[kind]
        found = build((parts[0].astype(np.float64), *parts[1:]), shape=(rows, size))
        found.check_format(full_check=True)
        values: Floats = found[:, wanted].T.toarray(order="C")
        return values
