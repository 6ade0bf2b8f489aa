"""A type of action is defined once, and an incomplete one cannot be defined."""

from dataclasses import replace
from datetime import date
from importlib import reload

import pytest

from indices.engine.market import effects
from indices.engine.market.action_types import DISCRETIONARY, DISTRIBUTIONS, ENDINGS, ROUTINE, ActionType, fault_in
from indices.engine.market.actions import Action
from indices.engine.treatments import handlers

DAY, EARLIER = date(2025, 3, 11), date(2025, 3, 4)


def test_a_type_needs_a_listed_effect():
    with pytest.raises(TypeError, match="effect"):
        ActionType("gift")
    with pytest.raises(TypeError, match="listed in EFFECTS"):
        ActionType("gift", replace(effects.BONUS, name="gift"))


@pytest.mark.parametrize("change", [{"handler": ""}, {"wording": ""}, {"wording": {"subscribe": "It is taken up."}}])
def test_an_effect_needs_a_handler_and_wording_for_each_treatment(change):
    with pytest.raises(TypeError, match="needs a handler, and wording"):
        replace(effects.RIGHTS, **change)


def test_a_handler_that_does_not_exist_stops_the_import(monkeypatch):
    monkeypatch.setitem(effects.EFFECTS, "gift", replace(effects.BONUS, name="gift", handler="capital:give"))
    with pytest.raises(AttributeError, match="give"):
        reload(handlers)


def test_the_groups_of_types_follow_from_their_definitions():
    cash = {"dividend", "optional_dividend", "special_dividend", "capital_return", "scrip_dividend", "stock_dividend"}
    ends = {"merger", "takeover", "acquisition", "delisting", "nationalisation", "insolvency", "bankruptcy"}
    assert (cash, ends) == (DISTRIBUTIONS, ENDINGS)
    assert {"dividend", "optional_dividend", "shares", "free_float"} == ROUTINE
    assert {"inclusion", "removal", "shares", "free_float"} == DISCRETIONARY


def test_a_column_that_holds_several_terms_gives_each_only_to_its_own_type():
    update = Action(DAY, "A", "free_float").with_terms(free_float=0.4, reported_on=EARLIER)
    assert update == Action(DAY, "A", "free_float", ratio=0.4, original_date=EARLIER)
    assert (update.free_float, update.reported_on) == (0.4, EARLIER)
    assert (update.shares, update.dividend_date, update.suspended_since, update.rights_date) == (None,) * 4
    assert Action(DAY, "A", "split", ratio=0.4).free_float is None


@pytest.mark.parametrize(
    ("kind", "terms", "fault"),
    [
        ("dividend", {"amount": -1}, ("amount", "is below zero")),
        ("dividend_change", {"amount": -1, "original_date": EARLIER}, None),
        ("scrip_dividend", {}, ("amount", "is empty, but a scrip_dividend needs amount or ratio")),
        ("shares", {"amount": 0}, ("amount", "is not above zero")),
        ("inclusion", {"ratio": 1.5}, ("ratio", "is not a fraction from 0 to 1")),
        ("tender", {"ratio": 1, "price": 5}, ("ratio", "must be below 1 for a tender")),
        ("split", {"ratio": 0}, ("ratio", "is not above zero")),
        ("takeover", {"ratio": 0}, None),
        ("takeover", {"ratio": 2}, ("other_id", "is empty, but an offer in shares needs the acquirer")),
    ],
)
def test_each_term_has_its_limits(kind, terms, fault):
    assert fault_in(Action(DAY, "A", kind, **terms)) == fault
