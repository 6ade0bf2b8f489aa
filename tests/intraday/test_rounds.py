"""The example basket holds five shares each of A and B, which last closed at 100, with a divisor of 1."""

from datetime import UTC, date, datetime, timedelta
from functools import partial

import pytest

from governance.models import Alert
from governance.quality.quotes import alert_about_quote
from indices.engine.errors import DataError
from indices.intraday import quotes, sessions
from indices.intraday.rounds import publish_round
from indices.models import IntradayLevel
from tasks.app import app
from tasks.schedules import OnTheBeat
from tests.office import BASE_DATE, COMPOSITIONS, RULEBOOK, Office, at, weekdays

HOURS = 'timezone = "Europe/Paris"\nintraday = { start = 09:00:00, end = 17:35:00 }'
INTRADAY = RULEBOOK.replace('timezone = "UTC"', HOURS)
NOON = at(date(2025, 3, 10), 11)
SECOND = timedelta(seconds=1)


@pytest.fixture(autouse=True)
def _own_quotes(settings, tmp_path, db):
    settings.HOME = tmp_path
    sessions.forget()


def quote(now, rates=None, **prices):
    def listed(values):
        return [quotes.Quote(name, now.timestamp(), value) for name, value in values.items()]

    quotes.post(prices=listed(prices), rates=listed(rates or {}), now=now)


def levels(now):
    return {level.index.code: level.level for level in publish_round(clock=lambda: now)}


def test_a_day_records_its_open_high_and_low_and_leaves_the_close_alone():
    office = Office().open_example(INTRADAY)
    for beat, (price, level) in enumerate([(102, 1010), (110, 1050), (90, 950), (104, 1020)]):
        quote(now := NOON + 15 * beat * SECOND, A=price)  # B has no quote, and stays at its close
        assert levels(now + 3 * SECOND) == {"PR": level, "NR": level}
    day = IntradayLevel.objects.get(index__code="PR")
    assert (day.open, day.high, day.low, day.level, day.time) == (1010, 1050, 950, 1020, NOON + 45 * SECOND)
    assert levels(NOON + 50 * SECOND) == {}  # the same beat again

    office.run_through(date(2025, 3, 10), A=101)
    assert office.level("PR", date(2025, 3, 10)) == "1005.00"


@pytest.mark.parametrize(("dividends", "net"), [("open", 987.01), ("close", 987.5)])
def test_without_a_quote_the_adjusted_last_close_counts(dividends, net):
    office = Office().open_example(INTRADAY.replace('dividends = "open"', f'dividends = "{dividends}"'))
    office.load("actions", "ex_date,id,type,amount,ratio\n2025-03-10,A,dividend,10,\n2025-03-10,B,split,,2\n")
    quote(at(date(2025, 3, 7), 16), B=100)  # from before the split
    # A is at 90 and B at 50: 950. Net of 25% tax the dividend is 37.5, so 950 / 0.9625, or 950 + 37.5.
    assert levels(NOON) == {"PR": 950, "NR": net}


def test_spot_rates_move_a_level_and_a_frozen_member_does_not():
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,GBX,GB\nB,B,EUR,FR\nC,C,EUR,FR\n")
    office.load("fx", "date,currency,per_eur\n2025-03-03,GBP,0.8\n")
    office.load("actions", "ex_date,id,type\n2025-03-05,B,delisting\n")
    office.closes["A"] = 8000  # pence, or 100 euros
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    office.adopt(INTRADAY.replace('delisting = "remove"', 'delisting = "freeze"'), COMPOSITIONS)
    office.close()
    quote(NOON, rates={"GBP": 0.64}, A=8800, B=1)
    assert levels(NOON)["PR"] == 1187.5  # 5 × 88 / 0.64 + 500


