"""Families through time: their own reviews, new versions, new indices and the end of old ones."""

from dataclasses import replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal, localcontext

import pandas as pd
import pytest

from indices.engine.calculation import calculate, can_continue
from indices.engine.errors import DataError, RulebookError
from indices.engine.rounding import rounded_array
from tests.cases.running import backtest, rows_of
from tests.engine.property_market import BASE, FAMILIES, property_market, tables
from tests.engine.worlds import world

REVIEWS = {
    "gpr-sustainable": ["2024-12-20", "2025-03-21"],
    "euronext-reitsmarket": ["2024-12-04", "2025-01-06", "2025-02-05", "2025-03-05", "2025-04-03"],
    "solactive-gbs": ["2025-02-05"],  # that of 6 November selected before the base date
    "euronext-ieif": ["2025-03-21"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for kind, rows in tables().items():
        pd.DataFrame(rows).to_csv(folder / f"{kind}.csv", index=False)
    return folder


@pytest.mark.parametrize("family", FAMILIES)
def test_backtest_runs_a_shipped_familys_selection_through_history(family, folder, tmp_path):
    printed, _ = backtest(family, folder, "--from", BASE, "--out", tmp_path)
    assert len({row["index"] for row in printed}) == dict(zip(FAMILIES, [1, 10, 4, 2], strict=True))[family]
    reviews, compositions = (rows_of((tmp_path / name).read_text()) for name in ("reviews.csv", "compositions.csv"))
    assert sorted({row["effective"] for row in reviews}) == [str(BASE), *REVIEWS[family]]
    selected = {(row["effective"], row["basket"], row["id"]) for row in reviews if row["selected"] == "true"}
    # S64 is spun off while the review of GBS is under way.
    assert {(row["date"], row["basket"], row["id"]) for row in compositions if row["id"] != "S64"} <= selected
    assert not any(security == "S04" for day, _, security in selected if day > "2025-03")  # removed while suspended


def test_from_the_first_live_day_a_review_takes_a_decision():
    for live_from, last in ((date(2025, 3, 21), date(2024, 12, 20)), (date(2025, 3, 22), date(2025, 3, 21))):
        assert calculate(property_market("gpr-sustainable", live_from=live_from)).rebalances[-1].day == last


def test_gpr_changes_version_without_a_break_and_a_client_gets_all_16_decimals():
    result = calculate(property_market("gpr-sustainable"), snapshots_from=date(2025, 2, 28))
    published = {level.day: level.published for level in result.levels()}
    friday, monday, *later = result.snapshots[1:]
    assert (friday.day, monday.day, monday.basis) == (date(2025, 2, 28), date(2025, 3, 3), "open")
    assert published[friday.day].as_tuple().exponent == -6

    def by_a_client(snapshot):
        shares, prices, rates = (
            [Decimal(str(each)) for each in row] for row in (snapshot.shares, snapshot.prices, snapshot.fx)
        )
        divisor = Decimal(str(snapshot.divisor))
        assert min(each.as_tuple().exponent for each in [divisor, *(prices if snapshot.basis == "close" else [])]) >= -6
        main_rates = [
            rate * (100 if quoted == "GBX" else 1) for rate, quoted in zip(rates, snapshot.currencies, strict=True)
        ]
        assert all(rate == round(rate, 6) for rate in main_rates)
        with localcontext(prec=80):
            value = sum(held * price * rate for held, price, rate in zip(shares, prices, rates, strict=True))
            return (value / divisor).quantize(Decimal("1e-16"), ROUND_HALF_UP)

    assert float(by_a_client(monday)) == pytest.approx(friday.level, rel=1e-14)
    closes = [snapshot for snapshot in later if snapshot.basis == "close"]
    assert len(closes) == 40
    assert [str(published[each.day]) for each in closes] == [str(by_a_client(each)) for each in closes]


def test_prices_and_rates_round_half_up():
    numbers = pd.Series([1.0000005, 2.5000025, 1.00000049, 8.3456785, 1e13 + 0.5]).to_numpy()
    assert rounded_array(numbers, 6).tolist() == [1.000001, 2.500003, 1.0, 8.345679, 1e13 + 0.5]


def with_later_indices(seed, *added, dropped=()):
    first, second = world(seed).versions
    indices = [index for index in second["index"] if index["code"] not in dropped]
    return replace(world(seed), versions=[first, second | {"index": [*indices, *added]}])


def like(seed, code, /, **changes):
    return next(index for index in world(seed).versions[0]["index"] if index["code"] == code) | changes


@pytest.mark.parametrize("code", ["net", "dollars", "control"])
def test_an_index_that_a_version_launches_has_its_history_filled_in(code):
    before = calculate(world(1).market())
    market = with_later_indices(1, like(1, code, code="twin")).market()
    after = calculate(market)
    assert after.tracks.pop("twin") == before.tracks[code]
    assert after.tracks == before.tracks
    assert not can_continue(market.family, calculate(world(1).market(), until=date(2024, 4, 15)).state, ())


def test_a_version_that_looks_further_back_than_the_state_starts_from_the_base():
    state = calculate(world(1).market(), until=date(2024, 5, 7)).state
    for windows, continues in (([6], True), ([7], False)):
        launched = like(1, "control", code="new", windows=windows, base_date=date(2024, 5, 10))
        assert can_continue(with_later_indices(1, launched).market().family, state, ()) is continues


def test_an_index_that_a_version_drops_ends_the_day_before():
    changed = with_later_indices(1, dropped=["gross"])
    days = calculate(changed.market()).tracks["gross"].days
    assert days[-1] == max(day for day in changed.days if day < changed.versions[1]["effective_from"])


def test_a_terminated_index_takes_those_on_top_of_it_along_and_leaves_the_others():
    last, whole = date(2024, 4, 17), calculate(world(1).market())
    market = world(1).market(terminations={"net": last, "dollars": last})
    result = calculate(market)
    for code, track in result.tracks.items():
        assert track.days[-1] == (last if code in ("net", "control", "decrement", "dollars") else date(2024, 5, 10))
        assert track.levels == whole.tracks[code].levels[: len(track.days)]
    assert calculate(market, calculate(market, until=date(2024, 4, 22)).state).state == result.state


def test_too_little_history_for_a_volatility_is_refused():
    with pytest.raises(DataError, match=r"new needs 4\d levels of net"):
        calculate(with_later_indices(1, like(1, "control", code="new", windows=[40])).market())


def test_a_base_date_must_be_a_calculation_day():
    with pytest.raises(RulebookError, match="2024-04-06, is not a calculation day"):
        calculate(with_later_indices(1, like(1, "net", code="new", base_date=date(2024, 4, 6))).market())
