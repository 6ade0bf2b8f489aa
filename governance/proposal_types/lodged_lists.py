"""A supervisor's list that waits for the selection day of its review. It is kept as an event of the audit trail."""

import json
from datetime import date
from typing import Any, Self

from governance.models import Document, Event
from governance.models.json_model import JsonModel
from indices.models import Family

LODGED, WITHDRAWN = "list.lodged", "list.withdrawn"
MOVED_BY = 10  # days at most that a closure moves a review, since no two scheduled reviews are so close


class LodgedList(JsonModel):
    basket: str
    selection: date
    effective: date
    ids: list[str]
    author: int
    rationale: str
    document: int | None = None
    waiver_ground: str = ""
    waiver_finding: str = ""

    @classmethod
    def of(cls, event: Event) -> Self:
        return cls.model_validate(json.loads(event.after or event.before))

    def is_for(self, basket: str, effective: date) -> bool:
        return self.basket == basket and abs((self.effective - effective).days) <= MOVED_BY

    def details(self) -> dict[str, Any]:
        """Return what its author gave for the draft of the review."""
        words = self.model_dump(include={"rationale", "waiver_ground", "waiver_finding"})
        return words | {"document": Document.objects.filter(pk=self.document or 0).first()}


def lodged_lists(family: Family) -> list[LodgedList]:
    """Return the last list that was lodged for each review, unless it has been withdrawn."""
    standing: list[LodgedList] = []
    for event in Event.objects.filter(code__in=[LODGED, WITHDRAWN], family=family).order_by("number"):
        listed = LodgedList.of(event)
        standing = [each for each in standing if not each.is_for(listed.basket, listed.effective)]
        standing += [listed] if event.code == LODGED else []
    return standing


def list_for(family: Family, basket: str, effective: date) -> LodgedList | None:
    return next((each for each in lodged_lists(family) if each.is_for(basket, effective)), None)