def test_hours_follow_the_change_to_summer_time():
    office = Office(at(date(2025, 3, 28))).open_example(INTRADAY)

    def publishes(day, hour, minute, second):
        return bool(levels(datetime(2025, 3, day, hour, minute, second, tzinfo=UTC)))

    friday = [(7, 59, 59), (8, 0, 0), (16, 35, 0), (16, 35, 15)]
    assert [publishes(28, *moment) for moment in friday] == [False, True, True, False]
    assert not publishes(31, 12, 0, 0)  # Friday's close is not published yet
    office.run_through(date(2025, 3, 28))
    assert not publishes(29, 12, 0, 0)
    monday = [(6, 59, 59), (7, 0, 0), (15, 35, 0), (15, 35, 15)]
    assert [publishes(31, *moment) for moment in monday] == [False, True, True, False]


def test_a_family_without_hours_has_no_intraday_levels(office):
    assert levels(NOON) == {}


def test_a_silent_feed_is_marked_stale():
    Office().open_example(INTRADAY)
    quote(NOON, A=102)
    stale = [publish_round(clock=lambda after=after: NOON + after * SECOND)[0].stale for after in (120, 135)]
    assert stale == [False, True]
    quote(NOON + 150 * SECOND, B=101)
    (level, _) = publish_round(clock=lambda: NOON + 150 * SECOND)
    assert (level.is_stale(NOON + 160 * SECOND), level.is_stale(NOON + 400 * SECOND)) == (False, True)


def test_a_late_round_is_dropped():
    Office().open_example(INTRADAY)
    moments = iter([NOON, NOON + 15 * SECOND])
    assert publish_round(clock=lambda: next(moments)) == []
    assert not IntradayLevel.objects.exists()
    assert app.conf.beat_schedule["intraday"]["options"] == {"queue": "intraday", "expires": 15}


def test_faulty_quotes_are_refused_whole_and_old_ones_replace_nothing(office):
    quote(NOON, A=102)
    quote(NOON - SECOND, A=50)
    for faulty, words in [
        ({"B": 1, "Z": 1}, "'Z' is not the id"),
        ({"B": -1}, "above zero"),
        ({"B": float("nan")}, "zero"),
    ]:
        with pytest.raises(DataError, match=words):
            quote(NOON, **faulty)
    with pytest.raises(DataError, match="in the future"):
        quotes.post(prices=[quotes.Quote("B", NOON.timestamp() + 3600, 1)], rates=[], now=NOON)
    assert quotes.latest(quotes.PRICE) == [("A", NOON.timestamp(), 102)]


def test_the_scheduler_keeps_to_the_clock():
    def due(last, now):
        return OnTheBeat(15, nowfun=lambda: NOON + now * SECOND, app=app).is_due(NOON + last * SECOND)

    assert due(last=0.4, now=14) == (False, pytest.approx(1.05))
    assert due(last=0.4, now=15.1) == (True, pytest.approx(14.95))


def test_levels_and_quotes_go_on_after_the_clock_is_set_back():
    Office().open_example(INTRADAY)
    quote(NOON, A=102)
    assert levels(NOON)["PR"] == 1010
    quote(NOON - 3600 * SECOND, A=104)
    assert levels(NOON - 3600 * SECOND)["PR"] == 1020


def test_an_implausible_quote_is_set_aside_and_never_becomes_the_days_high():
    Office().open_example(INTRADAY)
    quote(NOON, A=10_400, B=102)
    publish_round(clock=lambda: NOON, report=partial(alert_about_quote, now=NOON))
    day = IntradayLevel.objects.get(index__code="PR")
    assert (day.level, day.high, day.set_aside) == (1010, 1010, 1)
    assert "Company A (A) is quoted at 10,400, against a last close of 100." in Alert.objects.get().message

    quote(now := NOON + 15 * SECOND, A=104)
    levels(now)
    day.refresh_from_db()
    assert (day.level, day.high, day.set_aside) == (1030, 1030, 0)


def test_the_baskets_are_opened_before_the_hours_and_again_if_an_action_then_comes(monkeypatch):
    office, start = Office().open_example(INTRADAY), at(date(2025, 3, 10), 8)
    assert levels(start - 60 * SECOND) == {}
    office.load("actions", "ex_date,id,type,ratio\n2025-03-10,A,split,2\n")
    assert levels(start - 15 * SECOND) == {}
    monkeypatch.delattr(sessions.TradingSession, "_open")  # so the first round cannot open them itself
    quote(start, A=51)
    assert levels(start) == {"PR": 1010, "NR": 1010}
