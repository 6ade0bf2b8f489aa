"""Members that come, go or move between reviews. See `pair` for the market."""

import pytest

from indices.engine.errors import ReviewError
from tests.engine.pair import FAMILIES, GBS, GPR_2024, GPR_2025, IEIF, INELIGIBLE, MILLION, REITSMARKET, Pair, act, fact

BOTH = {"A": 1, "B": 1}


def last_day(pair):
    return max(day for day in range(16) if "A" in pair.shares(day))


@pytest.mark.parametrize(
    ("family", "terms", "expected"),
    [
        (REITSMARKET, {"amount": 12}, 3),
        (REITSMARKET, {"ratio": 1, "other_id": "B"}, 3),
        (IEIF, {"amount": 12}, 7),
        (IEIF, {"ratio": 1, "other_id": "B"}, 3),
        (IEIF, {"ratio": 0.75, "amount": 2.5, "other_id": "B"}, 3),
        (IEIF, {"ratio": 0.75, "amount": 2.51, "other_id": "B"}, 7),
        (GPR_2025, {"amount": 12}, 12),
    ],
)
def test_a_target_leaves_by_the_dates_of_the_offer(family, terms, expected):
    """One full day after day 2; in cash under IEIF, four days before day 11; without such a rule, by its ex-date."""
    assert last_day(Pair(family, act(13, "takeover", unconditional=2, offer_close=11, **terms))) == expected


@pytest.mark.parametrize(("unconditional", "expected"), [(4, 5), (4.5, 5), (5, 6)])
def test_the_full_day_after_the_offer_is_a_business_day(unconditional, expected):
    assert last_day(Pair(REITSMARKET, act(1, "takeover", amount=12, unconditional=unconditional))) == expected


@pytest.mark.parametrize(("announced", "expected", "acquirer"), [(None, 3, 1.75), (0, 7, 1), (1, 3, 1.75)])
def test_a_mixed_offer_is_valued_once_and_later_prices_do_not_move_its_day(announced, expected, acquirer):
    dates = {"unconditional": 2, "offer_close": 11} | ({} if announced is None else {"announced": announced})
    offer = act(13, "takeover", ratio=0.75, amount=2.5, other_id="B", **dates)
    pair = Pair(IEIF, offer, closes={"B": {0: 9, 1: 10, 4: 5}})
    assert (last_day(pair), pair.shares(15)) == (expected, {"B": acquirer})


@pytest.mark.parametrize("family", [REITSMARKET, IEIF])
@pytest.mark.parametrize(("c", "level", "shares"), [({}, 110, {"B": 1, "C": 1.2}), (INELIGIBLE, 100, {"B": 1})])
def test_only_an_eligible_acquirer_replaces_its_target(family, c, level, shares):
    pair = Pair(family, act(2, "merger", ratio=1.2, other_id="C"), c=c)
    assert (pair.net(2), pair.shares(2)) == (pytest.approx(level), shares)


@pytest.mark.parametrize(
    ("family", "left", "stays"), [(GPR_2024, 0.15, True), (GPR_2024, 0.149, False), (GPR_2025, 0.15, False)]
)
def test_a_target_with_enough_free_float_stays_by_gpr_5_15(family, left, stays):
    pair = Pair(
        family, act(2, "acquisition", amount=10, remaining_float=left), facts=[fact(2, free_float=left)], days=30
    )
    assert ("A" not in pair.market.ended(pair.day(2))) is stays
    assert [pair.shares(day).get("A") for day in (2, 30)] == ([1, 0.3] if stays else [None, None])


@pytest.mark.parametrize("family", [GPR_2024, GPR_2025, REITSMARKET, IEIF])
@pytest.mark.parametrize("eligible", [True, False])
def test_an_ineligible_child_leaves_after_its_first_close(family, eligible):
    """Half a share, estimated at 4, first trades at 6 on day 4: the value goes from 20 to 21. Later it doubles."""
    closes = {"A": {2: 8}, "C": {-40: None, 4: 6, 5: 12}}
    child = act(2, "demerger", ratio=0.5, other_id="C", price=4)
    pair = Pair(family, child, closes=closes, c={} if eligible else INELIGIBLE, facts=[fact(-1, "C", shares=1e9)])
    assert [pair.net(day) for day in (2, 3, 4, 5)] == pytest.approx([100, 100, 105, 120 if eligible else 105])
    assert (pair.shares(4), pair.shares(5)) == (BOTH | {"C": 0.5}, BOTH | ({"C": 0.5} if eligible else {}))


def test_a_child_without_an_estimate_is_worth_nothing_until_it_trades():
    closes = {"A": {2: 8}, "C": {1: 4, 2: None, 3: 4}}
    pair = Pair(GBS, act(2, "spin_off", ratio=0.5, other_id="C"), closes=closes)
    assert [pair.price(2), pair.price(3)] == pytest.approx([90, 100])


def test_shares_of_another_member_add_to_its_holding():
    pair = Pair(GBS, act(2, "spin_off", ratio=0.2, other_id="B", price=10), closes={"A": {2: 8}})
    assert (pair.price(2), pair.shares(2)) == (pytest.approx(100), {"A": 1, "B": 1.2})


