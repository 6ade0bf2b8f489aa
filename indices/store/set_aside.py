"""Late rows that a family's live days leave out until its committee has decided on them.

Each late batch is set aside by a ruling, and let in by revoking it. So a run's last ruling says what it left out.
"""

from datetime import date

import pandas as pd
from django.db.models import QuerySet

from indices.models import Batch, Family, Ruling
from indices.rulings import PendingChange
from indices.store.keys import records_of, table_of
from indices.store.patches import Patch

# A late rate belongs to its own day. These kinds also say how later days are calculated.
LASTING = frozenset({"securities", "taxes", "actions", "facts", "holders"})


def set_aside_change(batch: Batch, keys: pd.DataFrame, day: date) -> PendingChange:
    """Return the ruling by which the rows with these keys stay as they were before the batch."""
    content = {"batch": batch.pk, "kind": batch.kind, "keys": records_of(keys)}
    return PendingChange(Ruling.Kind.SET_ASIDE, f"batch {batch.pk}", day, content)


def standing_for(family: Family, last_ruling: int | None = None) -> QuerySet[Ruling]:
    return family.rulings.standing(last_ruling).filter(kind=Ruling.Kind.SET_ASIDE)


def patches_for(family: Family, last_ruling: int) -> list[Patch]:
    """Return the patches that undo the rows set aside, the newest batch first."""
    contents = sorted((each.content for each in standing_for(family, last_ruling)), key=lambda each: -each["batch"])
    return [Patch.back_to(each["batch"] - 1, each["kind"], table_of(each["kind"], each["keys"])) for each in contents]
