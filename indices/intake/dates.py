"""Dates as people and vendors spell them."""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_FILLERS = re.compile(
    r"st|nd|rd|th|er|de|del|of|den|le|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|mittwoch"
    r"|(mon|diens|donners|frei|sams|sonn)tag|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
)
_TIME = re.compile(
    r"(?:t|[ ,]+)(\d{1,2}):\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|uhr)? ?(z|[a-z]{2,4})? ?([+-]\d\d(?::?\d\d)?)?$"
)
_ISO = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SHORT = re.compile(r"\d\d\D\d\d\D\d\d(?!\d)")
_ORDERS = ("dmy", "mdy")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _parts(text: str) -> list[str]:
    if len(text) > 60:
        return []
    text = _TIME.sub("", unaccented(text))
    if not re.fullmatch(r"[a-z0-9 ,./'年月日\u2010-\u2015-]+", text):
        return []
    return [part for part in re.findall(r"[0-9]+|[a-z]+", text) if not _FILLERS.fullmatch(part)]


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return date(number, int(month), int(day)) if 1900 <= number < 2200 else None
    except ValueError:
        return None


def date_of(text: str, order: str) -> date | None:
    """Read the day as written, ignoring any time and zone. `order` says how to read a date like 03/04/2024."""
    if _ISO.fullmatch(text):
        try:
            return date.fromisoformat(text) if "1900" <= text < "2200" else None
        except ValueError:
            return None
    parts = _parts(text)
    if len(parts) == 1 and len(digits := parts[0]) == 8 and digits.isdigit() and text.startswith(digits):
        return _date(digits[:4], digits[4:6], digits[6:])
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2:
        return None
    if len(numbers) == 2:
        month = _MONTHS.get(next(part for part in parts if not part.isdigit()))
        year, day = numbers if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4) else numbers[::-1]
        return _date(year, month, day) if month else None
    placed = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return _date(placed["y"], placed["m"], placed["d"])


def serial_date(text: str) -> date | None:
    """Read a spreadsheet's day number, such as 45365, for the years 1954 to 2064."""
    match = re.fullmatch(r"([2-5][0-9]{4})([.,\u2024][0-9]+)?", text)
    return _SPREADSHEET_EPOCH + timedelta(int(match[1])) if match else None


def month_end(text: str) -> date | None:
    """Return the last day of a month that is written as 2024-03, 2024Mar or March 2024."""
    parts = sorted(_parts(text), key=lambda part: not (len(part) == 4 and part.isdigit()))
    if len(parts) != 2 or len(parts[0]) != 4 or not parts[0].isdigit() or re.fullmatch(r"\d+[.,]\d+", text):
        return None
    first = _date(parts[0], parts[1] if parts[1].isdigit() else _MONTHS.get(parts[1], 0), "1")
    return first and first.replace(day=calendar.monthrange(first.year, first.month)[1])


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    return len(text) > 5 and any(date_of(text, order) for order in (*_ORDERS, "ymd"))


def is_utc_evening(text: str) -> bool:
    """Say whether a UTC time is so late that it may already be the next day at an exchange further east."""
    time = _TIME.search(text.lower())
    return bool(time and int(time[1]) >= 11 and (time[2] in ("z", "utc") or (time[3] or "").startswith("+00")))


def order_in(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the order of day and month that the dates prove, or else None and one date that could be either."""
    votes, doubtful = dict.fromkeys(_ORDERS, 0), None
    for text in texts:
        if text[:4].isdigit():
            continue
        day_first, month_first = date_of(text, "dmy"), date_of(text, "mdy")
        if day_first and month_first:
            doubtful = doubtful or (text if day_first != month_first else None)
        elif day_first or month_first:
            votes["dmy" if day_first else "mdy"] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__), None
    # Where dates are written with full stops, the day comes first.
    return ("dmy", None) if doubtful and re.match(r"\D*\d+\. ?\d+\.", doubtful) else (None, doubtful)


def maybe_year_first(texts: Iterable[str], order: str) -> str | None:
    """Return a date like 24-03-14 if such dates lie closer together when read year first than in this order."""
    short = list(filter(_SHORT.match, texts))
    year_first = [day for text in short if (day := date_of(text, "ymd"))]
    year_last = [day for text in short if (day := date_of(text, order))]
    if year_last and len(year_first) == len(short):
        return short[0] if max(year_first) - min(year_first) < max(year_last) - min(year_last) else None
    return None


def dates_within(sentence: str) -> list[str]:
    """Find the dates in a title such as "Holdings as of Dec 30, 2022"."""
    words, found = sentence.split()[:30], []
    while words:
        spans = () if _FILLERS.fullmatch(words[0]) else (1, 2, 3, 4, 5)
        length = next((n for n in spans if is_date(" ".join(words[:n]).strip("(),.:"))), 0)
        if length:
            found.append(" ".join(words[:length]).strip("(),.:"))
        words = words[length or 1 :]
    return found
