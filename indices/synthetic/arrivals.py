"""The times at which a weekday's files arrive: American closes after New York's close, the rest after Europe's."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

_TIMES = time(17, 45, tzinfo=ZoneInfo("Europe/Paris")), time(16, 15, tzinfo=ZoneInfo("America/New_York"))


def arrivals_on(day: date) -> list[datetime]:
    return [datetime.combine(day, at).astimezone(UTC) for at in _TIMES] if day.weekday() < 5 else []
