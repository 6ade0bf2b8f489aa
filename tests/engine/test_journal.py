"""The journal of a calculation gives back every day's baskets, to the last bit."""

from datetime import date

import pytest

from indices.daily.record import RunRecord
from indices.engine.calculation import calculate
from indices.engine.levels.journal import snapshots_on
from tests.engine.property_market import FAMILIES, property_market
from tests.engine.worlds import world


@pytest.mark.parametrize("source", [*FAMILIES, *range(8)])
def test_the_journal_gives_the_same_baskets_as_the_calculation(source):
    market = property_market(source) if source in FAMILIES else world(source).market()
    expected = calculate(market, snapshots_from=date.min).snapshots
    days = sorted({each.day for each in expected})
    first = calculate(market, until=days[len(days) // 2], journal=True)
    found = []
    for result in (first, calculate(market, first.state, journal=True)):
        record = RunRecord.from_bytes(RunRecord.of(result).to_bytes())
        assert record.adjustments == result.adjustments
        found += [each for day in days for each in snapshots_on(record.journal, market.data, day, record.levels)]
    assert sorted(found) == sorted(expected)
