"""The coming dividends and announced corporate actions of a family's constituents."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

from governance.wording.actions import treatment_in_words
from indices.engine.errors import Refusal
from indices.models import Security
from portal.files.days import FamilyDay, NotPublished


class ActionRow(TypedDict):
    date: date
    counts_on: date
    ex_date: date
    id: str
    name: str
    type: str
    amount: float | None
    currency: str
    ratio: float | None
    price: float | None
    other_id: str
    treatment: str
    explanation: str
    announcement: int | None


def action_rows(published: FamilyDay) -> Iterator[ActionRow]:
    try:
        coming = [each for each in published.prospect.actions() if each.is_public] if published.prospect else []
    except Refusal:  # its message may name an action that has not been announced
        raise NotPublished(f"The actions after {published.day} are not available yet: ask again later.") from None
    securities = Security.objects.in_bulk({each.event.action.id for each in coming}, field_name="code")
    for day, event, _, announcement in coming:
        action, security = event.action, securities[event.action.id]
        yield ActionRow(
            date=published.day,
            counts_on=day,
            ex_date=action.ex_date,
            id=action.id,
            name=security.name,
            type=action.type,
            amount=action.amount,
            currency=action.currency or security.currency,
            ratio=action.ratio,
            price=action.price,
            other_id=action.other_id or "",
            treatment=event.treatment,
            explanation=treatment_in_words(event),
            announcement=announcement,
        )
