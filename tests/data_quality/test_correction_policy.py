"""What the policy on corrections prescribes, as docs/checks-and-corrections.md states it."""

from datetime import date

import pytest

from governance.intake import entries
from indices.daily.correction_policy import criteria_for
from indices.engine.calendars import Calendars
from indices.engine.rules.policies import Corrections
from indices.models import Security
from tests.data_quality.days import FRIDAY, MONDAY, THURSDAY, WEDNESDAY, evening, price
from tests.data_quality.test_corrections import noticed
from tests.office import RULEBOOK, Office, at


def restates(days, found, **policy):
    errors, calendar = [(day, 5) for day in days], Calendars().get("weekdays")
    criteria = criteria_for(Corrections(**policy), errors, found=found, calendar=calendar, cancelled=False)
    return all(each.met for each in criteria)


@pytest.mark.parametrize(("window", "expected"), [(2, False), (3, True)])
def test_the_window_must_reach_the_first_wrong_day(window, expected):
    assert restates([MONDAY, WEDNESDAY], THURSDAY, window_days=window) is expected


@pytest.mark.parametrize(("keep", "expected"), [(True, False), (False, True)])
def test_a_month_end_is_kept_only_where_the_rulebook_says_so(keep, expected):
    assert restates([date(2025, 3, 31)], date(2025, 4, 1), keep_month_ends=keep) is expected


def test_the_window_counts_from_the_day_on_which_the_correction_opened(office):
    evening(office)
    price(office, MONDAY, "A", 102)
    noticed(office)
    office.now = at(FRIDAY)
    price(office, MONDAY, "A", 104)
    correction = noticed(office)
    assert (len(correction.causes), correction.prescribes_restating) == (2, True)


def test_a_cancelled_close_does_not_excuse_another_error(db):
    office = Office().open_example(RULEBOOK + "[corrections]\nrestate_cancelled_prices = false\n")
    evening(office, A=110)
    entries.cancel_close(security=Security.objects.get(code="A"), day=MONDAY, reason="Busted.", **office.by("operator"))
    price(office, MONDAY, "B", 102)
    assert noticed(office).prescribes_restating
