"""The latest quote of each security and currency, kept in Redis if there is one, or else in a separate SQLite file.

They stay out of the portal's database, so a busy feed never holds a lock that a close is waiting for.
"""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple, cast

from django.conf import settings
from redis import Redis

from indices.engine.errors import DataError
from indices.models import Security

PRICE, RATE = "price", "rate"
CLOCK_SKEW = timedelta(seconds=60)

# A quote that arrives out of order never replaces a newer one, unless that is from before the clock was set back.
_KEEP_NEWER = """
for i = 2, #ARGV, 3 do
    local old = redis.call('HGET', KEYS[1], ARGV[i])
    local time = old and tonumber(string.match(old, '%S+'))
    if not old or time <= tonumber(ARGV[i + 1]) or time > tonumber(ARGV[1]) then
        redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1] .. ' ' .. ARGV[i + 2])
    end
end
"""


class Quote(NamedTuple):
    name: str  # a security's id, or a currency
    time: float  # seconds since 1970
    value: float  # a price in the quote currency, or units per euro


def post(*, prices: list[Quote], rates: list[Quote], now: datetime) -> None:
    """Store the quotes and spot rates, or none of them if one is faulty.

    Raise DataError for an unknown security, a value that is not a plausible number above zero, or a time more than a
    minute in the future. The caller checks the sender's role.
    """
    known = set(Security.objects.values_list("code", flat=True)) if prices else set()
    limit = (now + CLOCK_SKEW).timestamp()
    for quote in prices:
        if quote.name not in known:
            raise DataError(f"{quote.name!r} is not the id of a security.")
    for quote in [*prices, *rates]:
        if not 0 < quote.value < 1e15:
            raise DataError(f"The quote of {quote.name}, {quote.value:g}, is not a plausible number above zero.")
        if quote.time > limit:
            raise DataError(f"The quote of {quote.name} is timed in the future: check the feed's clock and time zone.")
    _keep(PRICE, prices, limit)
    _keep(RATE, [quote for quote in rates if quote.name != "EUR"], limit)


def latest(kind: str) -> list[Quote]:
    """Return the newest quote of each security (`PRICE`) or currency (`RATE`)."""
    if settings.REDIS_URL:
        stored = cast(dict[str, str], _redis(settings.REDIS_URL).hgetall(f"index-portal/{kind}"))
        return [Quote(name, *map(float, text.split())) for name, text in stored.items()]
    with closing(_file()) as file:
        return [Quote(*row) for row in file.execute("SELECT name, time, value FROM quote WHERE kind = ?", [kind])]


def _keep(kind: str, quotes: Iterable[Quote], limit: float) -> None:
    if settings.REDIS_URL:
        _redis(settings.REDIS_URL).eval(
            _KEEP_NEWER, 1, f"index-portal/{kind}", str(limit), *(str(part) for each in quotes for part in each)
        )
        return
    with closing(_file()) as file, file:
        file.executemany(
            "INSERT INTO quote VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE "
            "SET time = excluded.time, value = excluded.value WHERE excluded.time >= time OR time > ?",
            ((kind, *quote, limit) for quote in quotes),
        )


@cache
def _redis(url: str) -> Redis:
    return Redis.from_url(url, decode_responses=True, socket_timeout=5, socket_connect_timeout=5)


def _file() -> sqlite3.Connection:
    file = sqlite3.connect(settings.HOME / "quotes.sqlite3", timeout=10)
    file.execute("PRAGMA synchronous = OFF")  # a quote is replaced within seconds anyway
    file.execute("CREATE TABLE IF NOT EXISTS quote (kind, name, time, value, PRIMARY KEY (kind, name))")
    return file
