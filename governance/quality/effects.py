"""What a data change would do to each index, for the person who confirms it."""

from dataclasses import dataclass, field
from datetime import date, datetime

from django.core.cache import cache

from governance.intake.reach import Reach, first_day_of, last_day_of
from governance.models import DataChange
from governance.wording.tables import TextTable, named, percent, table
from indices.daily.forward_view import HORIZON, ForwardView
from indices.daily.inputs import Inputs
from indices.daily.restatement import recalculate
from indices.engine.calendars import add_months
from indices.engine.errors import Refusal
from indices.engine.results import Result
from indices.engine.state import State
from indices.models import Family, Security
from indices.store.blocks import calendars
from indices.store.patches import Patch


@dataclass
class Effect:
    family: Family
    remarks: list[str] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    needed_from: date | None = None  # the first close that waits for the answer


def effects_of(change: DataChange, now: datetime) -> list[Effect]:
    """Calculate every family with and without the change, at the last known prices. Nothing is stored."""
    return [_effect(change, reach) for reach in Reach.of_all(now)]


def _effect(change: DataChange, reach: Reach) -> Effect:
    family, head = reach.family, reach.head
    if (needed := reach.needs_change_from(change)) is None:
        return Effect(family, ["It does not concern this family."])
    inputs = Inputs.current(family, max(reach.today, head.day))
    first = max(needed, family.rules().next_day(calendars(), head.day))

    def calculated() -> Effect:
        effect = Effect(family, needed_from=None if first == date.max else first)
        try:
            compare(effect, change, reach, inputs)
        except Refusal as refusal:
            effect.remarks.append(f"Its effect cannot be calculated. {refusal}")
        return effect

    key = f"effect/{change.pk}/{change.batch.token}/{head.pk}/{inputs.last_batch}/{inputs.last_ruling}/{first}"
    return cache.get_or_set(key, calculated)  # type: ignore[return-value]


def compare(effect: Effect, change: DataChange, reach: Reach, inputs: Inputs) -> Result:
    """Add the change's remarks and tables to `effect`, and return the calculation of the coming days with it."""
    head, since = reach.head, min(map(first_day_of, change.rows))
    if change.counts:
        without, changed = inputs.trying(Patch.back_to(change.batch_id - 1, change.kind, change.table)), inputs
    else:
        without, changed = inputs, inputs.trying(Patch(change.kind, change.table))
    published = restated = head.state
    if since <= head.day and not change.counts:
        restated = recalculate(inputs=changed, since=since).result.state
        effect.remarks.append("It reaches back to published days. If a level differs, the committee decides on that.")
    day = _day_of_effect(change, reach, changed)
    before, after = without.calculate(published, day), changed.calculate(restated, day)
    effect.remarks += _days_that_differ(before, after)
    levels = (
        [code, _basis_points(published, restated, code), _basis_points(before.state, after.state, code)]
        for code in before.tracks
    )
    columns = ["Index", f"Change on {head.day}, as published (bp)", f"Change on {day}, at the last prices (bp)"]
    effect.tables = _constituents(change, reach, before.state, after.state) + table("Levels", columns, levels)
    return after


def _day_of_effect(change: DataChange, reach: Reach, inputs: Inputs) -> date:
    """Return a calculation day by which all of the rows have taken effect."""
    days = [reach.head.day, reach.securities.get(change.subject, date.min)]
    for row in change.rows:
        day = last_day_of(row)
        rule = reach.rules.treatment.suspension if row.get("type") == "suspension" else None
        days.append(add_months(day, rule.months) if rule else day)
    if change.kind in ("taxes", "securities"):  # they may act only through the dividends that are known to be coming
        days.append(reach.today + HORIZON)
    day = max(days)
    # A closure may remove its own day, and a security may join only after a close.
    after = change.kind == "closures" or day in days[:2]
    return inputs.rules.next_day(calendars(), day if after else day - date.resolution)


def _days_that_differ(before: Result, after: Result) -> list[str]:
    old, new = ({day for track in each.tracks.values() for day in track.days} for each in (before, after))
    return [f"{day} {'becomes' if day in new else 'stops being'} a calculation day." for day in sorted(old ^ new)]


def _basis_points(before: State, after: State, code: str) -> str:
    old, new = before.recent.get(code), after.recent.get(code)
    return f"{(new[-1] / old[-1] - 1) * 10_000:+z,.2f}" if old and new else ""


def _constituents(change: DataChange, reach: Reach, before: State, after: State) -> list[TextTable]:
    """List the constituents that the rows are about, and any others that would join or leave."""
    securities = Security.objects.all()
    if change.kind == "taxes":
        securities = securities.filter(country__in=[row["country"] for row in change.rows])
    else:
        securities = securities.filter(**{"mic" if change.kind == "closures" else "code": change.subject})
    about, view, lines = (
        set(securities.values_list("code", flat=True)),
        ForwardView(reach.family, reach.head, reach.today),
        [],
    )
    for basket in view.baskets(reach.head.day):
        old, new, today = before.baskets[basket], after.baskets[basket], view.constituents(basket)
        for security in sorted((old.shares.keys() ^ new.shares.keys()) | (about & new.shares.keys())):
            if security not in new.shares:
                outcome = "Leaves" if security in today else "Does not stay"
            elif security not in old.shares:
                outcome = "Stays, and does not leave" if security in today else "Joins"
            elif security in new.frozen or security in new.insolvent:
                outcome = "Stays until the next rebalance"
            elif change.kind == "actions" and (factor := new.shares[security] / old.shares[security]) != 1:
                outcome = f"Stays, with {factor:,.4g} times the shares"
            else:
                outcome = "Stays" if security in today else "Joins, as decided"
            lines.append(
                [named(security), basket, percent(today[security].weight) if security in today else "", outcome]
            )
    return table("Constituents", ["Company", "Basket", "Weight today", "With this change"], lines)
