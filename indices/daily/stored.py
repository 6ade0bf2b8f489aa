"""How a run's state and details are written to JSON, read back, and compared with a replay.

Every record is stored with the names of its fields, so a field with a default can be added anywhere. Release 0.1.0
wrote some records as bare lists, whose names are given here.
"""

from dataclasses import fields, is_dataclass
from datetime import date
from math import isclose
from typing import Any

from indices.engine.results import Adjustment, Impact, Payment, Snapshot
from indices.engine.state import Constituent, Count, Entitlement, Holdings, IndexState, State

# Logarithms may differ in their last bit between machines. Published figures must match to the digit.
TOLERANCE = 1e-12

# The fields that every stored run has, in the order of release 0.1.0. These lists never change.
_FIRST_FIELDS: dict[type, list[str]] = {
    record: names.split()
    for record, names in {
        Snapshot: "day code basis ids shares prices currencies fx carried divisor level",
        Adjustment: "day basket cause impacts security treatment ex_date shares_before shares_after price_before "
        "price_after",
        Impact: "divisor_before divisor_after neutral gain cash payment",
        Payment: "shares amount currency fx tax",
        State: "day baskets standings recent trimmed",
        Holdings: "shares prices frozen insolvent on_probation outstanding free_floats entitlements scale under_review",
        IndexState: "level divisor value basis",
        Count: "value as_of",
        Entitlement: "ex_date kind units currency",
        Constituent: "weight free_float",
    }.items()
}
_RETIRED_FIELDS: dict[type, set[str]] = {Count: {"superseded"}}  # stored by release 0.1.0, and never read


def with_names(detail: dict[str, Any], *, is_new: bool = False) -> dict[str, Any]:
    """Return a day's details with each bare list turned into a mapping by field name.

    With `is_new`, the lists come from today's classes. Otherwise they are as release 0.1.0 stored them.
    """

    def named(record: Any, row: Any) -> Any:
        names = record._fields if is_new else _FIRST_FIELDS[record]
        return dict(zip(names, row, strict=True)) if isinstance(row, list) else row

    def impact(row: Any) -> Any:
        return (row := named(Impact, row)) | {"payment": named(Payment, row["payment"])}

    def adjustment(row: Any) -> Any:
        impacts = (row := named(Adjustment, row))["impacts"]
        return row | {"impacts": {code: impact(each) for code, each in impacts.items()}}

    snapshots = {"snapshots": [named(Snapshot, row) for row in detail["snapshots"]]} if "snapshots" in detail else {}
    return detail | snapshots | {"adjustments": list(map(adjustment, detail["adjustments"]))}


def alike(stored: Any, replayed: Any) -> bool:
    """Return True if stored JSON says the same as the replayed object.

    Fields are matched by name. One that was added after the run was stored is not compared.
    """
    if stored == replayed:
        return True
    if names := _field_names(replayed):
        if isinstance(stored, dict) and (retired := _RETIRED_FIELDS.get(type(replayed))):
            stored = {name: value for name, value in stored.items() if name not in retired}
        return (
            isinstance(stored, dict)
            and set(_FIRST_FIELDS.get(type(replayed), ())) <= stored.keys() <= set(names)
            and all(alike(value, getattr(replayed, name)) for name, value in stored.items())
        )
    if isinstance(stored, dict) and isinstance(replayed, dict):
        keyed = {str(key): value for key, value in replayed.items()}
        return stored.keys() == keyed.keys() and all(alike(stored[key], keyed[key]) for key in stored)
    if isinstance(stored, list) and isinstance(replayed, list | tuple):
        return len(stored) == len(replayed) and all(map(alike, stored, replayed))
    if isinstance(replayed, date):
        return stored == replayed.isoformat()
    # PostgreSQL spells 1.5e22 out, and it comes back as an integer.
    return type(stored) in (int, float) and isinstance(replayed, float) and isclose(stored, replayed, rel_tol=TOLERANCE)


def _field_names(value: object) -> tuple[str, ...]:
    return tuple(each.name for each in fields(value)) if is_dataclass(value) else getattr(value, "_fields", ())
