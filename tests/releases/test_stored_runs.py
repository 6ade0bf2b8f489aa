"""What a run stored is read by name, and compared with its replay by meaning."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import pytest

from indices.daily.details import DayDetail
from indices.daily.stored import alike
from indices.engine.results import Adjustment, Impact, Payment, Snapshot
from indices.engine.state import Holdings, State

DAY = date(2025, 3, 11)
PAID = Impact(1.0, 0.95, -50.0, 0.0, 0.0, Payment(5.0, 10.0, "EUR", 1.0, 0.0))
DETAIL = DayDetail(
    [Snapshot(DAY, "NR", "close", ["A"], [5.0], [90.0], ["EUR"], [1.0], [False], 0.95, 473.7)],
    [Adjustment(DAY, "main", "dividend", {"NR": PAID}, "A", "open", DAY, 5.0, 5.0, 100.0, 90.0)],
    {"DEC": (1.0, 0.05)},
)


def as_first_released():
    impacts = {"NR": [1.0, 0.95, -50.0, 0.0, 0.0, [5.0, 10.0, "EUR", 1.0, 0.0]]}
    return {
        "snapshots": [["2025-03-11", "NR", "close", ["A"], [5.0], [90.0], ["EUR"], [1.0], [False], 0.95, 473.7]],
        "adjustments": [["2025-03-11", "main", "dividend", impacts, "A", "open", "2025-03-11", 5.0, 5.0, 100.0, 90.0]],
        "exposures": {"DEC": [1.0, 0.05]},
    }


def test_details_are_stored_by_name_and_the_first_releases_lists_still_read():
    stored = DETAIL.to_json()
    assert stored["adjustments"][0]["impacts"]["NR"]["payment"]["amount"] == 10
    assert DayDetail.from_json(stored) == DayDetail.from_json(as_first_released()) == DETAIL
    assert DETAIL.matches(stored)
    assert DETAIL.matches(as_first_released())


def test_a_field_added_later_is_not_compared_wherever_it_stands():
    wider = NamedTuple("Wider", [("isins", list), *Snapshot.__annotations__.items()])
    replayed = DayDetail([wider(["FR01"], *DETAIL.snapshots[0])], DETAIL.adjustments, DETAIL.exposures)
    assert replayed.matches(as_first_released())

    @dataclass
    class Later(Holdings):
        notes: list = field(default_factory=list)

    assert alike(
        State(DAY, {"main": Holdings({"A": 5.0})}).to_json(), State(DAY, {"main": Later({"A": 5.0}, notes=[1])})
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda stored: stored["snapshots"][0].update(prices=[90.01]),
        lambda stored: stored["snapshots"][0].pop("divisor"),
        lambda stored: stored["snapshots"][0].update(unknown=1),
        lambda stored: stored["snapshots"].append(["too short"]),
        lambda stored: stored["adjustments"][0]["impacts"].clear(),
        lambda stored: stored["adjustments"][0]["impacts"]["NR"]["payment"].update(tax=0.1),
        lambda stored: stored["adjustments"][0].update(ex_date="2025-03-10"),
        lambda stored: stored.pop("exposures"),
    ],
)
def test_a_changed_or_missing_figure_is_a_difference(spoil):
    spoil(stored := DETAIL.to_json())
    assert not DETAIL.matches(stored)
