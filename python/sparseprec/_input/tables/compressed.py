"""Unpacks gzip, bzip2, xz and a zip of one file, up to a size that no real table exceeds."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from sparseprec._base.errors import InputError
from sparseprec._input.tables.limits import most_unpacked

# In bzip2 the digit is the level, and a block or the end of an empty stream follows it.
OPENERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
DAMAGE = (
    *(OSError, EOFError, ValueError, MemoryError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


def _only_member(data: bytes) -> str | None:
    """Return the one file of a zip archive, such as a survey's download. A workbook has many."""
    if not data.startswith(b"PK\x03\x04"):
        return None
    with suppress(*DAMAGE), zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [
            entry
            for entry in archive.infolist()
            if not entry.is_dir() and not entry.filename.startswith("__MACOSX/")
        ]
        # zipfile unpacks its other methods without a limit on one step.
        if len(files) == 1 and files[0].compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            return files[0].filename
    return None


def _open_member(file: io.BytesIO, name: str) -> Any:
    return zipfile.ZipFile(file).open(name)


def unpack(data: bytes) -> bytes:
    """Return ``data`` itself if it is not compressed."""
    opener = next((opener for magic, opener in OPENERS.items() if re.match(magic, data)), None)
    if name := _only_member(data):
        opener = partial(_open_member, name=name)
    if opener is None:
        return data
    most, content = most_unpacked(len(data)), io.BytesIO()
    try:
        with opener(io.BytesIO(data)) as file:
            while content.tell() <= most and (chunk := file.read(1 << 20)):
                content.write(chunk)
    except DAMAGE as error:
        raise InputError(f"The compressed file is damaged or cut short: {error}") from None
    if content.tell() > most:
        raise InputError(
            f"These {len(data):,} bytes unpack to more than {most / 1e6:,.0f} MB. "
            "If that is right, unpack the file first."
        )
    return content.getvalue()
