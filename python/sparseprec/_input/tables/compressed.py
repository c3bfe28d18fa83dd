"""Unpacks gzip, bzip2 and xz, and stops at a size that no real table of that packed size has."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from sparseprec._base.errors import InputError
from sparseprec._input.tables.limits import most_unpacked

# In bzip2 the digit is the level, and a block or the end of an empty stream follows it.
OPENERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def unpack(data: bytes) -> bytes:
    """Return ``data`` itself if it is not compressed."""
    opener = next((opener for magic, opener in OPENERS.items() if re.match(magic, data)), None)
    if opener is None:
        return data
    most, content = most_unpacked(len(data)), io.BytesIO()
    try:
        with opener(io.BytesIO(data)) as file:
            while content.tell() <= most and (chunk := file.read(1 << 20)):
                content.write(chunk)
    except (OSError, EOFError, ValueError, MemoryError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"The compressed file is damaged or cut short: {error}") from None
    if content.tell() > most:
        raise InputError(
            f"These {len(data):,} bytes unpack to more than {most / 1e6:,.0f} MB. "
            "If that is right, unpack the file first."
        )
    return content.getvalue()
