"""The 21 kinds of action in GPR's table, under both versions. See `pair` for the market."""

import pytest

from tests.engine.pair import GPR_2024, GPR_2025, Pair, act

# After its action on day 2, A closes at the given price. Each outcome is the level and the shares on day 3.
# A dividend of 2 leaves 1.5 after tax. 2024 adds it to a closing value of 18; 2025 takes it off an opening value of 20.
TAXED = (100 * 19.5 / 20, {"A": 1, "B": 1}), (100 * 18 / 18.5, {"A": 1, "B": 1})
# 2024 pays 1.2 shares of B, worth 12 for 10. 2025 moves A's own value into B.
EXCHANGED = (110, {"B": 2.2}), (100, {"B": 2})
# 2024 pays the 12 on offer. 2025 removes A at its last price.
BOUGHT = (110, {"B": 1}), (100, {"B": 1})


def neutral(**shares):
    return ((100, {"B": 1} | shares),) * 2


KINDS = {
    "1 cash dividend": (act(2, "dividend", amount=2), 8, TAXED),
    "2 special dividend": (act(2, "special_dividend", amount=2), 8, TAXED),
    "3 stock dividend": (act(2, "stock_dividend", ratio=0.25), 8, neutral(A=1.25)),
    "3 scrip dividend without cash": (act(2, "scrip_dividend", ratio=0.25), 8, neutral(A=1.25)),
    "3 scrip dividend with cash": (act(2, "scrip_dividend", ratio=0.25, amount=2), 8, TAXED),
    "4 optional dividend": (act(2, "optional_dividend", amount=2, ratio=0.25), 8, TAXED),
    "5 bonus dividend": (act(2, "bonus", ratio=0.25), 8, neutral(A=1.25)),
    "6 share split": (act(2, "split", ratio=2), 5, neutral(A=2)),
    "7 reverse split": (act(2, "reverse_split", ratio=0.1), 100, neutral(A=0.1)),
    "8 redenomination": (act(2, "redenomination", currency="USD", ratio=2), 20, neutral(A=1)),
    "9 merger": (act(2, "merger", ratio=1.2, other_id="B"), None, EXCHANGED),
    "10 demerger": (act(2, "demerger", ratio=0.2, other_id="C", price=10), 8, neutral(A=1, C=0.2)),
    "11 spin-off": (
        act(2, "spin_off", ratio=0.2, other_id="C", price=10),
        8,
        ((100, {"A": 1, "B": 1}), (100, {"A": 1, "B": 1, "C": 0.2})),
    ),
    "12 takeover": (act(2, "takeover", amount=12), None, BOUGHT),
    "13 acquisition": (act(2, "acquisition", ratio=1.2, other_id="C"), None, ((110, {"B": 1, "C": 1.2}), BOUGHT[1])),
    "14 bankruptcy": (act(2, "bankruptcy"), None, ((50, {"B": 1}), (100, {"B": 1}))),
    "15 change of listing": (act(2, "listing_change", mic="XAMS"), 10, neutral(A=1)),
    "16 suspension": (act(2, "suspension"), None, neutral(A=1)),
    "17 share conversion": (act(2, "conversion", ratio=4), 2.5, neutral(A=4)),
    # 2025 waits for the weekly update of the number of shares.
    "18 seasoned offering": (
        act(2, "seasoned_offering", ratio=0.1),
        10,
        ((100, {"A": 1.1, "B": 1}), (100, {"A": 1, "B": 1})),
    ),
    # (10 + 0.25 × 5) / 1.25 = 9
    "19 rights issue": (act(2, "rights", ratio=0.25, price=5, underwritten=True), 9, neutral(A=1.25)),
    "20 capital return": (act(2, "capital_return", amount=2), 8, neutral(A=1)),
    # (10 − 0.2 × 14) / 0.8 = 9
    "21 buy-back by tender": (act(2, "buyback", ratio=0.2, price=14), 9, neutral(A=0.8)),
    "21 buy-back at the close": (act(2, "buyback", ratio=0.2, price=10), 10, (neutral(A=0.8)[0], neutral(A=1)[1])),
    "21 buy-back in the market": (act(2, "buyback", ratio=0.2), 10, neutral(A=1)),
}


@pytest.mark.parametrize("version", [GPR_2024, GPR_2025])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_its_treatment(kind, version):
    action, close, outcomes = KINDS[kind]
    level, shares = outcomes[version == GPR_2025]
    pair = Pair(version, action, closes={"A": {2: close}}, days=3)
    assert (pair.net(1), pair.shares(1)) == (100, {"A": 1, "B": 1})
    assert (pair.net(3), pair.shares(3)) == (pytest.approx(level, rel=1e-10), shares)
