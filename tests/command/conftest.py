import io
import pickle
import warnings

import pytest

from sparseprec._command.main import main
from sparseprec._input.tables.binary import child, process, shared, sheets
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


@pytest.fixture
def in_this_process(request, monkeypatch):
    """Spare each case the imports of a new process, unless it asks for `own_process`."""

    def outcome(module, arguments):
        with warnings.catch_warnings(action="ignore"):
            return pickle.loads(pickle.dumps(child.outcome_of(module, io.BytesIO(arguments))))

    if "own_process" not in request.fixturenames:
        monkeypatch.setattr(process, "_outcome_apart", outcome)
        for reader in (shared, sheets):
            monkeypatch.setattr(reader, "limit_process", lambda *_: None)


@pytest.fixture
def own_process():
    """Read as the command does, under its limits. One case for each library does."""
