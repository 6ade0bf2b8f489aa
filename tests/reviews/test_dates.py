from datetime import date, timedelta

import pytest

from indices.engine.calendars import Calendars
from indices.engine.errors import ReviewError, RulebookError
from indices.engine.rules.schedule import review_dates, review_on
from indices.rulebooks import shipped_families
from tests.reviews.world import amended, dates, shipped

CALENDARS = Calendars()
DAY = timedelta(days=1)


@pytest.mark.parametrize(
    ("family", "days"),
    [
        ("gpr-sustainable", "2024-11-15 2024-12-18 2024-12-20"),
        ("gpr-sustainable", "2025-03-03 2025-03-19 2025-03-21"),  # 1 March is a Saturday
        ("gpr-sustainable", "2025-09-01 2025-09-17 2025-09-19"),
        ("euronext-reitsmarket", "2024-01-31 2024-01-31 2024-02-05"),
        ("euronext-reitsmarket", "2024-03-28 2024-03-28 2024-04-04"),  # Good Friday and Easter Monday
        ("solactive-gbs", "2024-01-10 2024-01-10 2024-02-07"),
        ("solactive-gbs", "2023-04-11 2023-04-11 2023-05-09"),  # Tokyo shut from 3 to 5 May, London on the 8th
        ("solactive-gbs", "2024-04-04 2024-04-04 2024-05-02"),  # Eurex shut on 1 May
        ("euronext-ieif", "2003-02-21 2003-03-18 2003-03-21"),
        ("euronext-ieif", "2024-08-23 2024-09-17 2024-09-20"),  # five Fridays in August
        ("euronext-ieif", "2008-02-22 2008-03-17 2008-03-20"),  # the third Friday is Good Friday
    ],
)
def test_review_days(family, days):
    expected = dates(*days.split())
    day = expected.effective
    assert review_dates(shipped(family), CALENDARS, day, day) == [expected]
    assert review_dates(shipped(family), CALENDARS, day + DAY, day + 20 * DAY) == []
    assert review_dates(shipped(family), CALENDARS, day - 20 * DAY, day - DAY) == []


@pytest.mark.parametrize(
    ("family", "months"),
    [
        ("gpr-sustainable", [3, 6, 9, 12]),
        ("euronext-reitsmarket", list(range(1, 13))),
        ("solactive-gbs", [2, 5, 8, 11]),
        ("euronext-ieif", [3, 9]),
    ],
)
def test_review_months(family, months):
    found = review_dates(shipped(family), CALENDARS, date(2024, 1, 1), date(2025, 12, 31))
    assert [each.effective.month for each in found] == months * 2


def test_an_unplanned_closure_moves_a_review():
    calendars = Calendars([("XNYS", date(2024, 2, 7), False)])
    found = review_dates(shipped("solactive-gbs"), calendars, date(2024, 2, 1), date(2024, 2, 29))
    assert found == [dates("2024-01-11", "2024-01-11", "2024-02-08")]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("days = -3", "days = 3", "not in that order"), (', roll = "preceding"', "", "not a calculation day")],
)
def test_a_schedule_that_cannot_run_is_refused(old, new, words):
    with pytest.raises(RulebookError, match=words):
        review_dates(amended("euronext-ieif", old, new), CALENDARS, date(2008, 1, 1), date(2008, 12, 31))


def test_the_base_date_is_a_review_and_other_days_name_the_nearest():
    family, base = shipped("euronext-ieif"), date(2002, 12, 31)
    assert review_on(family, CALENDARS, base, base) == dates(*["2002-12-31"] * 3)
    with pytest.raises(ReviewError, match="try 2002-12-31 or 2003-03-21"):
        review_on(family, CALENDARS, date(2003, 3, 20), base)


@pytest.mark.parametrize(
    ("family", "announced", "earliest"),
    [
        (
            "gpr-sustainable",
            "2025-02-28",
            {
                "rule_change": "2025-05-28",
                "review": "2025-03-28",
                "free_float": "2025-03-14",
                "termination": "2027-02-28",
            },
        ),
        (
            "gpr-sustainable",
            "2025-03-01",
            {"rule_change": "2025-03-15", "review": "2025-03-07", "corporate_action": "2025-03-05"}
            | {"shares": "2025-03-04", "free_float": "2025-03-15", "termination": "2025-06-01"},
        ),
        (
            "euronext-reitsmarket",
            "2024-12-31",
            {"rule_change": "2025-01-14", "review": "2025-01-02"}
            | {"corporate_action": "2025-01-02", "termination": "2025-03-31"},
        ),
        (
            "solactive-gbs",
            "2024-12-31",
            {"rule_change": "2025-01-14", "review": "2025-01-28", "termination": "2025-03-31"},
        ),
        (
            "euronext-ieif",
            "2024-12-31",
            {"rule_change": "2025-02-28", "review": "2025-01-14", "inclusion": "2025-01-15"}
            | {"removal": "2025-01-06", "weights": "2025-01-03", "termination": "2025-03-31"},
        ),
    ],
)
def test_notice_by_the_version_in_force_on_the_announcement(family, announced, earliest):
    day = date.fromisoformat(announced)
    notice = shipped(family).in_force(day).notice
    assert {kind: str(notice.period(kind).earliest(day, CALENDARS)) for kind in notice.kinds()} == earliest
    assert [kind for kind in notice.kinds() if notice.period(kind).waivable] == ["rule_change"]
    assert notice.termination.consultation is (family == "gpr-sustainable")


def test_gpr_4_3_counts_the_days_of_the_securitys_exchange():
    period, day = shipped("gpr-sustainable").versions[1].notice.corporate_action, date(2025, 7, 2)
    assert period.earliest(day, CALENDARS, "XNYS") == date(2025, 7, 8)
    assert period.earliest(day, CALENDARS, "XPAR") == period.earliest(day, CALENDARS) == date(2025, 7, 7)


@pytest.mark.parametrize("family", shipped_families())
def test_the_latest_announcement_is_the_last_that_is_in_time(family):
    for period in {period for rules in shipped(family).versions for _, period in rules.notice if period}:
        for effective in (date(2024, 12, 20) + count * DAY for count in range(135)):
            latest = period.latest_announcement(effective, CALENDARS)
            assert period.earliest(latest, CALENDARS) <= effective < period.earliest(latest + DAY, CALENDARS)


@pytest.mark.parametrize("family", shipped_families())
def test_every_selection_day_leaves_time_for_notice(family):
    for each in review_dates(shipped(family), CALENDARS, shipped(family).base_date, date(2040, 12, 31)):
        notice = shipped(family).in_force(each.effective).notice
        assert notice.review.earliest(each.selection, CALENDARS) <= each.effective
        assert not notice.weights or notice.weights.earliest(each.fixing, CALENDARS) <= each.effective


def test_a_period_in_words():
    assert str(shipped("euronext-ieif").versions[0].notice.removal) == "2 full trading days of XPAR"
    assert str(shipped("gpr-sustainable").versions[0].notice.review) == "1 month"
