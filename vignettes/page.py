"""What the vignettes share: their options, and a Markdown page with tables and pictures."""

import argparse
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import ArrayLike

SEED = 0
plt.switch_backend("Agg")
plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "font.size": 9})


class Page:
    """The page of one script. It reads the command line, and `save` writes it."""

    def __init__(self, script: str, title: str) -> None:
        parser = argparse.ArgumentParser(description=title)
        parser.add_argument("--quick", action="store_true", help="a run of seconds, as a check")
        parser.add_argument("--out", type=Path, help="the folder to write to")
        parser.add_argument("--jobs", type=int, default=1, help="processes for repeated fits")
        options = parser.parse_args()
        self.quick, self.jobs, self.name = options.quick, options.jobs, Path(script).stem
        self.folder = options.out or (
            Path(tempfile.mkdtemp(prefix="vignette-")) if self.quick else Path(script).parent
        )
        (self.folder / "pictures").mkdir(parents=True, exist_ok=True)
        self.blocks, self.start = [f"# {title}"], time.perf_counter()
        if self.quick:
            self.text("**A quick run: smaller than the text says, and no basis for conclusions.**")

    def text(self, *paragraphs: str) -> None:
        self.blocks += paragraphs

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))

    def picture(self, figure: Any, name: str, caption: str) -> None:
        path = f"pictures/{self.name}_{name}.png"
        figure.savefig(self.folder / path, dpi=110, bbox_inches="tight")
        plt.close(figure)
        self.text(f"![{caption}]({path})")

    def save(self) -> None:
        self.text(
            "---",
            f"`python vignettes/{self.name}.py --jobs {self.jobs}` wrote this page in "
            f"{time.perf_counter() - self.start:.0f} s, with seed {SEED}. Every figure that is "
            "not marked as published comes from that run.",
        )
        path = self.folder / f"{self.name}.md"
        path.write_text("\n\n".join(self.blocks) + "\n", encoding="utf-8")
        print(f"Wrote {path}")


def mean_and_error(values: ArrayLike, digits: int = 3) -> str:
    """Return "mean (standard error)"."""
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():.{digits}f} ({error:.{digits}f})"
