"""A review that was announced before the adoption keeps the notice that the previous administrator gave."""

from datetime import date, timedelta

from governance.errors import Invalid
from governance.families.taking_over import was_adopted
from governance.workflow.notice import Requirement, requirements_in
from governance.workflow.types import periods_of
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family

OF_A_SELECTION = ("review", "inclusion", "removal")
LONGEST = timedelta(days=100)  # from the adoption to a review that carries over


def _needed(rules: Rulebook) -> list[Requirement]:
    return requirements_in(periods_of(rules, *OF_A_SELECTION))


def check_announced(rules: Rulebook, effective: date, announced_on: date, adopted_on: date) -> None:
    """Refuse an announcement that came after the adoption, or too late for the rulebook's notice."""
    if announced_on > adopted_on:
        raise Invalid("announced_on", f"The previous administrator cannot have announced it after {adopted_on}.")
    if effective > adopted_on + LONGEST:
        raise Invalid("announced_on", f"Only what takes effect by {adopted_on + LONGEST} can carry over.")
    for each in _needed(rules):
        if (earliest := each.earliest(announced_on)) > effective:
            raise Invalid(
                "announced_on",
                f"Announced on {announced_on}, a composition takes effect on {earliest} at the earliest, by {each}, "
                f"and not on {effective}.",
            )


def presumed_announcement(family: Family, effective: date) -> date | None:
    """Return the last day on which a scheduled review could be announced, if that was before the adoption."""
    last_day = min((each.last_day(effective) for each in _needed(family.version_on(effective).rulebook)), default=None)
    is_past = last_day and last_day < family.live_from and effective <= family.live_from + LONGEST
    return last_day if is_past and was_adopted(family) else None
