"""R's functions pass their options on to Python, so R's help must keep up with the signatures."""

import inspect
import re
from pathlib import Path

import pytest

import sparseprec
from sparseprec import preprocessing

OFFERED = {name: getattr(sparseprec, name) for name in sparseprec.__all__}
OFFERED |= {name: getattr(preprocessing, name) for name in preprocessing.__all__}
OFFERED |= {name: getattr(sparseprec.GraphResult, name) for name in ("edge_evidence", "node_table")}
PAGES = {
    alias: text
    for page in (Path(__file__).parents[2] / "r-wrapper" / "man").glob("*.Rd")
    for text in [page.read_text()]
    for alias in re.findall(r"\\alias\{(\w+)\}", text)
    if alias in OFFERED
}
# They are Python objects.
NOT_IN_R = {"mip_solver", "self"}


@pytest.mark.parametrize("name", sorted(PAGES))
def test_each_option_is_explained(name):
    explained = set(re.findall(r"\\(?:item|code|verb)\{(\w+)", PAGES[name]))
    assert inspect.signature(OFFERED[name]).parameters.keys() - explained <= NOT_IN_R
    assert "Python" not in PAGES[name]
    assert "\\examples{" in PAGES[name]
