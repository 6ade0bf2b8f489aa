"""Encodings, separators, archives, workbooks and the limits on them."""

import gzip
import io
import json
import zipfile
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path

import pytest

from indices.engine.errors import DataError
from indices.intake import Options, delimited, limits, read_file
from tests.intake.files import read, rows, workbook, zipped

SECURITIES = "id,name,currency,country\nNA,Société Foncière,EUR,NA\n0823,=1+1,GBp,GB\n"
EXPECTED = [("NA", "Société Foncière", "EUR", "NA"), ("0823", "=1+1", "GBX", "GB")]
PRICES = "date,id,close\n2024-03-14,A,10.5\n"
PRICE = [("2024-03-14", "A", 10.5)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), (" | ", "\n")])
def test_encodings_and_separators(encoding, separator, line_end):
    content = SECURITIES.replace(",", separator).replace("\n", line_end).encode(encoding)
    assert rows(read(content, "securities")) == EXPECTED


def test_another_encoding_can_be_named():
    content = "id,name,currency,country\nA,Łódź,PLN,PL".encode("cp1250")
    assert rows(read(content, "securities", encoding="cp1250"), "name") == [("Łódź",)]
    with pytest.raises(DataError, match="--encoding"):
        read(content, "securities", encoding="nonsense")


def test_rows_keep_their_numbers_past_titles_blanks_and_repeats():
    reading = read(
        "sep=;\nKurse, März\n\nDatum;ISIN;Schluss\n14.03.2024;A;1\n\n;;\n# zweiter Teil\nDatum;ISIN;Schluss\n"
        "15.03.2024;A;2;;\n18.03.2024;A;-3\n19.03.2024;A;4\nSumme;;4\nAlle Angaben ohne Gewähr"
    )
    assert reading.table.index.tolist() == [5, 10, 12]
    assert [str(fault) for fault in reading.faults] == ["prices.csv, row 11, column 'Schluss': '-3' is not above zero."]


def test_a_file_of_many_blocks_keeps_its_rows_in_order(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 300)
    lines = [f'S{n},"Name\n{n}",EUR,FR' + ("," if n % 7 == 0 else "") for n in range(200)]
    done = []
    content = "\n".join(["id,name,currency,country", *lines]).encode()
    table = read_file(name="s", content=content, kind="securities", progress=done.append).accept()
    assert table["name"].tolist() == [f"Name\n{n}" for n in range(200)]
    assert table.index.tolist() == list(range(2, 202))
    assert done == sorted(done)
    assert len(done) > 5
    assert done[-1] == 1


@pytest.mark.parametrize("last", ["2024-13-45,A,1", "2O24-03-15,A,1", "2024-03-15;A;1", "2024-03-15,A,1,234.5", ",A,1"])
def test_a_faulty_last_row_is_not_taken_for_a_footer(last):
    assert [fault.row for fault in read(PRICES + last).faults] == [3]


def test_a_company_called_total_is_not_a_footer():
    assert len(read(SECURITIES + "Total,Total SE,EUR,FR", "securities").accept()) == 3


def test_an_unclosed_quotation_mark_swallows_no_rows():
    with pytest.raises(DataError, match="row 2 opens a quotation mark"):
        read('date,mic,reason\n2024-03-14,XPAR,"storm\n2024-03-15,XPAR,flood\n', "closures")


@pytest.mark.parametrize("kind", ["prices", "fx", "actions", "facts", "compositions", "taxes", "holders"])
def test_a_header_alone_is_an_empty_table(kind):
    header = "date,ex_date,id,close,currency,per_eur,type,country,percent,holder"
    assert read(header, kind).accept().empty


@pytest.mark.parametrize(
    "content",
    [
        zipped({"a/history.csv": PRICES, "__MACOSX/a/._history.csv": "x", "terms.pdf": "x"}),
        zipped({"prices.csv": PRICES, "securities.csv": SECURITIES}),
        zipped({"book.xlsx": workbook(s=[["date", "id", "close"], [date(2024, 3, 14), "A", 10.5]])}),
        gzip.compress(PRICES.encode()),
    ],
)
def test_archives(content):
    assert rows(read(content)) == PRICE


