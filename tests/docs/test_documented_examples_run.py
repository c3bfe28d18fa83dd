"""Every Python example in the README and the docs runs as written."""

import multiprocessing
import re
from pathlib import Path

import pytest
from scripts import run_in

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), flags=re.M | re.S)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_python_examples(page, tmp_path):
    (tmp_path / "examples.py").write_text("\n".join(examples(page)))
    # Each page gets a process of its own, forked from one that has paid for the imports.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sparseprec._estimators.sparse_precision"])
    process = context.Process(target=run_in, args=(tmp_path, "examples.py"))
    process.start()
    process.join()
    assert process.exitcode == 0, (tmp_path / "errors.txt").read_text()


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("vignettes/*.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(), flags=re.M | re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
