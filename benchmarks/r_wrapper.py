"""What the R package adds to a graphical lasso solve, for copying matrices both ways."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import hardware, has_r, make_parser, print_table, run_r

from sparseprec.datasets import make_chain

# The first call starts Python. Each later one is timed in R, less the solver's own seconds.
CODE = """
    invisible(graphical_lasso(diag(2), 0.4))
    runs <- replicate(5, {
        whole <- system.time(fit <- graphical_lasso(S, 0.4))[[3]]
        c(whole, fit$seconds, whole - fit$seconds)
    })
    apply(runs, 1, median)"""


def main() -> None:
    p = 200 if make_parser(__doc__).parse_args().quick else 1000
    if not has_r("reticulate"):
        print("Skipped: it needs R and reticulate.")
        return
    print(hardware(), end="\n\n")
    os.environ["RETICULATE_PYTHON"] = sys.executable
    with tempfile.TemporaryDirectory() as library:
        package = Path(__file__).parents[1] / "r-wrapper"
        subprocess.run(
            ["R", "CMD", "INSTALL", "-l", library, package], check=True, capture_output=True
        )
        setup = f"library(sparseprec, lib.loc = '{library}')"
        run = run_r(CODE, make_chain(p, 500).covariance, setup=setup)
    print_table(["p", "from R, s", "the solve, s", "added, s"], [[p, *run.value]], "Median of five")


if __name__ == "__main__":
    main()
