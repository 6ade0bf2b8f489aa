"""The demo's feed of quotes: each constituent wanders around its last close."""

from datetime import datetime
from math import exp, sin, tau
from zlib import crc32

from indices.intraday import quotes
from indices.intraday.sessions import open_sessions

# Periods in seconds, and how far each moves a price.
_WAVES = {97: 0.0004, 1_013: 0.001, 7_919: 0.003, 40_009: 0.006}


def simulate_quotes(*, now: datetime) -> None:
    closes: dict[str, float] = {}
    rates: dict[str, float] = {}
    for opened in filter(None, (session.opened for session in open_sessions(now))):
        rates |= opened.closing_rates
        for basket, _decimals in opened.baskets.values():
            constituents = zip(basket.quotable, basket.prices.tolist(), strict=True)
            closes |= {security: price for security, price in constituents if security and price}
    if closes:
        seconds = now.timestamp()
        market = _swing("market", seconds)
        quotes.post(
            prices=[
                quotes.Quote(name, seconds, close * exp(market + _swing(name, seconds)))
                for name, close in closes.items()
            ],
            rates=[quotes.Quote(name, seconds, rate * exp(_swing(name, seconds) / 4)) for name, rate in rates.items()],
            now=now,
        )


def _swing(name: str, seconds: float) -> float:
    return sum(
        size * sin(tau * seconds / period + crc32(f"{name}{period}".encode())) for period, size in _WAVES.items()
    )
