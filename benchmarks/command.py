"""What the command costs in all, start included: its help, an import, and a fit of a large CSV."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import add_against, make_parser, print_table
from reading import write


def measure(arguments: list[str], build: str | None, repeats: int) -> tuple[float, float]:
    """Return the least seconds and the peak MB of a new Python with these arguments."""
    environment = os.environ | ({} if build is None else {"PYTHONPATH": build})
    # A child's peak starts from its parent's, so a small process starts it.
    watcher = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command, runs = [sys.executable, "-S", "-c", watcher, sys.executable, *arguments], []
    for _ in range(repeats):
        start = time.perf_counter()
        peak = subprocess.run(command, env=environment, check=True, capture_output=True).stdout
        unit = 1 if sys.platform == "darwin" else 1024
        runs.append((time.perf_counter() - start, int(peak) * unit / 1e6))
    return min(runs)


def main() -> None:
    options = add_against(make_parser(__doc__)).parse_args()
    builds = [None] if options.against is None else [None, options.against]
    header = ["Call", "Seconds", "Peak MB", "The other build: seconds", "Peak MB"]
    with tempfile.TemporaryDirectory() as folder:
        table, rows = Path(folder) / "table.csv", 4000 if options.quick else 200_000
        write(table, rows, 50, has_names=False, gaps=0, distinct=rows)
        calls = {
            "`sparseprec --help`": (["-m", "sparseprec", "--help"], 3),
            "`import sparseprec`": (["-c", "import sparseprec"], 3),
            f"`sparseprec fit`, {rows:,} x 50": (["-m", "sparseprec", "fit", str(table)], 1),
        }
        lines = (
            [name, *(figure for build in builds for figure in measure(arguments, build, repeats))]
            for name, (arguments, repeats) in calls.items()
        )
        print_table(header[: 1 + 2 * len(builds)], lines)


if __name__ == "__main__":
    main()
