"""Reading large CSV files, beside pandas. Each read is the one job of a new process."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import in_child, make_parser

from sparseprec._input.tables.read import read_table
from sparseprec._input.tables.types import ReadOptions


def ours(path: str, is_turned: bool) -> float:
    return float(np.nanmax(read_table(path, ReadOptions(variables_in_rows=is_turned)).values))


def with_pandas(path: str, is_turned: bool) -> float:
    return float(pd.read_csv(path).max(numeric_only=True).max())


def write(
    path: Path, rows: int, columns: int, *, has_names: bool, gaps: float, distinct: int = 2000
) -> None:
    rng = np.random.default_rng(0)
    # Formatting is slower than reading, so one block of lines repeats.
    values = rng.standard_normal((min(rows, distinct), columns))
    values[rng.random(values.shape) < gaps] = np.nan
    block = pd.DataFrame(values).to_csv(index=False, header=False, float_format="%.4f").split()
    with path.open("w") as file:
        print(*["name"] * has_names, *(f"v{j}" for j in range(columns)), sep=",", file=file)
        file.writelines(f"r{i}," * has_names + block[i % len(block)] + "\n" for i in range(rows))


def main() -> None:
    shrink = 50 if make_parser(__doc__).parse_args().quick else 1
    cases = {
        "numbers": (200_000, 50, False, 0.0),
        "row names, 2% gaps": (200_000, 50, True, 0.02),
        "variables in rows": (20_000, 500, True, 0.0),
    }
    print("| File | MB | CPU seconds | Peak MB | pandas' seconds | pandas' peak MB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (rows, columns, has_names, gaps) in cases.items():
            write(path, rows // shrink, columns, has_names=has_names, gaps=gaps)
            runs = [in_child(read, str(path), "in rows" in name) for read in (ours, with_pandas)]
            if not all(runs) or not np.isclose(runs[0].value, runs[1].value):
                raise SystemExit(f"The readers disagree on {name}, or one did not finish.")
            cells = " | ".join(f"{run.cpu_seconds:.1f} | {run.peak_mb:.0f}" for run in runs)
            size = path.stat().st_size / 1e6
            print(f"| {rows // shrink:,} x {columns}, {name} | {size:.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
