"""A backtest closes its dividend days in one step, and must give exactly what opening each day gives."""

from random import Random

import pytest

from indices.engine.calculation import calculate
from indices.engine.errors import DataError
from indices.engine.levels import basket
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook
from tests.engine.small import DAYS, HEAD, SUPPLIED, index, level, small_market
from tests.engine.worlds import market_of

INDICES = SUPPLIED + index("price") + index("net", "net") + index("gross", "gross", currency="USD")
CURRENCIES = {"A": "EUR", "B": "USD", "C": "GBX", "D": "EUR"}
TAXES = [{"country": "FR", "percent": 25.0, "reit_percent": 30.0, "table": "default"}]


def paying_market(mode, seed):
    """Four companies, of which the index holds three, pay on most days in several currencies."""
    random, days = Random(seed), DAYS[:40]
    head = HEAD.replace('dividends = "close"', f'dividends = "{mode}"\ndividend_fx = "reference"')
    rules = parse_rulebook("divisor_decimals = 6\nfx_decimals = 6\n" * (seed % 2) + head + INDICES)
    tables = {
        "securities": [
            {"id": name, "name": name, "currency": own, "country": "FR", "reit": name == "B"}
            for name, own in CURRENCIES.items()
        ],
        "prices": [{"date": day, "id": name, "close": random.uniform(90, 110)} for day in days for name in CURRENCIES],
        "fx": [
            {"date": day, "currency": currency, "per_eur": random.uniform(0.8, 1.2), "source": source}
            for day in days
            for currency in ("USD", "GBP")
            for source in ("close", "reference")
        ],
        "actions": [
            {"ex_date": day, "id": name, "type": "dividend", "amount": random.random() / 10}
            | {"currency": random.choice([None, "USD"])}
            for day in days[1:]
            for name in CURRENCIES
            if random.random() < 0.5
        ],
        "compositions": [
            {"date": day, "id": name, "shares": random.uniform(1, 99)} for day in days[::15] for name in "ABC"
        ],
        "taxes": TAXES,
    }
    return market_of(Family([rules]), tables, days[-1])


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("mode", ["open", "close", "returns"])
def test_one_step_gives_the_same_levels_and_state_to_the_last_bit(mode, seed, monkeypatch):
    market, taken, step = paying_market(mode, seed), [], basket.close_paydays
    monkeypatch.setattr(basket, "close_paydays", lambda *given: taken.append(step(*given)) or taken[-1])
    brief, listed = calculate(market, itemised=False), calculate(market)
    assert taken == [True] * 3
    assert ([*brief.levels()], brief.state) == ([*listed.levels()], listed.state)


def brief(*actions, **tables):
    paid = [{"ex_date": DAYS[3], "id": "A", "type": "dividend"} | each for each in actions]
    text = SUPPLIED + index("net", "net")
    return calculate(
        small_market(text, {"A": {}}, {}, DAYS[5], shares={"A": 1}, actions=paid, **tables), itemised=False
    )


@pytest.mark.parametrize(("terms", "expected"), [({}, 1075), ({"exempt_amount": 4.0}, 1085)])
def test_a_dividend_is_taxed_by_its_parts(terms, expected):
    """Of 10 on a price of 100, a quarter is withheld: 2.5, or 1.5 if 4 of it is exempt."""
    assert level(brief({"amount": 10.0} | terms, taxes=TAXES), "net", DAYS[5]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "taxes", "cause"),
    [
        ({"amount": 101.0}, TAXES, "more than the price"),
        ({"amount": 1.0, "currency": "USD"}, TAXES, "no exchange rate for USD"),
        ({"amount": 1.0}, [], "no withholding tax rate for FR"),
    ],
)
def test_a_faulty_dividend_is_still_refused(terms, taxes, cause):
    with pytest.raises(DataError, match=cause):
        brief(terms, taxes=taxes)
