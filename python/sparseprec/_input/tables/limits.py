"""How large a file may be, and how much it may claim for its size."""

import io
import os
import sys
from contextlib import suppress
from typing import BinaryIO

from sparseprec._base.errors import InputError
from sparseprec._base.memory import memory_limit

# Counts that are 99% zeros pack about 100-fold.
MOST_RATIO, ALWAYS_ALLOWED = 300, 4_000_000
ALWAYS_CELLS = 10_000_000
MOST_COLUMNS = 5_000_000


def most_bytes() -> int:
    """Return the size of the largest file or table. Reading holds a few copies of it."""
    return int(min(memory_limit() / 4, sys.maxsize))


def most_unpacked(packed: int) -> int:
    """Return how many bytes a file of ``packed`` bytes may unpack to."""
    return min(max(MOST_RATIO * packed, ALWAYS_ALLOWED), most_bytes())


def most_cells(packed: int) -> int:
    return min(max(MOST_RATIO * packed, ALWAYS_CELLS), most_bytes() // 8)


def check_shape(rows: int, columns: int, packed: int, remedy: str = "Save a part of it.") -> None:
    """Refuse the shape that a file of ``packed`` bytes declares, before its values are read."""
    most = most_cells(packed)
    if max(rows, 1) * max(columns, 1) > most or columns > MOST_COLUMNS:
        raise InputError(
            f"The file declares {rows:,} rows of {columns:,} columns. For its {packed:,} bytes and "
            f"this machine's memory, the limit is {most:,} cells in {MOST_COLUMNS:,} columns. "
            + remedy
        )


def read_bytes(file: BinaryIO) -> bytes:
    """Read a file, or a pipe, whose size is known only once it ends."""
    most, size, content = most_bytes(), 0, io.BytesIO()
    with suppress(OSError, ValueError):
        size = os.fstat(file.fileno()).st_size
    while max(size, content.tell()) <= most:
        if not (chunk := file.read(1 << 22)):
            return content.getvalue()
        content.write(chunk)
    raise InputError(
        f"The file has more than {most / 1e6:,.0f} MB, a quarter of the memory that this process "
        "can have. Save a part of it."
    )


def limit_process(memory: int, seconds: int) -> None:
    """Have the system end this process once it takes more."""
    if sys.platform == "win32":
        return
    import resource

    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_AS: int(min(memory, memory_limit())),
        resource.RLIMIT_CPU: seconds,
    }
    for kind, limit in limits.items():
        # It fails where a lower limit is already set.
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (limit, limit))
