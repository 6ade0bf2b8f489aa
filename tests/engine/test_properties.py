"""What holds for any market: on seeded ones under every treatment, and for the shipped families by their own rules."""

import json
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from math import fsum
from random import Random

import pytest

from indices.engine.calculation import calculate, can_continue, next_opening
from indices.engine.state import State
from tests.engine.property_market import FAMILIES, property_market, tables
from tests.engine.worlds import WEEKDAYS, known_on, world

SEEDS = range(100, 105)
any_market = pytest.mark.parametrize("which", [*SEEDS, *FAMILIES])


def rows_of(which):
    return tables() if which in FAMILIES else world(which).tables


def market_of(which, rows=None, **until):
    if which in FAMILIES:
        return property_market(which, rows=rows, **until)
    return world(which).with_tables(rows or {}).market(**until)


@cache
def whole(which):
    market = market_of(which)
    return market, calculate(market, snapshots_from=date.min)


def levels(result, until=date.max):
    return {(each.code, each.day): (each.level, each.published) for each in result.levels() if each.day <= until}


def worth(snapshot):
    holdings = zip(snapshot.shares, snapshot.prices, snapshot.fx, strict=True)
    return fsum(shares * price * fx for shares, price, fx in holdings) / snapshot.divisor


def close_to(level, snapshot, market):
    """A rounded divisor is off by up to half its last digit, and a day may round it twice."""
    decimals = min(rules.divisor_decimals or 15 for rules in market.family.versions)
    return pytest.approx(level, rel=1e-12 + 2 * 10**-decimals / snapshot.divisor)


@any_market
def test_snapshots_and_spans_of_days_give_the_same_result(which):
    market, daily = whole(which)
    in_spans = calculate(market)
    assert (levels(in_spans), in_spans.state, in_spans.adjustments) == (levels(daily), daily.state, daily.adjustments)
    brief = calculate(market, itemised=False)
    assert (levels(brief), brief.state) == (levels(daily), daily.state)


@any_market
def test_the_order_of_rows_does_not_matter(which):
    shuffled = {kind: Random(0).sample(rows, len(rows)) for kind, rows in rows_of(which).items()}
    result = calculate(market_of(which, shuffled))
    assert (levels(result), result.state) == (levels(whole(which)[1]), whole(which)[1].state)


@any_market
def test_later_data_never_changes_an_earlier_level(which):
    """An offer is known from the first of its dates, which may lie before its ex-date."""
    _, result = whole(which)
    offers = [row for row in rows_of(which)["actions"] if "unconditional" in row]
    days = [date(2024, 12, 19), date(2025, 2, 12), date(2025, 3, 20)] if which in FAMILIES else WEEKDAYS[9::8]
    for day in days:
        known = known_on(rows_of(which), day)
        known["actions"] += [row for row in offers if row["unconditional"] <= day < row["ex_date"]]
        assert levels(calculate(market_of(which, known, until=day))) == levels(result, day)


@any_market
def test_continuing_from_every_close_changes_not_one_bit(which):
    market, result = whole(which)
    state, continued, adjustments = None, {}, []
    for day in market.dates[market.row(market.family.base_date) :]:
        step = calculate(market, state, until=day)
        stored = json.dumps(step.state.to_json(), sort_keys=True, allow_nan=False)  # a database may reorder keys
        state = State.from_json(json.loads(stored))
        assert can_continue(market.family, state, ())
        continued |= levels(step)
        adjustments += step.adjustments
    assert (continued, state) == (levels(result), result.state)
    assert sorted(adjustments, key=str) == sorted(result.adjustments, key=str)


@any_market
def test_a_market_that_ends_with_the_state_gives_the_same_state(which):
    market, _ = whole(which)
    for day in market.dates[-25::12]:
        assert calculate(market_of(which, until=day)).state == calculate(market, until=day).state


@any_market
def test_a_closing_snapshot_gives_the_level(which):
    market, result = whole(which)
    closes, known = [each for each in result.snapshots if each.basis == "close"], levels(result)
    assert {(each.code, each.day) for each in closes} == {key for key in known if key[0] in result.state.standings}
    for snapshot in closes:
        assert snapshot.level == known[snapshot.code, snapshot.day][0]
        assert worth(snapshot) == close_to(snapshot.level, snapshot, market)


@any_market
def test_no_neutral_action_rebalance_or_version_moves_a_level(which):
    """The basket as a day opens gives the last close, unless a security leaves at another price than its last."""
    market, result = whole(which)
    known, last_prices = levels(result), {}
    for snapshot in (each for each in result.snapshots if each.basis == "close"):
        last_prices[snapshot.day] = last_prices.get(snapshot.day, {}) | dict(
            zip(snapshot.ids, snapshot.prices, strict=True)
        )
    cum_days = {day: cum_day for cum_day, day in pairwise(market.dates)}
    excepted = {
        (code, each.day)
        for each in result.adjustments
        if each.shares_after == 0 and each.cause != "ineligible"
        for code, impact in each.impacts.items()
        if impact.gain or each.price_after != last_prices[cum_days[each.day]].get(each.security)
    }
    openings = [each for each in result.snapshots if each.basis == "open"]
    assert len(excepted) < len(openings) / 4
    for snapshot in openings:
        assert worth(snapshot) == close_to(snapshot.level, snapshot, market)
        if (snapshot.code, snapshot.day) not in excepted:
            assert snapshot.level == known[snapshot.code, cum_days[snapshot.day]][0]


@any_market
def test_the_next_opening_needs_none_of_that_days_closes(which):
    market, result = whole(which)
    day = next(each.day for each in reversed(result.adjustments) if each.cause == "split")
    rows, eve = rows_of(which), day - timedelta(days=1)
    ahead = market_of(which, rows | known_on({kind: rows[kind] for kind in ("prices", "fx")}, eve), until=day)
    opening = next_opening(ahead, calculate(market, until=eve).state)
    assert opening.snapshots == [each for each in result.snapshots if (each.day, each.basis) == (day, "open")]


@any_market
def test_adjustments_chain_and_explain_every_change(which):
    _, result = whole(which)
    closes = [each for each in result.snapshots if each.basis == "close"]
    for code, standing in result.state.standings.items():
        divisor = next(each.divisor for each in closes if each.code == code)
        for impact in (each.impacts[code] for each in result.adjustments if code in each.impacts):
            assert impact.divisor_before == divisor
            divisor = impact.divisor_after
        assert divisor == standing.divisor

    for basket, holdings in result.state.baskets.items():
        first, *later = (
            dict(zip(each.ids, each.shares, strict=True)) for each in result.rebalances if each.basket == basket
        )
        shares, following = first, iter(later)
        for each in (each for each in result.adjustments if each.basket == basket):
            if each.cause == "rebalance":
                shares = next(following)
            elif each.security:
                assert each.shares_before == shares.get(each.security, 0)
                assert None not in (each.price_before, each.price_after)
                shares[each.security] = each.shares_after
        assert {security: held for security, held in shares.items() if held} == holdings.shares


@pytest.mark.parametrize("seed", SEEDS)
def test_gross_is_never_below_net(seed):
    tracks = whole(seed)[1].tracks
    assert all(gross >= net for gross, net in zip(tracks["gross"].levels, tracks["net"].levels, strict=True))
    assert tracks["gross"].levels[-1] > tracks["net"].levels[-1]
