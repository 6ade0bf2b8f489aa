"""Pairs and triples of events around a review: the index earns what a fund earns, and the review keeps its limits."""

import os
from collections import Counter
from itertools import product

import pytest

from indices.engine.calculation import calculate
from tests.engine.fund import Fund
from tests.engine.pair import FAMILIES, GBS, GPR_2024, GPR_2025, IEIF, REITSMARKET
from tests.engine.scenarios import Scenario

SEEDS = range(int(os.environ.get("FUND_SEEDS", "8")))
ONCE_WRONG = [(GPR_2024, 28), (GPR_2024, 176), (REITSMARKET, 13)]
INDICES = {
    GPR_2024: {"main": "GPTMSREG"},
    GPR_2025: {"main": "GPTMSREG"},
    REITSMARKET: {"conviction": "ERGCN", "balanced": "ERGBN"},
    GBS: {"main": "SOLREITG"},
    IEIF: {"main": "REITEN"},
}
NOISE = 1e-9


@pytest.mark.parametrize(("family", "seed"), sorted({*product(FAMILIES, SEEDS), *ONCE_WRONG}))
def test_the_index_earns_what_a_holder_does(family, seed):
    scenario = Scenario(family, seed)
    print(scenario)
    result = calculate(scenario.market(), itemised=False)
    for basket, code in INDICES[family].items():
        first, review = (each for each in result.reviews if each.basket == basket)
        check_limits(scenario, review)
        levels = result.tracks[code].levels
        growths = fund_growths(scenario, first, review)
        for day, growth, before, level in zip(scenario.days[1:], growths, levels[:-1], levels[1:], strict=True):
            # GPR 2025 rounds an adjusted price to six decimals.
            assert level / before == pytest.approx(growth, abs=1e-7 if family == GPR_2025 else NOISE), day.date


def shares_of(review):
    return zip(review.ids, review.weighted.shares.tolist(), strict=True)


def fund_growths(scenario, first, review):
    """A second fund holds the selection on paper, and from the fixing day the final shares. The first copies it."""
    family, coming = scenario.family, None
    fund = Fund(family, shares_of(first), scenario.days[0])
    for day in scenario.days[1:]:
        yield fund.live_through(day)
        if coming:
            coming.live_through(day)
        if day.date == scenario.selection:
            coming, constituents = Fund(family, dict.fromkeys(review.first_chosen, 1.0), day), set(fund.shares)
        if day.date == scenario.fixing:
            expected = set(coming.survivors())
            if day.suspended and "A" not in constituents:  # it is never added
                expected.discard("A")
            elif day.suspended and family == GPR_2024 and "A" in fund.shares:  # 5.11
                expected.add("A")
            assert set(review.ids) == expected
            if family != REITSMARKET:
                assert review.weighted.outstanding == pytest.approx([day.counts[name] for name in review.ids])
            waiting, coming = coming.on_probation, Fund(family, shares_of(review), day)
            coming.on_probation = waiting
        if day.date == scenario.effective:
            fund, coming = rebalanced(fund, coming, day), None
        fund.follow_share_counts(day)
        if coming and family == GPR_2024:  # the updates of 2025 need notice, so they wait for the rebalance
            coming.follow_share_counts(day)


def rebalanced(old, new, day):
    new.shares, new.fixed, new.to_freeze, new.insolvent = new.survivors(), {}, set(), False
    if day.suspended and "A" not in old.shares:  # it is never added
        new.shares.pop("A", None)
    elif day.suspended and old.family == GPR_2024:  # 5.11: it keeps its weight
        new.shares.pop("A", None)
        others = old.value(day.closes) - old.value(day.closes, "A")
        new.shares["A"] = old.shares["A"] * new.value(day.closes) / others
        new.basis["A"], new.diluted_on = old.basis["A"], old.diluted_on | new.diluted_on
    return new


def check_limits(scenario, review):
    day = next(each for each in scenario.days if each.date == scenario.fixing)
    values = {name: shares * day.closes[name] for name, shares in shares_of(review)}
    weights = {name: value / sum(values.values()) for name, value in values.items()}
    if scenario.family == REITSMARKET:
        regions = Counter(name[0] if name[0] in "UJ" else "E" for name in weights)
        if review.basket == "balanced":
            assert regions == {"U": 20, "E": 10, "J": 10}
        assert len(weights) == {"conviction": 30, "balanced": 40}[review.basket]
        assert min(regions[each] for each in "UEJ") >= 3
        assert max(weights.values()) == pytest.approx(min(weights.values()), rel=1e-4)  # in whole shares
    elif scenario.family == IEIF:
        assert max(weights.values()) <= 0.15 + NOISE
    elif scenario.family != GBS:
        if scenario.family == GPR_2024 and day.suspended:  # 5.11 wins
            weights.pop("A", None)
        assert max(weights.values()) <= 0.10 + NOISE
        assert sum(weight for weight in weights.values() if weight > 0.05 + NOISE) <= 0.40 + NOISE
        assert all(abs(weight - scenario.parent_weights[name]) <= 0.01 + NOISE for name, weight in weights.items())
