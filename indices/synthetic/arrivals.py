"""When a weekday's files arrive: everything but the American closes after Europe's close, and those after their own."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

_TIMES = time(17, 45, tzinfo=ZoneInfo("Europe/Paris")), time(16, 15, tzinfo=ZoneInfo("America/New_York"))


def arrivals_on(day: date) -> list[datetime]:
    return [datetime.combine(day, at).astimezone(UTC) for at in _TIMES] if day.weekday() < 5 else []
