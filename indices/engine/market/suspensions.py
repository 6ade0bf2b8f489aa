"""Suspensions that are running, so that people hear of a removal well before it happens."""

from dataclasses import dataclass
from datetime import date

from indices.engine.market.events import is_timed_out, suspension_removals
from indices.engine.market.market import Market
from indices.engine.market.status import Status
from indices.engine.rules.family import ONE_DAY


@dataclass(frozen=True)
class OpenSuspension:
    id: str
    since: date
    resume_by: date  # the last day on which a resumption keeps it in the index
    removal_day: date  # the calculation day at whose opening it leaves otherwise
    price: float | None  # None is its last price

    def __str__(self) -> str:
        price = "its last price" if self.price is None else f"{self.price:g}" if self.price else "zero"
        return (
            f"{self.id} has been suspended since {self.since}: unless it resumes by {self.resume_by}, "
            f"it leaves at {price} when {self.removal_day} opens."
        )


def open_suspensions(market: Market, day: date) -> list[OpenSuspension]:
    """Return every security's running suspension on `day`, with the nearest removal first."""
    family, found = market.family, []
    suspended = {action.id for action in market.actions if action.type == "suspension"}
    known = [each for each in market.actions if each.id in suspended and each.ex_date <= day and not is_timed_out(each)]
    for removal in suspension_removals(family, known, market.decisions.live_from):
        removal_day = family.next_day(market.calendars, removal.ex_date - ONE_DAY)
        if removal.suspended_since and removal_day > day and market.status(removal.id, day).status != Status.FROZEN:
            found.append(
                OpenSuspension(removal.id, removal.suspended_since, removal.ex_date, removal_day, removal.price)
            )
    return sorted(found, key=lambda each: (each.removal_day, each.id))
