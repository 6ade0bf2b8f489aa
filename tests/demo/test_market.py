from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from stdnum import isin

from indices.engine.calculation import calculate
from indices.engine.market.action_types import ACTION_TYPES
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.intake import read_folder
from indices.rulebooks import load_family, shipped_families
from indices.synthetic import arrivals_on, csv_of, tables_arriving, tables_until, write_folder

pytestmark = pytest.mark.slow
TODAY = date(2026, 6, 30)


@pytest.fixture(scope="module")
def tables():
    return tables_until(TODAY)


@pytest.fixture(scope="module")
def results(tables):
    data = MarketData(tables)
    return {code: calculate(Market(load_family(code), data, TODAY)) for code in shipped_families()}


@pytest.mark.parametrize("day", [date(2008, 9, 1), date(2025, 9, 2)])  # the last before a further year is drawn
def test_later_days_change_nothing_that_has_arrived(tables, day):
    rest = tables_arriving(after=arrivals_on(day)[-1], until=arrivals_on(TODAY)[-1])
    for kind, earlier in tables_until(day).items():
        assert csv_of(earlier) == csv_of(tables[kind][: len(earlier)]), kind
        assert len(earlier) + len(rest.get(kind, ())) == len(tables[kind])


def test_another_seed_gives_another_market():
    first, second = (tables_until(date(2002, 1, 31), seed=seed)["prices"]["close"] for seed in (1, 2))
    assert (first != second).mean() > 0.99


def test_the_reader_takes_the_files_without_a_warning(tables, tmp_path):
    write_folder(tables, tmp_path)
    warnings = []
    read = read_folder(tmp_path, warn=warnings.append)
    assert warnings == []
    assert {kind: len(read[kind]) for kind in tables} == {kind: len(table) for kind, table in tables.items()}


def test_identifiers_are_unique_and_valid(tables):
    securities = tables["securities"]
    assert all(securities[name].is_unique for name in ("id", "name", "ticker", "isin"))
    assert all(isin.is_valid(code) and code.startswith("XSSYN") for code in securities["isin"])


def test_exchanges_keep_their_holidays(tables):
    prices = tables["prices"].merge(tables["securities"], on="id")
    assert set(prices[prices["date"] == "2025-12-25"]["mic"]) == {"XTKS"}
    assert "XNYS" not in set(prices[prices["date"] == "2025-11-27"]["mic"])


@pytest.mark.parametrize("day", [date(2026, 1, 14), date(2026, 3, 18), date(2026, 6, 17)])  # March: clocks differ
def test_each_family_has_all_of_its_closes_when_it_publishes(tables, results, day):
    prices = tables["prices"]
    traded = set(prices[prices["date"] == str(day)]["id"])
    for code, result in results.items():
        due = load_family(code).in_force(day).publication.due(day)
        arrived = tables_arriving(after=datetime(day.year, day.month, day.day, tzinfo=UTC), until=due)["prices"]
        members = {security for review in result.reviews for security in review.ids}
        assert members & traded
        assert members & traded <= set(arrived["id"])


def test_american_closes_do_not_arrive_before_their_market_has_closed(tables):
    day = datetime(2026, 1, 14, tzinfo=UTC)
    arrived = tables_arriving(after=day, until=day + timedelta(hours=21))["prices"]
    assert set(arrived.merge(tables["securities"], on="id")["country"]).isdisjoint({"US", "CA"})


def test_actions_are_known_weeks_ahead(tables):
    actions = tables["actions"]
    coming = actions[actions["ex_date"] > str(TODAY + timedelta(days=14))]
    assert "dividend" in set(coming["type"])
    assert len(set(coming["type"])) > 1
    assert (actions["announced"] <= str(TODAY)).all()


def test_prices_reflect_the_actions(tables):
    closes = tables["prices"].pivot(index="date", columns="id", values="close").ffill()
    moves = closes / closes.shift()
    actions = tables["actions"][tables["actions"]["ex_date"] <= str(TODAY)]

    def surprises(kind, expected):
        rows = actions[actions["type"] == kind].itertuples()
        cum = closes.shift()
        return pd.Series(moves.at[a.ex_date, a.id] / expected(a, cum.at[a.ex_date, a.id]) - 1 for a in rows)

    assert abs(surprises("dividend", lambda a, p: 1 - a.amount / p).mean()) < 0.001
    for kind, expected in {
        "split": lambda a, p: 1 / a.ratio,
        "reverse_split": lambda a, p: 1 / a.ratio,
        "bonus": lambda a, p: 1 / (1 + a.ratio),
        "rights": lambda a, p: (1 + a.ratio * a.price / p) / (1 + a.ratio),
        "tender": lambda a, p: (1 - a.ratio * a.price / p) / (1 - a.ratio),
        "spin_off": lambda a, p: 1 - a.ratio * a.price / p,
    }.items():
        assert abs(surprises(kind, expected).mean()) < 0.02, kind


def test_there_is_every_type_of_action_but_the_removal_that_only_a_committee_decides(tables):
    assert set(tables["actions"]["type"]) == ACTION_TYPES.keys() - {"removal", "other_rights"}


def test_suspensions_resume_or_end_and_one_is_under_way(tables):
    actions = tables["actions"][tables["actions"]["ex_date"] <= str(TODAY)].sort_values("ex_date")
    actions = actions[actions["type"].isin(["suspension", "resumption", "delisting"])]
    sequels = actions.groupby("id")["type"].shift(-1)[actions["type"] == "suspension"]
    assert set(sequels.fillna("under way")) == {"resumption", "delisting", "under way"}


def test_all_17_indices_run_from_their_base_dates_by_their_own_rules(results):
    spans = {code: (track.days[0], track.days[-1]) for each in results.values() for code, track in each.tracks.items()}
    indices = [index for code in results for index in load_family(code).versions[-1].indices]
    assert spans == {index.code: (index.base_date, TODAY) for index in indices}
    assert len(spans) == 17
    assert [warning for each in results.values() for review in each.reviews for warning in review.warnings] == []


@pytest.mark.parametrize("code", shipped_families())
def test_members_meet_each_treatment(results, code):
    expected = {"dividend", "special_dividend", "capital_return", "dividend_change", "stock_dividend", "split", "bonus"}
    expected |= {"rights", "spin_off", "merger", "takeover", "delisting", "removal", "redenomination"}
    expected |= {
        "euronext-ieif": {"inclusion", "ineligible"},
        "euronext-reitsmarket": {"tender"},
        "gpr-sustainable": {"tender", "shares", "free_float", "seasoned_offering"},
    }.get(code, set())
    seen = {adjustment.cause for adjustment in results[code].adjustments}
    assert expected - seen == set()
    assert seen & {"insolvency", "bankruptcy"}


def test_risk_control_bites_in_stressed_spells_and_hardly_in_calm_ones(results):
    weights = [weight for weight, _rate in results["euronext-reitsmarket"].tracks["GB12C"].exposures.values()]
    assert np.quantile(weights, 0.05) < 0.6
    assert np.quantile(weights, 0.9) == 1
