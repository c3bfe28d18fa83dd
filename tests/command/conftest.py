import pytest

from sparseprec._command.main import main
from sparseprec._input.tables.read import read_table
from sparseprec._input.tables.types import ReadOptions


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run the command on a file with this content; return its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(content, *flags, command="fit"):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return main([command, "table", *flags]), *capsys.readouterr()

    return run


@pytest.fixture
def read(tmp_path):
    """Return the table in this content, or in the file that this function writes."""

    def read(content, **options):
        path = tmp_path / "table"
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(str(path), ReadOptions(**options))

    return read
