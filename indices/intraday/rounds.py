"""A round calculates one intraday level for every index that is within its intraday hours."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, time, timedelta

from django.db import transaction

from indices.checks.rates import is_inverted
from indices.engine.errors import Refusal
from indices.engine.market.series import SUBUNITS
from indices.engine.rounding import DOUBLE_DECIMALS, half_up
from indices.intraday import quotes
from indices.intraday.sessions import Guard, OpeningBaskets, TradingSession, log_failure, next_sessions
from indices.locks import advisory_lock
from indices.models import IntradayLevel

BEAT = timedelta(seconds=15)
Report = Callable[[TradingSession, str, float, float], None]  # given an implausible quote's name, value and last close


def publish_round(
    *, clock: Callable[[], datetime], guard: Guard = log_failure, report: Report = lambda *_: None
) -> list[IntradayLevel]:
    """Calculate, store and return the levels of the current 15-second interval.

    Store nothing if they are not ready before the next interval begins. Each family is calculated inside `guard`.
    Spare time goes into opening the baskets of sessions that start soon, so that their first round is as quick as any.
    """
    seconds = int(clock().timestamp())
    beat = datetime.fromtimestamp(seconds - seconds % BEAT.seconds, UTC)
    sessions = list(next_sessions(guard))
    due = [each for each in sessions if each.is_open(beat) and beat.timestamp() % each.hours.seconds == 0]
    levels = _publish(due, beat, clock, guard, report) if due else []
    for session in sessions:
        if session.opens_soon(beat) and clock() < beat + BEAT / 2:
            with guard(session.family):
                _opened(session)
    return levels


def _opened(session: TradingSession) -> OpeningBaskets:
    if isinstance(opened := session.opening, Refusal):
        raise opened.with_traceback(None)
    return opened


def _publish(
    sessions: list[TradingSession], beat: datetime, clock: Callable[[], datetime], guard: Guard, report: Report
) -> list[IntradayLevel]:
    prices, rates = quotes.latest(quotes.PRICE), quotes.latest(quotes.RATE)
    by_midnight: dict[float, _Quoted] = {}
    levels: list[IntradayLevel] = []
    for session in sessions:
        # An earlier quote may be from before one of today's actions.
        midnight = session.moment(time.min).timestamp()
        if midnight not in by_midnight:
            by_midnight[midnight] = _Quoted(prices, rates, midnight)
        with guard(session.family):
            levels += list(_levels(session, by_midnight[midnight], beat, report))  # all of a family's, or none
    with transaction.atomic():
        advisory_lock("intraday")
        return _store(levels) if clock() < beat + BEAT else []


class _Quoted:
    def __init__(self, prices: list[quotes.Quote], rates: list[quotes.Quote], since: float) -> None:
        self.prices: dict[str | None, float] = {each.name: each.value for each in prices if each.time >= since}
        self.times: dict[str | None, float] = {each.name: each.time for each in prices if each.time >= since}
        self.rates = {each.name: each.value for each in rates if each.time >= since}


def _levels(session: TradingSession, quoted: _Quoted, beat: datetime, report: Report) -> Iterator[IntradayLevel]:
    opened = _opened(session)
    spots = {name: (quoted.rates[name], close) for name, close in opened.closing_rates.items() if name in quoted.rates}
    limit = opened.limit
    wild = {name: each for name, each in spots.items() if abs(each[0] / each[1] - 1) > limit or is_inverted(*each)}
    moves, reported = {name: spot / close for name, (spot, close) in spots.items() if name not in wild}, dict(wild)
    for index, (basket, decimals) in opened.baskets.items():
        far = basket.implausible(quoted.prices, limit)
        reported |= {security: (quoted.prices[security], last) for security, last in far.items()}
        prices = {name: price for name, price in quoted.prices.items() if name not in far} if far else quoted.prices
        used = {SUBUNITS.get(each, each) for each in [basket.currency, *basket.currencies]} if wild else set()
        level = float(half_up(basket.level(prices, moves), places := min(decimals, DOUBLE_DECIMALS)))
        newest = max(0.0 if security in far else quoted.times.get(security, 0.0) for security in basket.quotable)
        yield IntradayLevel(
            index_id=index,
            date=session.day,
            time=beat,
            decimals=places,
            stale=beat.timestamp() - newest > session.hours.stale_seconds,
            set_aside=len(far) + len(used & wild.keys()),
            **dict.fromkeys(["level", "open", "high", "low"], level),
        )
    for name, (value, last) in reported.items():
        report(session, name, value, last)


def _store(levels: list[IntradayLevel]) -> list[IntradayLevel]:
    earlier = IntradayLevel.objects.filter(date__in={level.date for level in levels})
    so_far = {(each.index_id, each.date): each for each in earlier}
    new = []
    for level in levels:
        if before := so_far.get((level.index_id, level.date)):
            # Another scheduler has already stored this interval. If it is far ahead, the clock has been set back.
            if level.time <= before.time <= level.time + quotes.CLOCK_SKEW:
                continue
            level.open, level.high, level.low = before.open, max(before.high, level.level), min(before.low, level.level)
        new.append(level)
    return IntradayLevel.objects.bulk_create(
        new,
        update_conflicts=True,
        unique_fields=["index", "date"],
        update_fields=["time", "level", "high", "low", "stale", "set_aside"],
    )
