"""NumPy's .npy files."""

import io
import math
import tokenize
import warnings

import numpy as np

from sparseprec._base.errors import InputError
from sparseprec._input.tables.cells import parse_either
from sparseprec._input.tables.selection import default_names, select, stated_ordinal
from sparseprec._input.tables.side_columns import spelled
from sparseprec._input.tables.types import ReadOptions, Table

# NumPy parses the header as Python, and passes on some of the parser's errors.
DAMAGE = (ValueError, EOFError, TypeError, SyntaxError, RecursionError, tokenize.TokenError)


def read_npy(data: bytes, options: ReadOptions) -> Table:
    array = _load(data)
    with np.errstate(all="ignore"):
        values = np.array(array.T if options.variables_in_rows else array, dtype=np.float64)
    values[np.isin(values, [x for x in map(parse_either, options.na) if x is not None])] = np.nan
    names = default_names(values.shape[1])
    kept = select(names, options)[0]
    side = {name: values[:, names.index(name)] for name in options.side_columns.values()}
    stated = stated_ordinal(names, options)
    if options.covariance and len(values) == len(names):
        values = values[kept]
    values, names = values[:, kept], [names[j] for j in kept]
    gaps = np.argwhere(np.isnan(values))
    first = f"sample {gaps[0, 0] + 1} of {names[gaps[0, 1]]!r}" if len(gaps) else None
    places = tuple(f"sample {i}" for i in range(1, len(values) + 1))
    return Table(
        values,
        tuple(names),
        first_missing=first,
        places=places,
        stated_ordinal=stated,
        weights=side[options.weights] if options.weights else None,
        groups=spelled(side[options.by], {}) if options.by else None,
        subjects=spelled(side[options.subject], {}) if options.subject else None,
    )


def _load(data: bytes) -> np.ndarray:
    """np.load would allocate the shape that the header states before it reads the values."""
    file, form = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first = form.read_magic(file) == (1, 0)
            read_header = form.read_array_header_1_0 if is_first else form.read_array_header_2_0
            shape, by_columns, dtype = read_header(file)
    except DAMAGE as error:
        raise InputError(f"This is not a whole .npy array of numbers: {error!s:.200}") from None
    if len(shape) != 2 or min(shape) < 1 or dtype.kind not in "biuf":
        raise InputError(f"Need a 2-D array of numbers, not {dtype!s:.100} of shape {shape}.")
    if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
        raise InputError(f"This .npy file is cut short: it is too small for the shape {shape}.")
    flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return flat.reshape(tuple(map(int, shape)), order="F" if by_columns else "C")
