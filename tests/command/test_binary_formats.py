"""SPSS, Stata, Parquet, R and h5ad files, as their own libraries write them."""

import decimal
import io
import os
import shutil
import struct
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from scipy import sparse
from survey_table import AGREEMENT, ITEMS, assert_holds, in_words, said

from sparseprec import InputError
from sparseprec._input.tables.read import read_table
from sparseprec._input.tables.types import ReadOptions

LABELS = dict(enumerate(AGREEMENT, 1))
OWN_WORDS = ["nie", "selten", "manchmal", "oft", "immer"]
DATES = pd.date_range("2020-01-01", periods=80)

pytestmark = pytest.mark.usefixtures("in_this_process")


def with_cells(*cells):
    """Return the items with these cells on the diagonal."""
    table = ITEMS.astype(object if any(isinstance(cell, str) for cell in cells) else float)
    for i, cell in enumerate(cells):
        table.iloc[i, i] = cell
    return table


@pytest.mark.parametrize("packing", [{}, {"compress": True}, {"row_compress": True}], ids=str)
def test_spss_with_its_missing_codes_and_labels(read, packing):
    data = with_cells(9, -97, 8).assign(when=DATES, area=np.arange(80) % 3, note="text")
    # Codes in the alphabetical order of their labels.
    data["N1"] = in_words().N1.map(sorted(AGREEMENT).index)
    table = read(
        lambda path: pyreadstat.write_sav(
            data,
            path,
            missing_ranges={"A1": [9], "A2": [{"lo": -99, "hi": -90}]},
            variable_value_labels={
                "A3": LABELS | {8: "Don't know"},
                "N1": dict(enumerate(sorted(AGREEMENT))),
                "area": {0: "North", 1: "South", 2: "West"},
            },
            variable_measure={"A1": "ordinal", "A2": "scale"},
            **packing,
        )
    )
    assert_holds(table, with_cells(np.nan, np.nan, np.nan))
    assert table.ordinal == ("A1", "A3", "N1")
    for words in ("'when': dates", "'area': labelled categories", "Don't know", "'N1' are not in"):
        assert words in said(table)


@pytest.mark.parametrize("version", [10, 15])
def test_stata_with_its_missing_codes_and_labels(read, version):
    labels = dict(enumerate(OWN_WORDS, 1))
    table = read(
        lambda path: pyreadstat.write_dta(
            with_cells("a").infer_objects().assign(when=DATES),
            path,
            version=version,
            missing_user_values={"A1": ["a"]},
            variable_value_labels={"A1": {"a": "refused"}, "N1": labels, "N2": labels},
        )
    )
    assert_holds(table, with_cells(np.nan))
    assert table.ordinal == ("N1", "N2")


def test_groups_by_their_value_labels(read, own_process):
    data = ITEMS.assign(sex=[1, 2, 9, 3] * 20, w=0.5)
    labels = {"variable_value_labels": {"sex": {1: "men", 2: "women"}}}
    labels["missing_ranges"] = {"sex": [9]}
    table = read(lambda path: pyreadstat.write_sav(data, path, **labels), by="sex", weights="w")
    assert_holds(table)
    assert (table.groups[:4], set(table.weights)) == (("men", "women", "", "3"), {0.5})


def test_parquet_loads_the_weights_beside_the_chosen_columns(read):
    table = read(ITEMS.to_parquet, columns=["A*"], weights="N2")
    assert_holds(table, ITEMS[["A1", "A2", "A3"]])
    np.testing.assert_array_equal(table.weights, ITEMS.N2)


def test_parquet_from_pandas(read, own_process):
    data = with_cells(np.nan).astype({"A1": "Int8"}).set_index(np.arange(80) * 7 % 83)
    data["A2"] = pd.Categorical(in_words(OWN_WORDS).A2, OWN_WORDS, ordered=True)
    data["A3"] = pd.Categorical(ITEMS.A3, ordered=True)
    data["N1"] = [decimal.Decimal(int(x)) for x in ITEMS.N1]
    data.insert(0, "pairs", [{"x": 1, "y": 2}] * 80)
    data = data.assign(when=DATES, lists=[[1, 2]] * 80, kind=pd.Categorical(list("ab") * 40))
    table = read(lambda path: data.to_parquet(path, row_group_size=7))
    assert_holds(table, with_cells(np.nan))
    assert table.ordinal == ("A2", "A3")


