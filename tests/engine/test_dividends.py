"""Dividends in shares, and dividends that change after their ex-date. See `pair` for the market."""

from datetime import date

import pytest

from indices.engine.errors import DataError
from tests.engine.pair import GBS, GPR_2024, GPR_2025, IEIF, MILLION, REITSMARKET, Pair, act, fact

DIVIDEND, FALL = act(2, "dividend", amount=2), {"A": {2: 8}}


def change(day, amount, original_date=2):
    return act(day, "dividend_change", amount=amount, original_date=original_date)


@pytest.mark.parametrize(
    ("family", "dilutive", "as_cash"),
    [(REITSMARKET, True, True), (GBS, False, False), (IEIF, None, False), (IEIF, True, False), (IEIF, False, True)],
)
def test_a_dividend_in_shares_only(family, dilutive, as_cash):
    """One new share for four takes 2 off the price. As cash that is 1.5 after tax, on a closing value of 18."""
    pair = Pair(family, act(2, "stock_dividend", ratio=0.25, dilutive=dilutive), closes=FALL, days=2)
    assert [pair.price(2), pair.net(2)] == pytest.approx([90, 97.5] if as_cash else [100, 100])
    assert pair.shares(2)["A"] == (1 if as_cash else 1.25)


@pytest.mark.parametrize("family", [REITSMARKET, IEIF])
@pytest.mark.parametrize("kind", ["optional_dividend", "scrip_dividend"])
def test_with_a_choice_the_cash_counts(family, kind):
    pair = Pair(family, act(2, kind, amount=2, ratio=0.3), closes=FALL, days=2)
    assert (pair.net(2), pair.shares(2)["A"]) == (pytest.approx(97.5), 1)


@pytest.mark.parametrize(
    ("family", "paid", "factor"),
    [(GPR_2024, 97.5, 16.5 / 18), (IEIF, 97.5, 16.5 / 18), (GPR_2025, 1800 / 18.5, 18 / 19.5)],
)
def test_a_cancelled_dividend_is_taken_back_without_restating(family, paid, factor):
    """The 1.5 comes off a closing value of 18, or goes back onto an opening value of 18."""
    pair = Pair(family, DIVIDEND, change(5, -2), closes=FALL)
    assert [pair.net(day) for day in (2, 4, 5, 6)] == pytest.approx([paid, paid, paid * factor, paid * factor])


def test_a_raised_dividend_counts_on_the_shares_that_were_held_and_leaves_the_price_index_alone():
    pair = Pair(IEIF, DIVIDEND, act(3, "split", ratio=2), change(5, 1), closes={"A": {2: 8, 3: 4}})
    assert [pair.price(5), pair.net(5)] == pytest.approx([90, 97.5 * 18.75 / 18])


def test_a_cancelled_special_dividend_is_undone_in_the_price_index_too():
    pair = Pair(IEIF, act(2, "special_dividend", amount=2), change(5, -2), closes={"A": {2: 8, 5: 10}})
    assert [pair.price(4), pair.price(5), pair.net(5)] == pytest.approx([100, 100, 100])


def test_a_change_keeps_its_proportion_after_the_security_has_left_a_larger_basket():
    rebalance = [{"date": 3, "id": "B", "shares": 50 * MILLION}]
    pair = Pair(GPR_2025, DIVIDEND, change(5, -2), closes=FALL, rebalance=rebalance)
    assert pair.net(5) / pair.net(4) == pytest.approx(16.5 / 18)


def test_a_dividend_that_the_index_never_received_cannot_be_taken_back():
    pair = Pair(GPR_2024, act(-2, "dividend", amount=2), change(5, -2, original_date=-2))
    assert pair.net(5) == 100


def test_a_change_to_a_dividend_that_never_was_is_refused_for_a_member():
    with pytest.raises(DataError, match="on 2025-07-10, the original_date of the dividend change of A on 2025-07-14"):
        Pair(GPR_2025, DIVIDEND, change(5, -2, original_date=3), closes=FALL)
    assert Pair(GPR_2025, change(5, -2) | {"id": "C"}).net(5) == 100


def test_after_more_than_a_year_it_takes_a_restatement():
    assert Pair(GPR_2025, act(date(2024, 7, 8), "dividend", amount=2), change(2, -1, date(2024, 7, 8))).net(2) == 100
    with pytest.raises(DataError, match="takes a restatement"):
        Pair(GPR_2025, change(2, -1, date(2024, 7, 7)))


def test_a_row_withdrawn_before_its_ex_date_does_nothing():
    assert Pair(GPR_2024, DIVIDEND | {"cancelled": True}).net(2) == 100


@pytest.mark.parametrize(
    ("family", "ratio", "levels"),
    [(GPR_2024, None, [90, 90, 97.5]), (GPR_2024, 0.25, [97.5] * 3), (IEIF, None, [97.5] * 3)],
)
def test_gpr_counts_an_optional_dividend_on_its_pay_date_until_the_stock_option_is_set(family, ratio, levels):
    pair = Pair(family, act(2, "optional_dividend", amount=2, ratio=ratio, paid_on=6), closes=FALL, days=6)
    assert [pair.net(day) for day in (2, 5, 6)] == pytest.approx(levels)


@pytest.mark.parametrize("family", [REITSMARKET, IEIF])
def test_a_right_to_convertibles_lowers_the_divisor_of_every_index(family):
    """A right worth 2 leaves a basket of 18, on which A's rise from 8 to 9.8 is a tenth."""
    pair = Pair(family, act(2, "other_rights", amount=2), closes={"A": {2: 8, 3: 9.8}}, days=3)
    assert [pair.price(2), pair.net(2), pair.price(3), pair.net(3)] == pytest.approx([100, 100, 110, 110])


@pytest.mark.parametrize(
    "doubling",
    [{"facts": [fact(1, shares=400 * MILLION)]}, {"rights": [act(1, "rights", ratio=1, price=10, underwritten=True)]}],
)
def test_shares_that_join_after_a_close_get_the_next_days_dividend(doubling):
    """Two shares of A fall by 2 each and bring 1.5 each: 29 of 30."""
    pair = Pair(GPR_2024, DIVIDEND, *doubling.get("rights", ()), facts=doubling.get("facts", ()), closes=FALL, days=2)
    assert pair.net(2) == pytest.approx(100 * 29 / 30)
