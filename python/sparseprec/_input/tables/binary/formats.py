"""Tells the formats of the extra `formats` by their first bytes, and has them read."""

import re
from typing import NamedTuple

from sparseprec._base.errors import InputError
from sparseprec._input.tables.binary.process import run_reader
from sparseprec._input.tables.cells import clean_name
from sparseprec._input.tables.types import Frame, ReadOptions


class Format(NamedTuple):
    start: bytes
    module: str
    kind: str


FORMATS = (
    Format(rb"\$FL[23]@\(#\)", "spss_stata", "an SPSS file"),
    # Before Stata 13: the release, the byte order, and the type of file.
    Format(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "spss_stata", "a Stata file"),
    Format(rb"PAR1[\x00-\x08\x0e-\x1f]", "parquet", "a Parquet file"),
    Format(
        rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}",
        "r_data",
        "an R file",
    ),
    Format(rb"\x89HDF\r\n\x1a\n", "h5ad", "an h5ad file"),
)


def format_of(data: bytes) -> Format | None:
    return next((found for found in FORMATS if re.match(found.start, data)), None)


def read_binary(found: Format, data: bytes, file_size: int, options: ReadOptions) -> Frame:
    remedy = "Save it again, or as CSV."
    frame: Frame = run_reader(found.module, found.kind, remedy, data, file_size, options)
    if not frame.columns or not frame.rows:
        raise InputError(f"The table has {len(frame.rows)} rows and {len(frame.columns)} columns.")
    frame.header = frame.header and list(map(clean_name, frame.header))
    frame.is_turned = options.variables_in_rows and not options.covariance
    return frame
