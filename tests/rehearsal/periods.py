"""The notice that the rulebooks demand, written down and counted apart from the portal."""

from datetime import timedelta
from functools import cache
from zoneinfo import ZoneInfo

import exchange_calendars
from dateutil.relativedelta import relativedelta

from tests.rehearsal.vendor import GBS, GPR, IEIF, REITSMARKET

ZONES = {GPR: "Europe/Berlin", REITSMARKET: "America/New_York", GBS: "Europe/Berlin", IEIF: "Europe/Paris"}
# "Two full days" means the third. "own" are the days of the security's exchange.
PERIODS = {
    GPR: {
        "rule_change": (14, "days"),
        "review": (5, "weekdays"),
        "corporate_action": (3, "own"),
        "shares": (2, "weekdays"),
        "free_float": (14, "days"),
        "termination": (3, "months"),
    },
    REITSMARKET: {
        "rule_change": (14, "days"),
        "review": (1, "XPAR"),
        "corporate_action": (1, "XPAR"),
        "termination": (3, "months"),
    },
    GBS: {"rule_change": (14, "days"), "review": (20, "weekdays"), "termination": (3, "months")},
    IEIF: {
        "rule_change": (2, "months"),
        "review": (14, "days"),
        "inclusion": (10, "XPAR"),
        "removal": (3, "XPAR"),
        "weights": (2, "XPAR"),
        "termination": (3, "months"),
    },
}


def day_of(announcement):
    return announcement.published_at.astimezone(ZoneInfo(ZONES[announcement.family.code])).date()


def earliest(family, kind, announced, mic=None):
    """The first day on which a change may take effect."""
    count, unit = PERIODS[family].get(kind, (0, "days"))
    if unit in ("days", "months"):
        return announced + relativedelta(**{unit: count})
    calendar, day = mic if unit == "own" else unit, announced
    while count:
        day += timedelta(days=1)
        count -= day in open_days(calendar)
    return day


@cache
def open_days(calendar):
    name = "24/5" if calendar == "weekdays" else calendar
    return set(exchange_calendars.get_calendar(name, start="2025-01-01", end="2026-12-31").sessions.date)