@pytest.mark.parametrize("family", FAMILIES)
def test_a_nationalisation_is_a_delisting(family):
    """Out at the compensation of 6; GBS instead holds it at that day's close of 8."""
    pair = Pair(family, act(2, "nationalisation", price=6), closes={"A": {2: 8, 3: 1}})
    assert (pair.net(3), pair.shares(3)) == (
        (pytest.approx(90), BOTH) if family == GBS else (pytest.approx(80), {"B": 1})
    )


@pytest.mark.parametrize(("mic", "shares"), [("XLON", BOTH), ("XLUX", {"B": 1})])
def test_a_listing_that_moves_off_gprs_exchanges_leaves_at_its_last_close(mic, shares):
    pair = Pair(GPR_2024, act(2, "listing_change", mic=mic))
    assert (pair.net(2), pair.shares(2)) == (pytest.approx(100), shares)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_new_quote_currency_moves_no_level(family):
    """10 euros become 20 dollars, first without a close. Then a dividend of 4 is in dollars: 1.5 euros after tax."""
    moved = act(2, "listing_change", mic="XNYS", currency="USD")
    pair = Pair(family, moved, act(5, "dividend", amount=4), closes={"A": {2: None, 3: 20, 4: 22, 5: None}})
    paid = 105 * 19 / 19.5 if family in (GPR_2025, GBS) else 102.5
    assert [pair.net(day) for day in (2, 3, 4, 5)] == pytest.approx([100, 100, 105, paid])


def test_a_set_rate_that_is_not_the_markets_is_neutral():
    pair = Pair(IEIF, act(2, "redenomination", currency="USD", ratio=3), closes={"A": {2: 30, 3: 32}})
    assert [pair.price(2), pair.price(3)] == pytest.approx([100, 100 * 26 / 25])


def test_a_new_ticker_changes_nothing():
    pair = Pair(GBS, act(2, "ticker_change", ticker="AAA"))
    assert (pair.result.adjustments, pair.shares(2)) == ([], BOTH)


@pytest.mark.parametrize(("millions", "joins"), [(8.17, True), (8.16, False)])
def test_early_inclusion_takes_two_percent_of_the_universe(millions, joins):
    """8.17 / 408.17 is just above 2%. Its weight is capped at 15%: 20 × 15 / 85 at a price of 10."""
    included = act(2, "inclusion", "C"), {"facts": [fact(0, "C", shares=millions * MILLION)], "closes": {"C": {2: 12}}}
    if joins:
        pair = Pair(IEIF, included[0], **included[1])
        assert (pair.price(2), pair.shares(2)["C"]) == pytest.approx((103, 2 * 15 / 85))
    else:
        with pytest.raises(ReviewError, match="C does not qualify for early inclusion"):
            Pair(IEIF, included[0], **included[1])


def test_an_inclusion_in_the_market_data_binds_neither_a_live_day_nor_a_family_without_the_rule():
    assert Pair(IEIF, act(2, "inclusion", "C"), live_from=2).shares(2) == BOTH
    assert Pair(GBS, act(2, "inclusion", "C")).shares(2) == BOTH


def test_a_decided_inclusion_joins_the_basket_that_it_names():
    decided = act(2, "inclusion", "C", amount=MILLION / 2, ratio=0.4, basket="conviction")
    pair = Pair(REITSMARKET, decided=[decided], live_from=1)
    baskets = pair.result.state.baskets
    assert (pair.price(2), pair.shares(2)) == (pytest.approx(100), BOTH | {"C": 0.5})
    assert (baskets["conviction"].free_floats["C"].value, "C" in baskets["balanced"].shares) == (0.4, False)


@pytest.mark.parametrize(
    ("action", "millions"),
    [
        (act(1, "split", "C", ratio=2), 1),  # the shares were set at that day's close
        (act(2, "split", "C", ratio=2), 2),
        (act(3, "bonus", "C", ratio=0.5), 1.5),
        (act(4, "split", "C", ratio=2), 2),  # once, as a member
        (act(3, "delisting", "C"), None),
    ],
)
def test_a_decided_inclusion_follows_what_happens_before_it_joins(action, millions):
    decided = act(4, "inclusion", "C", amount=MILLION, ratio=0.5, announced=1, basket="main")
    assert Pair(IEIF, action, decided=[decided], live_from=1).shares(4).get("C") == millions


def test_a_decided_treatment_replaces_the_rulebooks():
    offer = act(2, "takeover", amount=12)
    assert Pair(IEIF, offer).price(2) == pytest.approx(100)
    assert Pair(IEIF, offer, decided=[offer | {"treatment": "offer"}]).price(2) == pytest.approx(110)


@pytest.mark.parametrize("family", [GPR_2024, IEIF])
def test_a_company_that_buys_and_is_bought_on_one_day_passes_both_on(family):
    chain = act(2, "merger", "B", ratio=1, other_id="A"), act(2, "merger", ratio=1, other_id="C")
    pair = Pair(family, *chain, closes={"C": {4: 11}}, days=4)
    assert (pair.shares(4), pair.net(4)) == ({"C": 2}, pytest.approx(110))