def test_parquet_from_polars(read):
    data = pl.DataFrame(in_words(OWN_WORDS).to_dict("list")).cast(pl.Enum(OWN_WORDS))
    table = read(data.write_parquet, columns=["A*"])
    assert_holds(table, ITEMS[["A1", "A2", "A3"]])
    assert table.ordinal == table.names


def test_parquet_with_variables_in_rows(read):
    data = ITEMS.T.rename(columns="s{}".format).assign(family=list("abcab"))
    assert_holds(read(data.to_parquet, variables_in_rows=True))


def test_an_infinite_value_is_named(read):
    with pytest.raises(InputError, match="Row 2, column 'A2' holds 'inf', which is not finite"):
        read(with_cells(1, np.inf).to_parquet)


R_FILES = """
d <- read.csv("items.csv")
words <- c("nie", "selten", "manchmal", "oft", "immer")
agree <- c("Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree")
rich <- d
rich$A1 <- structure(replace(d$A1, 1, 9), labels = c(low = 1, high = 5), na_values = 9,
                     class = c("haven_labelled_spss", "haven_labelled"))
rich$A2 <- ordered(words[replace(d$A2, 2, NA)], words)
rich$A3 <- ordered(agree[d$A3])
rich$N1 <- scale(d$N1, FALSE, FALSE)
rich$N2 <- factor(d$N2, 5:1)
rich <- cbind(rich, id = 1:80, day = as.Date("2020-01-01") + 80:1, name = rownames(d))
rich$lists <- as.list(1:80)
class(rich) <- c("tbl_df", "tbl", "data.frame")
saveRDS(rich, "rich", compress = "xz")
saveRDS(t(as.matrix(d)), "turned", ascii = TRUE, version = 2)
saveRDS(list(counts = Matrix::Matrix(as.matrix(d), sparse = TRUE), n = 3), "sparse")
S <- cov(d)
f <- function(x) x
save(d, f, S, file = "several")
saveRDS(words, "vector")
long <- structure(list(a = 1:2e9, b = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L))
saveRDS(long, "long")
"""


@pytest.fixture(scope="module")
def r_file(tmp_path_factory):
    if not shutil.which("Rscript") and not os.environ.get("SPARSEPREC_REQUIRE_R"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    ITEMS.to_csv(folder / "items.csv", index=False)
    subprocess.run(["Rscript", "-"], input=R_FILES.encode(), cwd=folder, check=True)
    return lambda name: (folder / name).read_bytes()


def test_a_data_frame_of_r_with_factors_and_labels(read, r_file, own_process):
    table = read(r_file("rich"))
    assert_holds(table, with_cells(np.nan, np.nan))
    assert table.ordinal == ("A1", "A2", "A3")


def test_matrices_of_r(read, r_file):
    assert_holds(read(r_file("turned"), variables_in_rows=True))
    assert_holds(read(r_file("sparse")))
    table = read(r_file("several"), sheet="S", covariance=True)
    np.testing.assert_allclose(table.values, ITEMS.cov())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("several", "tables 'd', 'S'. Choose with --part"),
        ("vector", "no data frame or matrix"),
        ("long", "declares 2,000,000,000 rows"),
    ],
)
def test_r_files_without_one_table(read, r_file, name, message):
    with pytest.raises(InputError, match=message):
        read(r_file(name))


def h5ad(edit=lambda file: None, **matrices):
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        for name, matrix in matrices.items():
            path = name if name == "X" else f"layers/{name}"
            if sparse.issparse(matrix):
                group = file.create_group(path)
                group.attrs.update({"encoding-type": f"{matrix.format}_matrix"}, shape=matrix.shape)
                group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr)
            else:
                file.create_dataset(path, data=matrix, compression="gzip")
        file["var/gene"] = [*ITEMS, "silent"]
        file["var"].attrs["_index"] = "gene"
        edit(file)
    return content.getvalue()


COUNTS = (ITEMS - 1).assign(silent=0).to_numpy(np.float32)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, sparse.csc_array])
def test_h5ad(read, kind):
    content = h5ad(X=kind(COUNTS), doubled=kind(2 * COUNTS))
    table = read(content)
    assert_holds(table, ITEMS - 1)
    assert "'silent': zeros only" in said(table)
    assert_holds(read(content, sheet="doubled", columns=["N*"]), 2 * ITEMS[["N1", "N2"]] - 2)


