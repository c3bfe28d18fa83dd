"""What the benchmark scripts share."""

import argparse
import multiprocessing
import os
import platform
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Measured(NamedTuple):
    """A call's return value, its wall and CPU seconds, and the process's peak memory if known."""

    value: Any
    seconds: float
    cpu_seconds: float
    peak_mb: float | None = None


class Recovery(NamedTuple):
    """The share of true edges that were found, and the share of found edges that are false."""

    accuracy: float
    false_detection_rate: float


def make_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser that has ``--quick``. A script adds its own flags."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="run small cases, in seconds")
    return parser


def add_against(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Add the flag that names a build to compare with, for `in_other_build`."""
    meaning = "also time another build: the folder that holds its package, with the compiled core"
    parser.add_argument("--against", metavar="FOLDER", help=meaning)
    return parser


def timed(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Measured:
    """Call ``function`` once, in this process."""
    wall, cpu = time.perf_counter(), time.process_time()
    value = function(*args, **kwargs)
    return Measured(value, time.perf_counter() - wall, time.process_time() - cpu)


def in_child(function: Callable[..., Any], /, *args: Any, cap: float = 600) -> Measured | None:
    """Call ``function`` in a new process, with its peak memory. None if it passes ``cap`` seconds.

    ``function`` must be defined at the top level of a script that has a ``__main__`` guard.
    """
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_measure, (function, args)).get(cap)
        except multiprocessing.TimeoutError:
            return None


def in_other_build(
    folder: str, function: Callable[..., Any], /, *args: Any, cap: float = 600
) -> Measured | None:
    """The same with the sparseprec in ``folder``: a new process inherits the search path."""
    sys.path.insert(0, folder)
    try:
        return in_child(function, *args, cap=cap)
    finally:
        sys.path.remove(folder)


def _measure(function: Callable[..., Any], args: tuple[Any, ...]) -> Measured:
    return timed(function, *args)._replace(peak_mb=_peak_mb())


def _peak_mb() -> float:
    if sys.platform == "linux":
        # On Linux ru_maxrss starts from the parent's peak; VmHWM does not.
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def has_r(package: str = "base") -> bool:
    """Tell whether R and this package are installed."""
    command = ["Rscript", "-e", f"quit(status = !nzchar(system.file(package = '{package}')))"]
    return bool(shutil.which("Rscript")) and not subprocess.run(command, check=False).returncode


def run_r(code: str, S: np.ndarray, *, setup: str = "", cap: float = 60) -> Measured | None:
    """Time R ``code`` on the matrix ``S``. None if R runs for more than ``cap`` seconds.

    The value is that of the code's last expression: numbers or a matrix, as an array. ``setup``,
    such as ``library(glasso)``, is not timed. An error in R raises RuntimeError.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.asarray(S, dtype=np.float64).T.tofile(folder / "in")
        (folder / "run.R").write_text(f"""
            suppressMessages({{ {setup} }})
            S <- matrix(readBin("in", "double", {S.size}), {len(S)})
            spent <- system.time(answer <- as.matrix({{ {code} }}))
            writeBin(as.double(c(spent[3], spent[1] + spent[2], nrow(answer), answer)), "out")
        """)
        try:
            done = subprocess.run(
                ["Rscript", "run.R"], cwd=folder, timeout=cap, capture_output=True, check=False
            )
        except subprocess.TimeoutExpired:
            return None
        if done.returncode:
            raise RuntimeError(f"R failed: {done.stderr.decode(errors='replace')}")
        numbers = np.fromfile(folder / "out")
    rows = int(numbers[2])
    value = numbers[3:].reshape(-1 if rows else 0, rows).T.squeeze()
    return Measured(value, float(numbers[0]), float(numbers[1]))


def log_det(matrix: np.ndarray) -> float:
    """Return -inf unless the matrix is positive definite."""
    try:
        value = 2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum()
    except np.linalg.LinAlgError:
        return -np.inf
    return float(value) if np.isfinite(value) else -np.inf


def recovery(found: Iterable[Sequence[int]], true: Iterable[Sequence[int]]) -> Recovery:
    """Compare two lists of edges."""
    ours, theirs = ({frozenset(map(int, edge)) for edge in edges} for edges in (found, true))
    return Recovery(
        len(ours & theirs) / max(len(theirs), 1), len(ours - theirs) / max(len(ours), 1)
    )


def _table(file: str) -> np.ndarray | None:
    path = Path(os.environ.get("SPARSEPREC_DATA", "")) / file
    if not path.exists():
        print(f"Skipped the cases on {file}, which is not in SPARSEPREC_DATA.\n")
        return None
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def complete_rows(file: str) -> np.ndarray | None:
    """Return the complete rows of a table in SPARSEPREC_DATA, or None if it is not there."""
    X = _table(file)
    return None if X is None else X[~np.isnan(X).any(axis=1)]


def complete_columns(file: str) -> np.ndarray | None:
    """Return the complete columns of numbers, likewise."""
    X = _table(file)
    return None if X is None else X[:, ~np.isnan(X).any(axis=0)]


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a Markdown table, each row as it comes. Floats get three digits; None is a dash."""
    if title:
        print(f"### {title}\n")
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)
    print()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
    return "-" if value is None else str(value)


def hardware() -> str:
    """Return one line on the processor, memory and software."""
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        processor = models[0].partition(":")[2].strip() if models else processor
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{processor}, {cores} cores, {memory:.0f} GiB; {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
