"""A later engine or calendar library moves nothing that was published. See `office` for the family."""

import io
from datetime import date

import numpy as np
import pytest
from django.core.cache import cache
from django.core.management import call_command
from django.db import connection

from governance.models import Correction
from governance.quality import error_watch
from governance.record.verification import faults_in_the_record
from indices.append_only import drop_triggers
from indices.daily import record, runs
from indices.daily.explanation import explain
from indices.engine import calendars
from indices.engine.treatments import capital, handlers
from indices.models import Index, Level, RunDetail
from portal.files.compositions import composition_of
from tests.office import RULEBOOK, Office

pytestmark = pytest.mark.django_db
WEDNESDAY, THURSDAY, TUESDAY = date(2025, 3, 5), date(2025, 3, 6), date(2025, 3, 11)


def without_special_dividends(monkeypatch):
    monkeypatch.setitem(handlers.HANDLERS, "special_dividend", capital.ignore)


def published(paid_on, rulebook=RULEBOOK):
    """A pays a special dividend of 10 and its price stays, so the price index gains 1000 / 950."""
    office = Office()
    office.load("securities", "id,name,currency,country,mic\nA,Company A,EUR,FR,XPAR\n")
    office.load("actions", f"ex_date,id,type,amount\n{paid_on},A,special_dividend,10\n")
    office.open_example(rulebook).run_through(TUESDAY)
    return office


def by_the_first_release(paid_on):
    """It kept no record, and here it also overlooks the dividend."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        without_special_dividends(monkeypatch)
        monkeypatch.setattr(runs, "REVISION", 1)
        monkeypatch.setattr(record.RunRecord, "to_bytes", lambda self: None)
        monkeypatch.setattr(error_watch, "_REVISED", "by the first release")
        monkeypatch.setattr(error_watch, "REVISION", 1)
        office = published(paid_on)
    cache.clear()
    return office


def verified():
    said = io.StringIO()
    call_command("verify", stderr=said)
    return said.getvalue()


def basket(day, basis="close"):
    rows = composition_of(Index.objects.get(code="PR"), day, basis)
    value = sum(row["shares"] * row["price"] for row in rows)
    return round(value / rows[0]["divisor"], 2), float(rows[0]["level"]), {row["recalculated"] for row in rows}


def test_a_day_of_history_comes_from_the_record_whatever_the_engine_does_later(monkeypatch):
    published(THURSDAY)
    without_special_dividends(monkeypatch)
    cache.clear()
    assert basket(THURSDAY, "open") == (1000, 1000, {False})
    assert basket(THURSDAY) == (1052.63, 1052.63, {False})
    assert any("replays as 1000.00" in fault for fault in faults_in_the_record())  # the revision was not raised


def test_history_of_an_earlier_engine_stands_and_its_replayed_basket_is_marked():
    office = by_the_first_release(THURSDAY)
    said = verified()
    assert "calculated by revision 1 of the engine" in said
    assert "PR on 2025-03-06 is stored as 1000.00 (1000.0), but replays as 1052.63" in said
    assert (basket(WEDNESDAY), basket(THURSDAY)) == ((1000, 1000, {False}), (1052.63, 1000, {True}))
    parts = explain(Level.objects.get(index__code="PR", date=THURSDAY)).parts
    assert parts["Calculated by an earlier revision of the engine"] == pytest.approx(1 - 1000 / 950)
    office.run_through(date(2025, 3, 12))
    assert (office.level("PR", date(2025, 3, 12)), Correction.objects.count()) == ("1000.00", 0)


def test_a_live_day_of_an_earlier_engine_goes_to_the_committee():
    office = by_the_first_release(TUESDAY)
    assert "The published levels stand" in verified()
    office.close()
    correction = Correction.objects.get()
    assert ("PR", TUESDAY, "1000.00", "1052.63") in [
        (r.index, r.day, r.was, r.becomes) for r in correction.changed_levels
    ]
    assert "a correction to the calculation software" in correction.proposal.content["summary"]
    assert office.level("PR", TUESDAY) == "1000.00"
    office.publish(office.announcement_of(office.approve(correction.proposal)))
    assert (office.level("PR", TUESDAY), list(faults_in_the_record())) == ("1052.63", [])


@pytest.mark.parametrize("change", [{"engine_revision": 1}, {"record": b"x"}, {"calendars": {}}])
def test_what_a_run_was_calculated_with_is_sealed(change):
    published(THURSDAY, RULEBOOK.replace('calendar = "weekdays"', 'calendar = "XPAR"'))
    connection.check_constraints()
    drop_triggers()
    RunDetail.objects.update(**change)
    assert any("not as the audit trail recorded" in fault for fault in faults_in_the_record())


def test_a_new_holiday_in_the_calendar_library_is_named_and_fails_nothing(monkeypatch, request):
    published(THURSDAY, RULEBOOK.replace('calendar = "weekdays"', 'calendar = "XPAR"'))
    library, paris = calendars._published, calendars._published("XPAR")
    upgraded = calendars.Calendar("XPAR", paris.days[paris.days != np.datetime64(WEDNESDAY)])
    monkeypatch.setattr(calendars, "_published", lambda name: upgraded if name == "XPAR" else library(name))
    calendars._joint.cache_clear()
    request.addfinalizer(calendars._joint.cache_clear)
    assert "The calendar library has XPAR closed on 2025-03-05. It was open for" in verified()
    assert basket(WEDNESDAY) == (1000, 1000, {False})