def test_h5ad_as_older_and_newer_versions_name_the_genes(read):
    def older(file):
        del file["var"]
        file["var"] = np.array([(name, 1) for name in (*ITEMS, "silent")], "S9,i4")

    def newer(file):
        file.move("var/gene", "names")
        file.move("names", "var/gene/values")

    assert_holds(read(h5ad(older, X=COUNTS)), ITEMS - 1)
    assert_holds(read(h5ad(newer, X=COUNTS)), ITEMS - 1)


def test_h5ad_reads_no_other_file(read, tmp_path, own_process):
    (tmp_path / "other").write_bytes(COUNTS.tobytes())
    place = [(str(tmp_path / "other"), 0, COUNTS.nbytes)]
    with pytest.raises(InputError, match="another file"):
        read(h5ad(lambda file: file.create_dataset("X", COUNTS.shape, "f4", external=place)))


def spss(path):
    pyreadstat.write_sav(ITEMS, path)
    return path.read_bytes()


def stata(path):
    pyreadstat.write_dta(ITEMS, path, version=10)
    return path.read_bytes()


def with_rows(content, at):
    return content[:at] + (100_000_000).to_bytes(4, "little") + content[at + 4 :]


def constant_parquet(_):
    content, zeros = io.BytesIO(), pa.nulls(3_000_000, pa.int8())
    pq.write_table(pa.table(dict.fromkeys("abcde", zeros)), content)
    return content.getvalue()


def sparse_shape(file):
    file["X"].attrs["shape"] = 10**9, 6


CLAIMS = {
    "SPSS": lambda path: with_rows(spss(path), 80).replace(
        struct.pack("<qq", 1, 80), struct.pack("<qq", 1, 100_000_000)
    ),
    "Parquet": constant_parquet,
    "dense": lambda _: h5ad(lambda file: file.create_dataset("X", (10**9, 6), "f8", chunks=True)),
    "sparse": lambda _: h5ad(sparse_shape, X=sparse.csr_array(COUNTS)),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_declared_shape_past_the_limit_is_refused(read, tmp_path, name):
    with pytest.raises(InputError, match=r"declares [\d,]+ rows.*limit is 10,000,000 cells"):
        read(CLAIMS[name](tmp_path / "made"))


def wild_index(file):
    file["X/indices"][3] = 10**6


DAMAGED = {
    "SPSS": lambda path: spss(path)[:-300],
    "Stata": lambda path: stata(path)[:-300],
    "Stata's rows": lambda path: with_rows(stata(path), 6),
    "Parquet": lambda _: ITEMS.to_parquet()[:-300],
    "R": lambda _: b"RDX3\nX\n\0\0\0\3" + bytes(30),
    "h5ad": lambda _: h5ad(X=COUNTS)[:-300],
    "index": lambda _: h5ad(wild_index, X=sparse.csr_array(COUNTS)),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_gets_one_line(run, tmp_path, name):
    code, out, err = run(DAMAGED[name](tmp_path / "made"))
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "that can be read" in err or "declares" in err


@pytest.mark.parametrize(
    ("library", "message"),
    [("import os; os.abort()", "it is damaged"), ("raise ImportError", 'the extra "formats"')],
)
@pytest.mark.usefixtures("own_process")
def test_a_library_that_aborts_or_is_absent(run, tmp_path, monkeypatch, library, message):
    (tmp_path / "h5py.py").write_text(library)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    code, _, err = run(h5ad(X=COUNTS))
    assert (code, message in err) == (1, True), err


def test_a_file_or_a_pipe_past_the_limit_is_not_read(run, monkeypatch):
    monkeypatch.setattr("sparseprec._input.tables.limits.memory_limit", lambda: 400)
    assert "a quarter of the memory" in run(ITEMS.to_csv())[2]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ITEMS.to_csv().encode())))
    with pytest.raises(InputError, match="a quarter of the memory"):
        read_table("-", ReadOptions())


def test_a_gene_named_like_the_start_of_parquet(read):
    genes = ITEMS.rename(columns={"A1": "PAR1"})
    assert_holds(read(genes.to_csv(sep="\t", index=False)), genes)
