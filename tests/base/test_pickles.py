"""Every stored format opens whole, and new pickles do not depend on the package's layout."""

import copyreg
import importlib
import json
import pickle
import pickletools
import subprocess
import sys
import zipfile

import pytest
import stored_samples
from stored_samples import FOLDER, observe, public_objects

import sparseprec as sp
from sparseprec._base import pickles
from sparseprec._base.old_names import OLD_MODULES

ARCHIVES = {
    version: zipfile.Path(FOLDER / f"samples_v{version}.zip")
    for version in range(1, pickles.PICKLE_FORMAT + 1)
}
STORED = [
    pytest.param(archive, file.stem, id=f"v{version}-{file.stem}")
    for version, archive in ARCHIVES.items()
    for file in archive.iterdir()
    if file.suffix == ".pickle"
]
PLAIN_DATA = ("builtins", "copyreg", "_codecs", "functools", "numpy", "scipy.sparse")

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(autouse=True)
def without_tblib(monkeypatch):
    """Importing Dask has tblib take over the pickling of all exceptions in the process."""
    for kind, reducer in list(copyreg.dispatch_table.items()):
        if reducer.__module__.startswith("tblib"):
            monkeypatch.delitem(copyreg.dispatch_table, kind)


def load(archive, name):
    return pickle.loads((archive / f"{name}.pickle").read_bytes())


def assert_holds(found, expected, where):
    """Everything expected is there. A later release may have more attributes."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert_holds(found[key], item, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, item in enumerate(expected):
            assert_holds(found[index], item, f"{where}[{index}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True), where
    else:
        assert found == expected, where


def named_in(value):
    """Return the classes and functions that a pickle names. Protocol 3 spells each one out."""
    opcodes = pickletools.genops(pickle.dumps(value, protocol=3))
    return {name.replace(" ", ".") for opcode, name, _ in opcodes if opcode.name == "GLOBAL"}


def assert_names_nothing_private(value):
    names = named_in(value) - public_objects().keys()
    assert [name for name in names if not name.startswith(PLAIN_DATA)] == []


@pytest.fixture(scope="module")
def new_samples():
    return stored_samples.results() | stored_samples.estimators() | stored_samples.others()


@pytest.mark.parametrize(("archive", "name"), STORED)
def test_a_stored_sample_opens_whole_and_is_saved_again_under_public_names(archive, name):
    expected, sample = json.loads((archive / f"{name}.json").read_text()), load(archive, name)
    assert_holds(observe(sample), expected, name)
    assert_names_nothing_private(sample)
    assert_holds(observe(pickle.loads(pickle.dumps(sample))), expected, name)


@pytest.mark.parametrize("archive", ARCHIVES.values(), ids=list(ARCHIVES))
def test_stored_objects_still_do_their_work(archive):
    fit, S = load(archive, "best_graph"), stored_samples.S
    assert sp.verify(S, load(archive, "certificate")) == pytest.approx(fit.objective, abs=1e-6)
    again = sp.best_graph(S, 3, big_m=2.0, structure=load(archive, "structure"))
    assert again.objective == pytest.approx(load(archive, "best_graph_by_cuts").objective)
    model = load(archive, "SparsePrecision_cv")
    edges = model.edges_.tolist()
    assert model.fit(stored_samples.X).edges_.tolist() == edges


def test_new_pickles_name_only_public_classes_and_plain_data(new_samples):
    assert_names_nothing_private(new_samples)


def test_every_public_class_has_a_sample(new_samples):
    instances = {name: sample for name, sample in new_samples.items() if name != "references"}
    classes = {name for name, value in public_objects().items() if isinstance(value, type)}
    assert classes <= named_in(instances)


def test_format_1_opens_in_a_process_that_has_not_imported_the_package():
    script = (
        "import pickle, sys, zipfile\n"
        "files = [file for file in zipfile.Path(sys.argv[1]).iterdir() if file.suffix != '.json']\n"
        "files.sort(key=lambda file: file.stem != 'structure')\n"
        "assert 'sparseprec' not in sys.modules\n"
        "print(*(type(pickle.load(file.open('rb'))).__name__ for file in files))"
    )
    command = [sys.executable, "-c", script, FOLDER / "samples_v1.zip"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Structure GraphResult")


@pytest.mark.parametrize("old", OLD_MODULES)
def test_an_old_name_leads_to_the_public_object_even_if_a_new_module_took_it(old):
    module = importlib.import_module(old)
    for name in OLD_MODULES[old].split():
        assert getattr(module, name) is public_objects()[f"{old.partition('._')[0]}.{name}"]


@pytest.mark.parametrize(
    "name",
    "clime problem graph_path lasso_path structure SparsePrecision PrecisionLDA "  # noqa: SIM905
    "edge_evidence edge_intervals compare_graphs "
    "joint_graphical_lasso latent_graphical_lasso JointGraphicalLasso "
    "edge_stability backtest simulation real_data".split(),
)
def test_a_newer_format_is_refused(new_samples, name, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pickles, "PICKLE_FORMAT", pickles.PICKLE_FORMAT + 1)
        saved = pickle.dumps(new_samples[name])
    with pytest.raises(sp.InputError, match="newer sparseprec"):
        pickle.loads(saved)
