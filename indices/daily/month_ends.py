"""A hedge counts the days to its month's end. A closure that is loaded later must not move a published level."""

from datetime import date
from functools import cache

from indices.engine.calendars import add_months
from indices.engine.levels.hedging import last_day_of_month
from indices.engine.rules import family as engine
from indices.engine.rules.definitions import Hedged
from indices.engine.rules.family import ONE_DAY
from indices.models import Block, Family
from indices.store.blocks import calendars


def month_ends_as_published(family: Family, rules: engine.Family, last_batch: int, since: date) -> dict[date, date]:
    """Return the published days from `since` on that counted to another end of their month, each with that end.

    A closure of a day that has been published is left out: it is late data, and goes to a correction.
    """
    if not any(type(index) is Hedged for version in rules.versions for index in version.indices):
        return {}
    blocks = Block.objects.filter(kind="closures", batch__lte=last_batch)
    if not (loads := sorted(set(blocks.values_list("batch", flat=True)))):
        return {}
    runs = family.runs.published().filter(revision=0, last_batch__lt=loads[-1], day__gte=since).order_by("day")
    # For each run: its first and last day, and the last batch of closures that it saw.
    seen = [
        (first, last, max((each for each in loads if each <= batch), default=0))
        for first, last, batch in runs.values_list("first_day", "day", "last_batch")
    ]
    found, now, then = {}, calendars(last_batch), cache(calendars)
    # Only the month that was under way when a closure came can have been counted differently.
    for month in set({load: last.replace(day=1) for _, last, load in seen}.values()):
        days = {
            day: load
            for first, last, load in seen
            for day in _days(max(first, month), min(last, add_months(month, 1) - ONE_DAY))
        }
        for day, load in days.items():
            name = rules.in_force(day).calendar
            was, end = (last_day_of_month(each.get(name), day) for each in (then(load), now))
            if was != end and not (end < was and was in days):
                found[day] = was
    return found


def _days(first: date, last: date) -> list[date]:
    return [first + count * ONE_DAY for count in range((last - first).days + 1)]
