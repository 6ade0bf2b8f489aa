"""Compacted years and compressed runs take less time and room, and say exactly the same."""

from datetime import date

import pytest
from django.db import connection

from governance.intake.undoing import undo
from governance.record.scope import Scope
from governance.record.verification import faults_in_the_record
from governance.scheduler.compacting import compact_finished_years
from indices.append_only import drop_triggers
from indices.engine.errors import DataError
from indices.models import Block, CompactedYear, Run, RunDetail, packed
from indices.store import blocks, compaction
from indices.store.blocks import StoredTables
from portal.files.daily import FILES, archive
from portal.files.days import FamilyDay
from tests.office import LIVE_FROM

HEAD = "date,id,close,volume\n"


def prices(last_batch=None, **window):
    table = StoredTables(last_batch, **window)["prices"].astype({"id": "str", "date": "str"}).fillna(-1)
    return sorted(tuple(row) for row in table.to_numpy().tolist() if row[0] < "2025")


@pytest.fixture
def batches(office, monkeypatch):
    """Old closes of C, which is in no index: two days, a correction without a volume, and a day that is taken back."""
    monkeypatch.setattr(compaction, "WORTHWHILE", 2)
    rows = ["2024-12-27,C,1,700", "2024-12-30,C,2,800", "2024-12-27,C,1.5,", "2024-12-31,C,9,900"]
    loaded = [office.load("prices", f"{HEAD}{row}\n") for row in rows]
    keys = blocks.rows_of(loaded[-1])
    undo(batch=loaded[-1], keys=keys, why="Wrong.", actor=None, now=office.now)
    return [*(batch.pk for batch in loaded), blocks.last_batch()]


def test_each_batch_reads_the_same_before_and_after_compaction(office, batches):
    first, second, corrected = ("2024-12-27", "C", 1, 700), ("2024-12-30", "C", 2, 800), ("2024-12-27", "C", 1.5, 700)
    mistake = ("2024-12-31", "C", 9, 900)
    expected = [[first], [first, second], [corrected, second], [corrected, second, mistake], [corrected, second]]
    assert [prices(batch) for batch in batches] == expected
    for _ in range(2):
        compact_finished_years(now=office.now)
    assert list(CompactedYear.objects.values_list("kind", "year", "last_batch")) == [("prices", 2024, batches[-1])]

    # Later batches correct the compacted year and erase from it, until it is worth compacting again.
    late = office.load("prices", f"{HEAD}2024-12-30,C,2.5,\n")
    undo(
        batch=Block.objects.get(batch=batches[0]).batch,
        keys=blocks.rows_of(late),
        why="No.",
        actor=None,
        now=office.now,
    )
    batches += [late.pk, blocks.last_batch()]
    expected += [[corrected, ("2024-12-30", "C", 2.5, 800)], [corrected]]
    assert [prices(batch) for batch in batches] == expected
    compact_finished_years(now=office.now)
    assert CompactedYear.objects.count() == 2
    assert [prices(batch) for batch in batches] == expected
    assert prices(batches[4], since=date(2024, 12, 28)) == [second]
    assert prices(batches[4], since=LIVE_FROM, in_full=frozenset("C")) == [corrected, second]
    assert prices(batches[4], since=LIVE_FROM, in_full=frozenset("A")) == []
    assert list(faults_in_the_record()) == []


def test_a_compacted_year_is_read_in_place_of_its_blocks_and_is_verified(office, batches):
    compact_finished_years(now=office.now)
    connection.check_constraints()
    drop_triggers()
    other = Block.objects.get(batch=batches[0])
    CompactedYear.objects.update(parquet=other.parquet)
    with pytest.raises(DataError, match="The compacted prices of 2024 do not match their hash"):
        prices()
    CompactedYear.objects.update(sha256=other.sha256)
    assert prices() == [("2024-12-27", "C", 1, 700)]
    faults = " ".join(faults_in_the_record(Scope(first=LIVE_FROM)))
    assert "are not the rows that their batches give" in faults
    assert "not as the audit trail recorded it" in faults


UNDATED = {
    "facts": [
        "date,id,shares,listed,empty\n2025-03-10,C,1,true,\n2025-03-11,C,2,,\n",
        "date,id,shares,rating\n2025-03-10,C,,good\n2025-03-12,C,4,\n",
        "date,id,shares,listed\n2025-03-11,C,3,false\n",
    ],
    "holders": [
        "date,id,holder,percent\n2025-03-10,C,State,30\n2025-03-10,C,Founder,20\n",
        "date,id,holder,percent\n2025-03-11,C,State,10\n",
        "date,id,holder,percent\n2025-03-10,C,State,35\n",
    ],
    "actions": [f"ex_date,id,type,ratio\n2025-06-0{day},C,split,{ratio}\n" for day, ratio in ("22", "33", "24")],
}


@pytest.mark.parametrize("kind", UNDATED)
def test_undated_rows_read_the_same_from_a_compacted_year(office, monkeypatch, kind):
    def readings():
        for batch in loaded:
            blocks._merged_before.clear()
            yield StoredTables(batch)[kind].reset_index(drop=True)

    monkeypatch.setattr(compaction, "WORTHWHILE", 2)
    loaded = [office.load(kind, text).pk for text in UNDATED[kind][:2]]
    office.now = office.now.replace(year=2026)
    loaded.append(office.load(kind, UNDATED[kind][2]).pk)
    before = list(readings())
    compact_finished_years(now=office.now)
    year = CompactedYear.objects.get(kind=kind)
    assert (year.undated, year.last_batch, compaction.is_faithful(year)) == (True, loaded[1], True)
    assert all(old.equals(new) for old, new in zip(before, readings(), strict=True))


def test_a_compressed_run_gives_the_same_files_and_state(office, monkeypatch):
    monkeypatch.setattr(packed, "_SMALL", 0)
    office.run_through(LIVE_FROM, A=110)
    run, details = Run.objects.head(office.family), RunDetail.objects.filter(run__day=LIVE_FROM)
    with connection.cursor() as cursor:
        cursor.execute("SELECT state, day FROM indices_rundetail WHERE run_id = %s", [run.pk])
        assert [text[:6] for text in cursor.fetchone()] == ['"zstd:'] * 2
    assert run.state.baskets["main"].prices == {"A": 110, "B": 100}
    assert list(faults_in_the_record()) == []
    compressed = archive(FamilyDay.published(office.family), FILES, "csv")

    connection.check_constraints()
    drop_triggers()
    monkeypatch.setattr(packed, "_SMALL", 10**9)  # as release 0.1.0 stored it
    details.update(**details.values("state", "day").get())
    assert archive(FamilyDay.published(office.family), FILES, "csv") == compressed
    details.update(state="zstd:10:damaged")
    assert any("closing state" in fault for fault in faults_in_the_record())