def test_the_sender_chooses_among_files_and_sheets():
    table = [["date", "id", "close"], [datetime.fromisoformat("2024-03-14T17:30"), "A", 10.5]]
    for content, choice in [
        (zipped({"a.csv": PRICES, "b.csv": PRICES}), "b.csv"),
        (workbook(old=table[:1], new=table), "new"),
    ]:
        with pytest.raises(DataError, match="--sheet"):
            read(content)
        assert rows(read(content, sheet=choice)) == PRICE
    assert rows(read(workbook(cover=[["Read me"]], data=table))) == PRICE


def test_an_old_workbook():
    assert rows(read(Path(__file__).with_name("prices.xls").read_bytes())) == PRICE


def test_a_stray_byte_does_not_garble_a_utf8_file():
    with pytest.raises(DataError, match="looks like UTF-8, but row 4 is not"):
        read(SECURITIES.encode() + b"B,Caf\xe9,EUR,FR", "securities")


def test_a_mistyped_date_in_the_last_action_is_a_fault():
    text = "ex_date,id,type\n14 March 2024,A,delisting\n15 Marhc 2024,B,delisting"
    assert [fault.row for fault in read(text, "actions").faults] == [3]


def test_a_row_of_units_is_left_out():
    assert rows(read("country,percent\n,%\nFR,15", "taxes"), "percent") == [(15,)]


def test_a_workbooks_own_numbers_are_never_in_doubt():
    content = workbook(s=[["date", "id", "close"], [45365, 8951, 1.234], ["15.03.2024", "0823", "2,5"]])
    assert rows(read(content)) == [("2024-03-14", "8951", 1.234), ("2024-03-15", "0823", 2.5)]


def test_cells_shown_as_percentages_mean_what_they_show():
    taxes = workbook(s=[["country", "percent"], ["FR", (0.128, "0.0%")], ["DE", 26.375], ["NL", (0.15, "0%")]])
    assert rows(read(taxes, "taxes"), "percent") == [(12.8,), (26.375,), (15,)]
    facts = workbook(s=[["date", "id", "free_float", "green"], [date(2024, 3, 14), "A", (0.548, "0.00%"), True]])
    assert rows(read(facts, "facts"), "free_float", "green") == [(0.548, True)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b'{"error": "limit"}', "JSON"),
        (bytes(range(256)), "neither text nor a workbook|cannot be read"),
        (zipped({"p.csv": PRICES})[:-30], "damaged"),
        (zipped({"p.zip": zipped({"p.csv": PRICES})}), "another archive"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    ],
)
def test_other_things_are_refused_by_name(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", PRICES),
        ("ROWS", PRICES * 9),
        ("CELLS", PRICES * 9),
        ("COLUMNS", "Date" + ",A" * 20),
        ("UNZIPPED_BYTES", zipped({"p.csv": PRICES})),
        ("UNZIPPED_BYTES", gzip.compress(PRICES.encode())),
        ("UNZIPPED_WORKBOOK_BYTES", workbook(s=[["date"]])),
        ("WORKBOOK_CELLS", workbook(s=[["date"] * 4] * 4)),
    ],
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(DataError, match="than the limit"):
        read(content)


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_built():
    with zipfile.ZipFile(io.BytesIO(workbook(s=[[1, 2]]))) as book:
        parts = {name: book.read(name).replace(b'r="B1"', b'r="XFD1048576"') for name in book.namelist()}
    with pytest.raises(DataError, match="more cells than the limit"):
        read(zipped(parts))


def test_options_survive_being_stored():
    options = Options(id="A", columns={"px": "close"}, text_facts=["grade"], date="2024-03-14")
    assert Options(**json.loads(json.dumps(asdict(options)))) == options
    with pytest.raises(DataError, match="date_order"):
        Options(date_order="ydm")
