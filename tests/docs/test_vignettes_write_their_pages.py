import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parents[2] / "vignettes"
pytest.importorskip("matplotlib")


@pytest.fixture(autouse=True)
def _importable(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)


@pytest.mark.parametrize(
    "name", ["breast_cancer", "graph_recovery", "portfolios", "networks", "groups_and_factors"]
)
def test_a_quick_run_writes_tables_and_pictures(name, data_dir, tmp_path, monkeypatch):
    if not (data_dir / "upstream").is_dir():
        pytest.skip("real data: SPARSEPREC_DATA lacks the original files")
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    page = (tmp_path / f"{name}.md").read_text()
    pictures = re.findall(r"!\[.*\]\((.*)\)", page)
    assert "| --- |" in page
    assert not re.search(r"\bnan\b", page)
    assert pictures
    assert all((tmp_path / picture).read_bytes().startswith(b"\x89PNG") for picture in pictures)


@pytest.mark.parametrize("condition", [1, 3, 40, 1e6])
def test_the_condition_number_baseline_beats_a_fine_grid(condition):
    values = np.random.default_rng(0).lognormal(sigma=1.5, size=12)
    spectrum = runpy.run_path(str(FOLDER / "portfolios.py"))["clip_spectrum"](values, condition)
    floors = np.geomspace(1e-3, 1e2, 5000)[:, None]
    grid = np.clip(values, floors, condition * floors)
    assert spectrum.max() <= condition * spectrum.min() * (1 + 1e-12)
    best = (values / grid + np.log(grid)).sum(axis=1).min()
    assert (values / spectrum + np.log(spectrum)).sum() <= best + 1e-12
