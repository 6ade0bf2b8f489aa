"""One file for each security, Parquet and JSON, and what is left out."""

import io
import zipfile
from datetime import date

import pandas as pd
import pytest

from indices.engine.errors import DataError
from indices.intake import Options, limits, read_folder
from indices.intake.reading import omissions
from tests.intake.files import read, rows, workbook, zipped

D = "2024-03-14"
TWO = [(D, "A", 1.234), (D, "B", 20)]


def history(close):
    return f"Date,Open,Close,Adj Close\n{D},1,{close},1\n"


@pytest.mark.parametrize(
    "names",
    [("A.csv", "B.csv"), ("x/prices_A.csv", "x/prices_B.csv"), ("A Historical Data.csv", "B_2024-03-15 (1).txt")],
)
def test_a_zip_of_one_file_for_each_security(names):
    reading = read(zipped({names[0]: history(1.234), names[1]: history(20), "README.txt": "Hello"}))
    assert rows(reading) == TWO
    assert "Files left out: 'README.txt'." in omissions(reading.notes)


def test_a_fault_names_the_file_in_the_zip():
    with pytest.raises(DataError, match=r"prices\.csv/B\.csv, row 2, column 'Close': '-1'"):
        read(zipped({"A.csv": history(1), "B.csv": history(-1)})).accept()


def test_files_are_never_merged_into_one_security():
    with pytest.raises(DataError, match="both have a row for '2024-03-14 and A'"):
        read(zipped({"A.csv": history(1), "A (1).csv": history(2)}))
    content = zipped({"A.csv": history(1.234), "B.csv": history(20)})
    assert rows(read(content, id="B")) == TWO[1:]
    with pytest.raises(DataError, match="--id is 'C'"):
        read(content, id="C")


def test_a_single_files_name_must_look_like_a_security():
    assert rows(read(history(1), name="prices_BLND.L.csv"), "id") == [("BLND.L",)]
    for name in ("HistoricalQuotes.csv", "prices_2024.csv", "prices_2024-03-14.csv"):
        with pytest.raises(DataError, match="--id"):
            read(history(1), name=name)


def test_an_undated_file_takes_the_date_in_its_name():
    assert rows(read("Ticker,Close\nA,1.234\nB,20", name="closes_20240314.csv")) == TWO


def test_a_data_folder_reads_a_subfolder_and_names_what_it_passes_over(tmp_path):
    (tmp_path / "prices").mkdir()
    (tmp_path / "securities.csv").write_text("id,name\nA,a\nB,b")
    (tmp_path / "dividends.csv").write_text("anything")
    for name, close in (("A", 1.234), ("B", 20)):
        (tmp_path / "prices" / f"{name}.csv").write_text(history(close))
    warnings = []
    tables = read_folder(tmp_path, Options(currency="EUR", country="FR"), warnings.append)
    assert rows(tables["prices"]) == TWO
    assert warnings[0].startswith("Files left out: 'dividends.csv'.")


def test_a_sheet_or_a_column_that_is_not_read_is_named():
    content = workbook(prices=[["Date", "A", "Comment"], [date(2024, 3, 14), 1, "late"]], dividends=[["x"]])
    assert omissions(read(content).notes) == ["Sheets left out: 'dividends'.", "Columns left out: 'Comment'."]


LONG = pd.DataFrame({"date": pd.to_datetime([D, D]), "id": ["A", "B"], "close": [1.234, 20]})
WIDE = LONG.pivot(index="date", columns="id", values="close")


@pytest.mark.parametrize(
    "content",
    [
        LONG.to_parquet(),
        LONG.astype({"id": "category", "close": "float32"}).assign(date=date(2024, 3, 14)).to_parquet(),
        LONG.set_index(["date", "id"]).to_parquet(),
        WIDE.to_parquet(),
        WIDE.tz_localize("Asia/Tokyo").rename_axis(None).to_parquet(),
        pd.concat({"Close": WIDE, "Adj Close": WIDE / 2}, axis=1).to_parquet(),
        LONG.to_json(orient="records", date_format="iso"),
        LONG.to_json(orient="records", date_format="iso", lines=True),
        LONG.to_json(orient="split", date_format="iso"),
        WIDE.to_json(orient="split", date_format="iso"),
        WIDE.to_json(orient="index", date_format="iso"),
        '[{"date": 1710374400000, "id": "A", "close": 1.234}, {"id": "B", "date": 1710374400000, "close": "20"}]',
        f'{{"count": 2, "results": [{{"date": "{D}", "A": 1.234, "B": 20, "C": null, "tags": []}}]}}',
    ],
    ids=range(13),
)
def test_parquet_and_json(content):
    assert rows(read(content)) == TWO


def test_the_values_around_json_records_are_titles():
    text = f'{{"symbol": "A", "adjusted": false, "historical": [{{"date": "{D}", "close": 1.234}}]}}'
    assert rows(read(text)) == TWO[:1]
    with pytest.raises(DataError, match="--accept-adjusted"):
        read(text.replace("false", "true"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.to_parquet()[:-20], "Parquet file is damaged"),
        ('[{"date": "2024-03-14",\n"id" "A"}]', "JSON is broken in line 2"),
        ("[" * 100_000, "nested too deeply"),
        ('{"a": [{"x": 1}], "b": [{"x": 1}]}', "several lists"),
    ],
    ids=range(4),
)
def test_broken_records_are_refused(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def with_sheet(xml, text="x"):
    with zipfile.ZipFile(io.BytesIO(workbook(s=[[text]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    return zipped(parts | {"xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{xml}</sheetData></worksheet>"})


def test_many_cells_that_share_one_long_text_are_refused_before_it_is_copied(monkeypatch):
    with pytest.raises(DataError, match="more characters of text than the limit"):
        read(with_sheet('<row><c t="s"><v>0</v></c></row>' * 4000, "x" * 30_000))
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 1_000_000)
    with pytest.raises(DataError, match="larger unpacked than the limit"):
        read(pd.DataFrame({"id": pd.Categorical(["x" * 30_000] * 100)}).to_parquet())


@pytest.mark.parametrize(
    "far",
    ['<row r="1000000"><c><v>1</v></c></row>', '<row r="999999"/><row><c t="inlineStr"><is><t>x</t></is></c></row>'],
)
def test_a_far_cell_without_an_address_is_refused(far):
    with pytest.raises(DataError, match="more cells than the limit"):
        read(with_sheet(f'<row r="1"><c r="BL1"><v>1</v></c></row>{far}'))
