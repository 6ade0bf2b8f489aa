"""The official levels of a family that another administrator ran until now."""

from datetime import date, datetime
from decimal import Decimal

import pandas as pd
from django.db import transaction

from governance.models import Trial
from governance.workflow.enactment import ADOPTION, enact_changes, revoke
from indices.engine.errors import DataError
from indices.engine.rules import family as engine
from indices.models import Family, Ruling, Run
from indices.reconciliation import official_levels
from indices.rulings import PendingChange, lock, official_change
from indices.store.blocks import StoredTables, calendars

UNNAMED = "the previous administrator"


def official_changes(rules: engine.Family, table: pd.DataFrame, before: date) -> list[PendingChange]:
    """Return the rulings that take over the loaded official levels of the days before `before`.

    Refuses a rulebook whose calculation begins after the base date of an index that has none. Refuses a last
    level from which ours cannot go on, which would otherwise stop the first live day after the history is fixed.
    """
    indices = {index.code: index for version in rules.as_written for index in version.indices}
    table = table[table["date"] < pd.Timestamp(before)]
    official, start = official_levels(table, indices), rules.as_written[0].calculated_from
    for index in indices.values():
        if start and index.base_date < start and index.code not in official:
            raise DataError(
                f"The calculation begins on {start}, after the base date of {index.code}: load its official levels, "
                "or give it a later base date."
            )
    changes = []
    for code, levels in official.items():
        if rules.next_day(calendars(), (last := max(levels)) - engine.ONE_DAY) != last:
            raise DataError(
                f"The last official level of {code} is of {last}, which is not a calculation day: undo its batch, "
                "and load the file without that day."
            )
        sources = table["source"][table["index"].str.upper() == code.upper()].dropna().unique()
        # A spreadsheet drops trailing zeros, which the index publishes.
        figures = {day: level + Decimal(0).scaleb(-indices[code].decimals) for day, level in levels.items()}
        changes.append(official_change(code, figures, ", ".join(sources)[:200] or UNNAMED))
    return changes


@transaction.atomic
def take_over_official_levels(*, family: Family, now: datetime) -> None:
    """Make the loaded official levels the history of an adopted family.

    It does nothing once a level is published. A trial keeps the levels with which it was approved to go live.
    """
    lock(family)
    if Run.objects.head(family) or not was_adopted(family) or Trial.objects.filter(family=family).exists():
        return
    changes = {
        each.subject: each for each in official_changes(family.rules(), StoredTables()["official"], family.live_from)
    }
    for ruling in family.rulings.standing().filter(kind=Ruling.Kind.OFFICIAL):
        if ruling.subject in changes and changes[ruling.subject].content == ruling.content:
            del changes[ruling.subject]
        else:
            revoke(ruling=ruling, authority=ADOPTION, actor=None, now=now)
    enact_changes(family=family, changes=changes.values(), actor=None, now=now)


def was_adopted(family: Family) -> bool:
    """Return False for a family that a committee launched, which had no life before."""
    return family.versions()[0].authority == ADOPTION
