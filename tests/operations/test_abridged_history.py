"""A review reads old prices only where they can matter, and still chooses as a backtest does."""

from datetime import date

import numpy as np
import pytest

from indices.daily.inputs import Inputs
from indices.engine.rules.schedule import ReviewDates
from indices.engine.treatments.coming import conduct_review
from tests.governance.test_reviews import BY_RULE
from tests.office import RULEBOOK, Office, weekdays

FIRST, QUIET_FROM, LAST = date(2024, 9, 2), date(2024, 10, 1), date(2025, 3, 7)
ACTIONS = """ex_date,id,type,amount,ratio,price
2024-10-01,GONE,takeover,100,,
2024-10-15,PLAIN,dividend,20,,
2024-10-15,QUIET,dividend,20,,
2024-10-16,QUIET,split,,2,
2024-10-15,DEAR,rights,,1,150
2024-10-15,CHEAP,rights,,1,50
2024-10-15,HALTED,suspension,,,
2024-10-17,HALTED,dividend,30,,
"""
# Each had ten shares, and closes at 100. QUIET has not traded since September, and HALTED's vendor repeats its close.
# Nobody takes up rights at 150, which only the close before them can show.
VALUES = {
    "CHEAP": 20 * 100,
    "DEAR": 10 * 100,
    "HALTED": 10 * (100 - 30),
    "PLAIN": 10 * 100,
    "QUIET": 20 * (100 - 20) / 2,
}
IDS = [*VALUES, "GONE"]


def test_a_review_from_recent_prices_equals_one_from_all(db):
    office = Office()
    office.load("securities", "id,name,currency,country\n" + "".join(f"{each},{each},EUR,FR\n" for each in IDS))
    office.load("facts", "date,id,shares,score\n" + "".join(f"{FIRST},{each},10,9\n" for each in IDS))
    traded = (
        (day, each)
        for day in weekdays(FIRST, LAST)
        for each in IDS
        if each not in ("QUIET", "GONE") or day < QUIET_FROM
    )
    office.load("prices", "date,id,close\n" + "".join(f"{day},{each},100\n" for day, each in traded))
    office.load("actions", ACTIONS)
    rulebook = RULEBOOK.replace('selection = "supplied"', BY_RULE)
    family = office.adopt(rulebook.replace("[treatment]", '[treatment]\nshare_counts = "estimated"'))

    inputs = Inputs.current(family, LAST)
    abridged, whole = inputs.market_from(LAST, LAST), inputs.whole_market(LAST)
    assert [each for each in IDS if np.isnan(abridged.price(each, abridged.row(FIRST)))] == ["PLAIN", "GONE"]
    short, full = (
        conduct_review(market, basket="main", dates=ReviewDates(LAST, LAST, LAST), constituents={})
        for market in (abridged, whole)
    )
    assert (short.lines, short.warnings) == (full.lines, full.warnings)
    total = sum(VALUES.values())
    assert {line.id: line.weight * total for line in short.lines} == pytest.approx(VALUES | {"GONE": 0})
