"""A family's calculation days, and when each close is due. All of it is public."""

from datetime import date, datetime
from typing import TypedDict

from indices.models import Family
from indices.store.blocks import calendars
from portal.files.days import FamilyDay
from portal.files.families import YEAR, last_day_of


class CalendarRow(TypedDict):
    date: date
    family: str
    due_at: datetime


def calendar_rows(family: Family, first: date, last: date) -> list[CalendarRow]:
    """Return the calculation days in the range, while the family has an index and its holidays are known."""
    rules, known, rows = family.rules(), calendars(), []
    for version, start, end in rules.periods(max(first, rules.base_date), min(last, last_day_of(family))):
        until = min(end, known.last_day(version.calendar))
        for day in known.get(version.calendar).between(start, until).tolist() if start <= until else ():
            rows.append(CalendarRow(date=day, family=family.code, due_at=version.publication.due(day)))
    return rows


def year_ahead(published: FamilyDay) -> list[CalendarRow]:
    return calendar_rows(published.family, published.day + date.resolution, published.day + YEAR)
