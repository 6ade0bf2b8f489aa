"""What a corporate action would do to each family, for the person who is entering it. Nothing is stored."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import pandas as pd

from governance.intake.entries import file_of_action
from governance.intake.loading import read
from governance.intake.reach import Reach, first_day_of, last_day_of
from governance.intake.withholding import sort_rows
from governance.models import DataChange
from governance.quality.effects import Effect, compare
from governance.wording.actions import treatment_in_words
from governance.wording.tables import figure, named, table
from indices.daily.forward_view import HORIZON
from indices.daily.inputs import Inputs
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from indices.engine.market.events import event_of
from indices.models import Batch, Family, Ruling
from indices.rulings import actions_in
from indices.store.keys import records_of


def preview_action(*, action: Action, now: datetime) -> dict[str, Any]:
    """Return the warnings about an action, and its effect on each family that it concerns.

    Refuses what `enter_action` would refuse.
    """
    reading = read(file_of_action(action))
    rows = reading.accept()
    waits = ["It counts only once a second member of staff has confirmed it."]
    return {
        "warnings": reading.warnings + (waits if sort_rows("actions", rows, now).waiting else []),
        "effects": [_effect(action, rows, reach) for reach in _concerned(action, now)],
    }


def treatments_of(action: Action, now: datetime) -> list[tuple[Family, str]]:
    """Return in words how each family that holds the security today treats the action."""
    return [] if action.cancelled else [(each.family, _treatment(action, each)) for each in _concerned(action, now)]


def _concerned(action: Action, now: datetime) -> list[Reach]:
    return [reach for reach in Reach.of_all(now) if reach.securities.keys() & {action.id, action.other_id}]


def _treatment(action: Action, reach: Reach) -> str:
    rulings = reach.family.rulings.standing().filter(kind=Ruling.Kind.ACTION, subject=action.id)
    decided = [each.treatment for ruling in rulings for each in actions_in(ruling) if each.key == action.key]
    rules = reach.family.version_on(action.ex_date).rulebook
    words = treatment_in_words(event_of(replace(action, treatment=decided[-1] if decided else None), rules))
    return f"By decision: {words}" if decided else words


def _effect(action: Action, rows: pd.DataFrame, reach: Reach) -> Effect:
    effect, head, (row,) = Effect(reach.family, [_treatment(action, reach)]), reach.head, records_of(rows)
    if first_day_of(row) < head.day - HORIZON:  # to calculate all of that again would take too long here
        effect.remarks.append("It reaches far back into published days. If a level differs, the committee decides.")
        return effect
    if last_day_of(row) > head.day + HORIZON:
        effect.remarks.append(f"It is more than {HORIZON.days} days ahead, so its figures are not calculated yet.")
        return effect
    change = DataChange(batch=Batch(kind="actions"), subject=action.id, rows=[row])
    try:
        result = compare(effect, change, reach, Inputs.current(reach.family, max(reach.today, head.day)))
    except Refusal as refusal:
        effect.remarks.append(f"It could not be applied as it stands. {refusal}")
        return effect
    adjustments = (
        [
            named(each.security),
            each.basket,
            _from_to(each.shares_before, each.shares_after),
            _from_to(each.price_before, each.price_after),
        ]
        for each in result.adjustments
        if each.ex_date == action.ex_date
        and each.cause == action.type
        and each.security in (action.id, action.other_id)
    )
    effect.tables += table("Adjustments, at the last prices", ["Company", "Basket", "Shares", "Price"], adjustments)
    return effect


def _from_to(before: float | None, after: float | None) -> str:
    old, new = (figure(round(each, 2) if each and each >= 1000 else each) for each in (before, after))
    return new if before in (None, after) else f"{old} → {new}"
