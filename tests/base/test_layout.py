"""What import-linter cannot check of the package's layout."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sparseprec

PACKAGE = Path(sparseprec.__file__).parent
FRONTS = ("_command", "_r_bridge")


def test_few_modules_stand_loose_at_the_top():
    assert len(list(PACKAGE.glob("*.py"))) <= 5


def test_the_layers_take_only_the_core_from_the_top_of_the_package():
    taken = set()
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0] in FRONTS:
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module == "sparseprec":
                taken |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Import):
                taken |= {alias.name for alias in node.names} & {"sparseprec"}
    assert taken == {"_core"}


def test_the_stub_lists_each_public_name_from_its_own_module():
    imports = ast.parse((PACKAGE / "__init__.pyi").read_text()).body
    listed = {
        node.names[0].name: node.module for node in imports if isinstance(node, ast.ImportFrom)
    }
    assert listed == {name: f"sparseprec.{home}" for name, home in sparseprec._MODULES.items()}


@pytest.mark.parametrize(
    ("code", "unused"),
    [
        ("from sparseprec._command.main import make_parser; make_parser()", ["numpy"]),
        ("import sparseprec as sp; sp.best_graph([[1, 0.5], [0.5, 1]])", ["sklearn", "pulp"]),
    ],
)
def test_only_what_is_used_is_imported(code, unused):
    script = f"import sys; {code}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "sparseprec" in loaded
    assert [name for name in unused if name in loaded] == []
