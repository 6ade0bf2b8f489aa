"""A review that was announced before the adoption keeps the notice that the previous administrator gave."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.db.models import QuerySet

from governance.errors import Invalid
from governance.families.taking_over import was_adopted
from governance.models import Trial
from governance.workflow.enactment import ADOPTION
from governance.workflow.notice import requirements_in
from governance.workflow.types import periods_of
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.schedule import ReviewDates
from indices.models import Family, Ruling

OF_A_COMPOSITION = ("review", "inclusion", "removal", "weights")
LONGEST = timedelta(days=100)  # from the adoption to a review that carries over


def can_carry_over(family: Family, effective: date) -> bool:
    """Return True if the family had a previous administrator, who may have announced something for this day.

    A family that was launched here had none, and nor had a trial that went live without a second person.
    """
    was_designed_here = Trial.objects.filter(family=family, asked_by=None)
    return effective <= family.live_from + LONGEST and was_adopted(family) and not was_designed_here.exists()


def carried_compositions(family: Family) -> QuerySet[Ruling]:
    """Return the compositions that came with the adoption and had yet to take effect."""
    rulings = family.rulings.standing().filter(kind=Ruling.Kind.COMPOSITION)
    return rulings.filter(authority=ADOPTION, effective__gte=family.live_from)


def check_announced(
    rules: Rulebook, effective: date, announced_on: date, adopted_on: date, kinds: Sequence[str] = OF_A_COMPOSITION
) -> None:
    """Refuse an announcement that came after the adoption, or too late for the rulebook's notice."""
    if announced_on > adopted_on:
        raise Invalid("announced_on", f"The previous administrator cannot have announced it after {adopted_on}.")
    if effective > adopted_on + LONGEST:
        raise Invalid("announced_on", f"Only what takes effect by {adopted_on + LONGEST} can carry over.")
    for each in requirements_in(periods_of(rules, *kinds)):
        if (earliest := each.earliest(announced_on)) > effective:
            raise Invalid(
                "announced_on",
                f"Announced on {announced_on}, a composition takes effect on {earliest} at the earliest, by {each}, "
                f"and not on {effective}.",
            )


def presumed_announcement(family: Family, dates: ReviewDates, kinds: list[str]) -> date | None:
    """Return the last day on which a scheduled review could be given these `kinds` of notice.

    Return None unless that day lay between its selection and the adoption, when it was the previous administrator's.
    """
    needed = requirements_in(periods_of(family.version_on(dates.effective).rulebook, *kinds))
    last_day = min((each.last_day(dates.effective) for each in needed), default=date.max)
    is_theirs = dates.selection <= last_day < family.live_from and can_carry_over(family, dates.effective)
    return last_day if is_theirs else None
