"""Trading days: every weekday, or an exchange's sessions with the closures and openings that staff have added."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache, lru_cache, reduce

import numpy as np
from dateutil.relativedelta import relativedelta
from numpy.typing import NDArray

from indices.engine.errors import DataError

WEEKDAYS = "weekdays"
FIRST_DAY, LAST_DAY = date(1970, 1, 1), date(2069, 12, 31)

# Segments of an exchange, and its other codes, that share its holidays.
_CALENDAR_OF = {"XNGS": "XNAS", "XGNS": "XNAS", "XNMS": "XNAS", "XNCM": "XNAS", "XVTX": "XSWX", "XMSM": "XDUB"}
_CALENDAR_OF |= {"MTAA": "XMIL", "MIVX": "XMIL", "XJAS": "XTKS", "XKOS": "XKRX", "ALXP": "XPAR", "XOAS": "XOSL"}

Days = NDArray[np.datetime64]
Exceptions = tuple[tuple[str, date, bool], ...]


def add_months(day: date, months: int) -> date:
    """Return the same day of another month, or that month's last day: 31 December + 2 is 28 February."""
    return day + relativedelta(months=months)


class Calendar:
    """The open days from `first` to `last`. Asking beyond them is refused, since the holidays there are unknown."""

    def __init__(self, name: str, days: Days, first: date = FIRST_DAY, last: date = LAST_DAY) -> None:
        self.name, self.days, self.first, self.last = name, days, first, last

    def is_open(self, day: date) -> bool:
        return self._position(day, "right") > self._position(day, "left")

    def between(self, first: date, last: date) -> Days:
        """Return the open days from `first` to `last`, both included."""
        return self.days[self._position(first, "left") : self._position(last, "right")]

    def shift(self, day: date, count: int) -> date:
        """Return the nth open day after `day`, or before it if `count` is negative. `day` need not be open."""
        if count == 0:
            return day
        return self._at(self._position(day, "right") + count - 1 if count > 0 else self._position(day, "left") + count)

    def on_or_after(self, day: date) -> date:
        return self._at(self._position(day, "left"))

    def on_or_before(self, day: date) -> date:
        return self._at(self._position(day, "right") - 1)

    def _position(self, day: date, side: str) -> int:
        if not self.first <= day <= self.last:
            raise self._unknown(f"on {day}")
        return int(self.days.searchsorted(np.datetime64(day, "D"), "left" if side == "left" else "right"))

    def _at(self, position: int) -> date:
        if not 0 <= position < len(self.days):
            raise self._unknown("beyond that")
        return self.days[position].item()

    def _unknown(self, when: str) -> DataError:
        return DataError(
            f"The calendar {self.name} runs from {self.first} to {self.last} and says nothing {when}: "
            "enter the next year's holidays as closures to extend it."
        )


class Calendars:
    def __init__(self, departures: Iterable[tuple[str, date, bool]] = ()) -> None:
        """Each of `departures` is (MIC, day, is open): an unplanned closure, an extra opening or a future holiday."""
        self._departures = tuple(departures)

    def amended(self, departures: Exceptions) -> "Calendars":
        """Return these calendars with further departures, which outrank those that they have."""
        return Calendars([*self._departures, *departures])

    def get(self, names: str | Sequence[str]) -> Calendar:
        """Return one calendar, or the days on which several are all open."""
        return _joint((names,) if isinstance(names, str) else tuple(names), self._departures)

    def last_day(self, name: str) -> date:
        """Return the day on which a calendar ends. This is quick, since it does not work out the calendar's days."""
        last = LAST_DAY if name in ("", WEEKDAYS) else _published_ends().get(name, LAST_DAY)
        while last < LAST_DAY and any((mic, day.year) == (name, last.year + 1) for mic, day, _ in self._departures):
            last = date(last.year + 1, 12, 31)
        return last

    def of_exchange(self, mic: str | None) -> Calendar:
        """Return an exchange's calendar, or weekdays if none is named or its holidays are unknown."""
        mic = _CALENDAR_OF.get(mic or "", mic)
        return self.get(mic if mic and is_known_calendar(mic) else WEEKDAYS)


@lru_cache(maxsize=128)  # the scheduler asks for the same ones many times a day
def _joint(names: tuple[str, ...], departures: Exceptions) -> Calendar:
    parts = [_amended(name, departures) for name in names]
    days = reduce(np.intersect1d, [part.days for part in parts])
    return Calendar(" + ".join(names), days, max(part.first for part in parts), min(part.last for part in parts))


def _amended(name: str, departures: Exceptions) -> Calendar:
    known = _published(name)
    changes = {day: is_open for mic, day, is_open in departures if mic == name}
    if not changes:
        return known
    days, last = known.days, known.last
    while last < LAST_DAY and any(day.year == last.year + 1 for day in changes):
        year = np.arange(f"{last.year + 1}-01-01", f"{last.year + 2}-01-01", dtype="datetime64[D]")
        days, last = np.concatenate([days, year[np.is_busday(year, _week_of(known))]]), date(last.year + 1, 12, 31)
    opened = np.array([day for day, is_open in changes.items() if is_open], "datetime64[D]")
    closed = np.array([day for day, is_open in changes.items() if not is_open], "datetime64[D]")
    return Calendar(name, np.setdiff1d(np.union1d(days, opened), closed), known.first, last)


def _week_of(calendar: Calendar) -> list[bool]:
    """Return, from Monday to Sunday, whether the exchange usually traded on that day in the calendar's last year."""
    weekdays = [day.weekday() for day in calendar.between(add_months(calendar.last, -12), calendar.last).tolist()]
    return [weekdays.count(weekday) > 26 for weekday in range(7)]


@lru_cache(maxsize=256)
def is_known_calendar(name: str) -> bool:
    if name == WEEKDAYS:
        return True
    import exchange_calendars  # slow to import, and many rulebooks never need it

    return name in exchange_calendars.get_calendar_names()


@cache
def _published_ends() -> dict[str, date]:
    """Return the last day of each exchange whose holidays are on record for fewer years than the others."""
    import exchange_calendars

    kinds = [exchange_calendars.ExchangeCalendar]
    for kind in kinds:
        kinds += kind.__subclasses__()
    bounds = {kind.name: kind.bound_max() for kind in kinds if isinstance(kind.name, str)}
    bounds |= {alias: bounds.get(name) for alias, name in exchange_calendars.aliases_to_names().items()}
    return {name: min(bound.date(), LAST_DAY) for name, bound in bounds.items() if bound}


@cache
def _published(name: str) -> Calendar:
    if name == WEEKDAYS:
        days = np.arange(np.datetime64(FIRST_DAY), np.datetime64(LAST_DAY) + 1)
        return Calendar(name, days[np.is_busday(days)])
    import exchange_calendars

    # The library's default window follows the clock, and starts after some base dates.
    first, last = FIRST_DAY, LAST_DAY
    try:
        exchange = exchange_calendars.get_calendar(name, start=first, end=last)
    except ValueError:  # its holidays are on record for fewer years
        bounds = exchange_calendars.get_calendar(name, start="2024-01-01", end="2024-01-31")
        first = max(first, bounds.bound_min().date()) if bounds.bound_min() else first
        last = min(last, bounds.bound_max().date()) if bounds.bound_max() else last
        exchange = exchange_calendars.get_calendar(name, start=first, end=last)
    return Calendar(name, exchange.sessions.to_numpy().astype("datetime64[D]"), first, last)
