"""A reading that goes on from an earlier one must say what a fresh one says."""

from django.db import transaction

from indices.intake.folder import read_folder
from indices.store import blocks
from indices.store.blocks import StoredTables, market_data
from indices.store.comparison import compare
from tests.office import LIVE_FROM, SECURITIES

FILES = [
    "date,id,shares\n2025-03-10,A,1\n2025-03-10,B,2\n",
    "date,id,shares\n2025-03-10,A,3\n",
    "date,id,shares,rating\n2025-03-10,B,,good\n2025-03-11,A,4,\n",
    "date,id,shares\n2025-03-12,C,5\n",
]


def facts(last_batch=None):
    table = StoredTables(last_batch)["facts"].drop(columns="date")
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def test_facts_read_file_by_file_or_at_once_or_as_they_stood(office):
    batches, readings = [], []
    for text in FILES:
        batches.append(office.load("facts", text).pk)
        readings.append(facts())
    assert readings[1] == [["A", 3], ["B", 2]]
    assert readings[3] == [["A", 3, None], ["B", 2, "good"], ["A", 4, None], ["C", 5, None]]
    for batch, reading in zip(batches, readings, strict=True):
        assert facts(batch) == reading
        blocks._merged_before.clear()
        assert facts(batch) == reading


def test_a_batch_that_was_rolled_back_is_forgotten(office):
    with transaction.atomic():
        market_data(office.load("facts", FILES[0]).pk).table("facts")
        transaction.set_rollback(True)
    assert market_data(office.load("facts", FILES[1]).pk).table("facts")["shares"].tolist() == [3]
    office.load("facts", FILES[3])
    assert facts() == [["A", 3], ["C", 5]]


def test_a_corrected_close_keeps_its_volume_in_the_store_and_in_a_folder(office, tmp_path):
    files = [
        "date,id,close,volume\n2025-03-10,A,1,700\n2025-03-10,B,2,800\n2025-03-10,C,3,900\n",
        "date,id,close\n2025-03-10,A,1.5\n2025-03-11,A,4\n",
        "date,id,close,volume\n2025-03-10,B,2,0\n2025-03-10,C,3,\n",
    ]
    (tmp_path / "securities.csv").write_text(SECURITIES)
    for number, text in enumerate(files):
        last = office.load("prices", text)
        (tmp_path / f"prices_{number}.csv").write_text(text)
    for prices in (StoredTables(since=LIVE_FROM)["prices"], read_folder(tmp_path)["prices"]):
        found = prices.astype({"id": "str"}).sort_values(["date", "id"]).drop(columns="date").fillna(-1)
        assert found.to_numpy().tolist() == [["A", 1.5, 700], ["B", 2, 0], ["C", 3, 900], ["A", 4, -1]]
    comparison = compare("prices", blocks.rows_of(last), last_batch=last.pk - 1)
    assert (comparison.same, comparison.examples) == (1, [["2025-03-10 B", "volume", "800", "0"]])
