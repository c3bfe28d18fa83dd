"""The files of Qualtrics, GEO and yfinance, and the flags that choose and write columns."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from small_table import CSV, EXPECTED, FRAME, NAMES
from survey_table import ITEMS, assert_holds, in_words, said

from sparseprec import InputError

pytestmark = pytest.mark.usefixtures("in_this_process")

RECORDS = {
    "StartDate": "2024-03-01 10:00:00",
    "Status": 0,
    "Progress": np.arange(80) % 3 + 98,
    "Duration (in seconds)": np.arange(80) * 37 % 101,
    "Finished": 1,
    "ResponseId": [f"R_{i}x" for i in range(80)],
    "LocationLatitude": np.linspace(40, 50, 80),
    "Q_RecaptchaScore": np.arange(80) % 4 / 4,
    "Q9_Page Submit": np.arange(80) % 7 + 0.25,
    "Q1_DO_1": np.arange(80) % 5,
    "SC0": ITEMS.sum(axis=1),
}


def qualtrics(items=ITEMS, rows=3, **records):
    body = pd.DataFrame(RECORDS | records).join(items).astype(object)
    texts = [*RECORDS, *(f'How much, "really"?\n - {name}' for name in items)]
    ids = [json.dumps({"ImportId": name, "timeZone": "UTC"}) for name in body]
    return pd.concat([pd.DataFrame([texts, ids][: rows - 1], columns=body.columns), body])


@pytest.mark.parametrize("items", [ITEMS, in_words()], ids=["numbers", "words"])
@pytest.mark.parametrize("rows", [1, 2, 3])
def test_qualtrics(read, items, rows):
    export = qualtrics(items, rows)
    assert_holds(read(export.to_csv(index=False)))
    assert_holds(read(export.to_csv(index=False, sep="\t").encode("utf-16")))


def test_a_download_is_read_from_its_zip_up_to_the_limit(read):
    def zipped(text):
        def write(path):
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("survey.csv", text)

        return write

    assert_holds(read(zipped(qualtrics().to_csv(index=False))))
    with pytest.raises(InputError, match="unpack to more than"):
        read(zipped("0,0\n" * 2_000_000))


def test_qualtrics_as_a_workbook_and_in_its_older_layout(read):
    export = qualtrics(in_words(), 2, Status="IP Address", Finished=True)
    assert_holds(read(lambda path: export.to_excel(path, index=False, engine="openpyxl")))
    older = export.rename(columns={name: f"V{i}" for i, name in enumerate([*RECORDS][:6], 1)})
    assert_holds(read(older.to_csv(index=False)))


@pytest.mark.parametrize(("preview", "real"), [(1, 0), ("Survey Preview", "IP Address")])
def test_previews_are_no_responses_and_a_record_can_be_kept(read, preview, real):
    content = qualtrics(Status=[preview] * 2 + [real] * 78).to_csv(index=False)
    table = read(content)
    assert_holds(table, ITEMS[2:])
    assert "Skipped 2 response(s)" in said(table)
    assert read(content, keep=["Progress"]).names == ("Progress", *ITEMS)


def geo(genes, kind="series_matrix", **columns):
    rows = genes.T.rename(columns="GSM{}".format)
    for name, cells in columns.items():
        rows.insert(0, name, cells)
    table = rows.to_csv(sep="\t", index_label="ID_REF", na_rep="null", quoting=2)
    about = '!Series_title\t"A 5" disc, 1, 2"\n!Series_summary\t"unclosed\n\n'
    about += "!Sample_taxid_ch1" + '\t"9606"' * len(genes) + "\n"
    return f"{about}!{kind}_table_begin\n{table}!{kind}_table_end\n"


@pytest.mark.parametrize("options", [{}, {"variables_in_rows": True}], ids=str)
@pytest.mark.parametrize("probes", [["1_at", "ID", "7", "x"], [7892501, 7892502, 7892503, 7892504]])
def test_geo(read, probes, options):
    genes = FRAME.set_axis(probes, axis=1)
    genes.iloc[3, 1] = np.nan
    expected = genes.rename(columns=str)
    assert_holds(read(gzip.compress(geo(genes).encode()), **options), expected)
    assert_holds(read(geo(genes, "dataset", IDENTIFIER=list("abcd")), **options), expected)
    assert_holds(read(geo(genes), drop=["GSM0", str(probes[0])]), expected.iloc[1:, 1:])


def test_a_delimiter_at_the_end_of_each_line_is_no_sample(read):
    assert_holds(read(geo(FRAME).replace("\n", "\t\n")), FRAME)


def test_ids_and_totals_of_a_turned_table_are_no_data(read):
    counts = ITEMS.T.rename(columns="s{}".format)
    totals = pd.concat([counts, counts.sum().to_frame("Total").T])
    assert_holds(read(totals.to_csv(), variables_in_rows=True))
    totals.index = [7, 3, 9, 4, 5, "Total"]
    assert read(totals.to_csv(index_label="#OTU ID"), variables_in_rows=True).names == (*"73945",)
    ids = {"OTU ID": [7, 3, 9, 4, 5]}
    table = read(counts.assign(**ids).to_csv(index_label="gene"), variables_in_rows=True)
    assert_holds(table)
    table = read(counts.assign(**ids).to_csv(index=False), variables_in_rows=True)
    assert_holds(table, ITEMS.set_axis(list("73945"), axis=1))


def test_a_geo_file_without_its_table_says_why(read):
    with pytest.raises(InputError, match="cut short"):
        read(geo(FRAME)[:-40])
    with pytest.raises(InputError, match="supplementary file"):
        read(geo(FRAME.iloc[:, :0]))


CLOSES = FRAME.set_axis(["AAPL", "BRK-B", "^GSPC", "7203.T"], axis=1)
CLOSES.index = pd.date_range("2024-01-01", periods=len(CLOSES), name="Date")
CLOSES.iloc[:5, 1] = np.nan
PRICES = pd.concat(
    {"Close": CLOSES, "Open": CLOSES + 1, "Volume": CLOSES.round()},
    axis=1,
    names=["Price", "Ticker"],
)
DOWNLOADS = {
    "by field": PRICES.to_csv(),
    "by ticker": PRICES.swaplevel(axis=1)[CLOSES.columns].to_csv(),
    "older": PRICES.rename_axis(columns=[None, None]).to_csv(),
    "within the day": PRICES.tz_localize("UTC").rename_axis("Datetime").to_csv(),
    "dates as a column": PRICES.reset_index().to_csv(index=False),
    "and an index": PRICES.reset_index().to_csv(),
    "one field": PRICES[["Close"]].to_csv(),
    "semicolons": PRICES.to_csv(sep=";", decimal=","),
    "adjusted": PRICES.rename(columns={"Close": "Adj Close", "Open": "Close"}).to_csv(),
    "lower case": PRICES.to_csv().replace("Price,Close,", "price,close,"),
    "a note": PRICES.assign(checked="x").to_csv(),
    "stacked": PRICES.stack().dropna().to_csv(),
    "workbook": lambda path: PRICES.to_excel(path, engine="openpyxl"),
    "Parquet": PRICES.to_parquet,
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_yfinance_gives_the_closing_prices_by_ticker(read, name):
    table = read(DOWNLOADS[name])
    assert_holds(table, CLOSES[list(table.names)] if name == "stacked" else CLOSES)
    assert len(table.names) == 4


def test_another_field_of_prices(read):
    assert_holds(
        read(PRICES.to_csv(), sheet="Open", columns=["AAPL:BRK-B"]), CLOSES.iloc[:, :2] + 1
    )
    with pytest.raises(InputError, match="The fields are 'Close', 'Open', 'Volume'"):
        read(PRICES.to_csv(), sheet="Last")


@pytest.mark.parametrize("seed", range(6))
def test_ratings_of_low_and_high_are_no_fields_of_prices(read, seed):
    numbers = ITEMS[["A1", "A2"]] + 0.5
    ratings = np.random.default_rng(seed).choice(["low", "medium", "high"], (3, len(ITEMS)))
    content = numbers.assign(**dict(zip("xyz", ratings, strict=True))).to_csv(index=False)
    assert_holds(read(content), numbers)


@pytest.mark.parametrize("header", ["a,b,c\nlow,high,high\n", "Low,Low,High\na,b,c\n"])
def test_a_second_header_row_without_dates_is_no_download(read, header):
    table = read(header + ITEMS.iloc[:, :3].to_csv(index=False, header=False))
    assert table.names == ("a", "b", "c")


def test_units_below_the_fields_of_one_stock_are_no_tickers(read):
    rows = CSV.partition("\n")[2]
    table = read("Open,High,Low,Volume\nUSD,USD,USD,shares\n" + rows)
    assert table.names == ("Open", "High", "Low", "Volume")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["N1, A1"], "A1 N1"),
        (["A2:N1"], "A2 A3 N1"),
        (["A1-A2", "N1..N2"], "A1 A2 N1 N2"),
        (["A*"], "A1 A2 A3"),
        (["?[12]"], "A1 A2 N1 N2"),
        (["2-3,5"], "A2 A3 N2"),
    ],
)
def test_columns_by_names_ranges_and_patterns(read, columns, expected):
    content = ITEMS.assign(broken=[1] * 79 + ["oops"]).to_csv(index=False)
    assert_holds(read(content, columns=columns), ITEMS[expected.split()])


def test_a_name_wins_and_is_fitted_whatever_it_looks_like(read):
    odd = ITEMS.set_axis(["a,b", "1:2", "id", "x*", "xy"], axis=1)
    assert_holds(read(odd.to_csv(index=False), columns=["a,b", "1:2,id,x*"]), odd.iloc[:, :4])
    assert read(odd.to_csv(index=False), columns=["*"], drop=["xy"]).names == ("a,b", "1:2", "x*")
    with pytest.raises(InputError, match="--columns has 'Z\\*'"):
        read(odd.to_csv(index=False), columns=["Z*"])


def test_columns_of_a_matrix_and_of_a_turned_table(read):
    some = ["A1", "N1", "N2"]
    table = read(ITEMS.cov().to_csv(), covariance=True, columns=["A1,N*"])
    np.testing.assert_allclose(table.values, ITEMS[some].cov())
    turned = ITEMS.T.rename(columns="s{}".format).to_csv()
    assert_holds(read(turned, variables_in_rows=True, columns=["A1,N*"]), ITEMS[some])


def test_the_fitted_covariance_is_written_with_names(run):
    for path in ("c.tsv", "c.npy"):
        assert run(CSV, "--fitted-covariance", path)[0] == 0
    written = pd.read_csv("c.tsv", sep="\t", index_col=0)
    assert list(written) == list(written.index) == NAMES
    np.testing.assert_allclose(written, np.load("c.npy"))
    np.testing.assert_allclose(written @ EXPECTED.precision_, np.eye(4), atol=1e-7)
    assert "would overwrite" in run(CSV, "--matrix", "m.csv", "--covariance-out", "m.csv")[2]


REAL_FILES = "items.sav items.dta items.parquet items.rds items.RData items.h5ad"


@pytest.mark.parametrize("name", [*REAL_FILES.split(), "items_as_words.csv", "qualtrics.csv"])
def test_real_exports_of_one_survey(read, data_dir, name):
    folder = data_dir.parent / "inputs"
    if not (folder / name).exists():
        pytest.skip("real data: there is no folder `inputs` beside SPARSEPREC_DATA")
    table = read((folder / name).read_bytes())
    np.testing.assert_array_equal(table.values, pd.read_csv(folder / "items.csv"))
