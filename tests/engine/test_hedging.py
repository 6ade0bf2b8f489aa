"""Hedged indices, day counts, and indices that go on from official levels."""

from datetime import date
from decimal import Decimal

import pytest

from indices.engine.calculation import calculate
from indices.engine.errors import Refusal
from tests.engine.small import DAYS, SUPPLIED, index, level, run, small_market

HEDGED = SUPPLIED + index("U") + index("H", "hedged", underlying="U")
SECURITIES, SHARES = {"A": {"currency": "USD"}, "B": {}}, {"A": 6.6, "B": 4}
# May's last calculation day is Friday the 30th, which is 30 days after April's.
SIZING, START, TODAY, END = date(2025, 4, 29), date(2025, 4, 30), date(2025, 5, 20), date(2025, 5, 30)


def rates(*rows):
    return [{"date": day, "currency": "USD", "per_eur": rate, "source": source} for day, source, rate in rows]


FX = rates(
    (DAYS[0], "close", 1.10), (DAYS[0], "forward", 1.10), (START, "forward", 1.102),
    (TODAY, "close", 1.12), (TODAY, "forward", 1.1222),
)  # fmt: skip
# The underlying rises from 995 to 1000 on day 0, and then by 2%. Dollars are 60% of it on day −1.
CLOSES = {"A": {SIZING: 99.5, START: 100, TODAY: 102 * 1.12 / 1.1}, "B": {SIZING: 99.5, START: 100, TODAY: 102}}


def test_the_level_follows_the_formula():
    result = run(HEDGED, SECURITIES, CLOSES, END, shares=SHARES, fx=FX)
    assert [level(result, "H", day) for day in (SIZING, START)] == pytest.approx([995, 1000])
    assert result.tracks["H"].hedges[TODAY].legs[0].interpolated == pytest.approx(1.120733, abs=5e-7)
    assert level(result, "H", TODAY) == pytest.approx(1029.9609, abs=5e-5)
    assert level(result, "H", END) == pytest.approx(1020 + 995 * 0.6 * 1.1 * (1 / 1.102 - 1 / 1.12))


def test_day_by_day_gives_the_same_as_a_backtest():
    market = small_market(HEDGED, SECURITIES, CLOSES, date(2025, 6, 4), shares=SHARES, fx=FX)
    whole, state, levels = calculate(market), None, []
    for day in whole.tracks["H"].days:
        step = calculate(market, state, until=day)
        state, levels = type(step.state).from_json(step.state.to_json()), levels + step.tracks["H"].levels
    assert (levels, state) == (whole.tracks["H"].levels, whole.state)


def test_a_missing_forward_keeps_its_premium_and_none_at_all_is_refused():
    fx = [*FX[:3], *rates((TODAY, "close", 1.21))]
    leg = run(HEDGED, SECURITIES, CLOSES, TODAY, shares=SHARES, fx=fx).tracks["H"].hedges[TODAY].legs[0]
    assert leg.forward == pytest.approx(1.21 * 1.102 / 1.1)
    with pytest.raises(Refusal, match="no one-month forward rate for USD on or before 2025-03-03"):
        run(HEDGED, SECURITIES, CLOSES, TODAY, shares=SHARES, fx=FX[:1])


def test_a_holiday_shortens_the_month_but_a_later_versions_calendar_does_not():
    """From 14 April the calendar is that of Paris, which is closed on the 30th."""
    closed, paris = [{"date": START, "mic": "XPAR"}], (date(2025, 4, 14), '"weekdays"', '"XPAR"')
    result = run(HEDGED, SECURITIES, CLOSES, TODAY, shares=SHARES, fx=FX, closures=closed, later=paris)
    hedges = result.tracks["H"].hedges
    assert [hedges[date(2025, 4, day)].days_left for day in (11, 14, 29)] == [19, 15, 0]
    assert (hedges[TODAY].start, hedges[TODAY].days) == (SIZING, 31)


def test_a_day_count_and_a_spread():
    """A fall of 10% gives a volatility of 167%, so a target of 10% holds 6% of the underlying and the rest in cash."""
    control = {"target": 0.1, "windows": [1], "lag": 1, "cash_rate": "CASH", "spread": 0.006, "day_count": "actual/360"}
    text = SUPPLIED + index("U") + index("RC", "risk_control", DAYS[4], underlying="U", **control)
    text += index("DEC", "decrement", DAYS[4], underlying="U", rate=0.036, day_count="actual/360")
    cash = [{"date": DAYS[0], "name": "CASH", "percent": 3.0}]
    result = run(text, {"A": {}}, {"A": {DAYS[4]: 90}}, DAYS[5], shares={"A": 1}, rates=cash)
    assert level(result, "DEC", DAYS[5]) == pytest.approx(1000 * (1 - 3 * 0.0001))  # over a weekend
    assert level(result, "RC", DAYS[5]) == pytest.approx(1000 * (1 + (1 - 0.1 / 1.6725464) * 3 * 0.0001))


def test_every_kind_of_index_goes_on_from_its_last_official_level():
    text = HEDGED + index("DEC", "decrement", underlying="U", rate=0.0)
    text += '[[sub_index]]\nparent = "U"\ncode = "EURO"\nwhere = { fact = "currency", equals = "EUR" }\n'
    handover = date(2025, 5, 12)
    official = {code: {date(2001, 1, 2): Decimal("7.0"), handover: Decimal("500.10")} for code in ("U", "H", "EURO")}
    ours = run(text, SECURITIES, CLOSES, TODAY, shares=SHARES, fx=FX)
    result = run(text, SECURITIES, CLOSES, TODAY, shares=SHARES, fx=FX, decided={"official": official})
    for code in official:
        served = [(each.day, f"{each.published:f}") for each in result.levels() if each.code == code]
        assert served[:2] == [(date(2001, 1, 2), "7.0"), (handover, "500.10")]
        assert level(result, code, TODAY) == pytest.approx(
            500.1 * level(ours, code, TODAY) / level(ours, code, handover)
        )
    assert level(result, "DEC", TODAY) == pytest.approx(1020)
