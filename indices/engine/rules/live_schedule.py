"""What a backtest cannot show about a schedule: a live review must be known in time to be approved and announced."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from indices.engine.calendars import Calendars, add_months
from indices.engine.errors import DataError, RulebookError
from indices.engine.rules.family import ONE_DAY, Family
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.schedule import ReviewDates, review_dates

OF_A_SELECTION = ("review", "inclusion", "removal")  # the kinds of notice, beside that of the weights


class Obstacle(NamedTuple):
    basket: str
    day: date  # on which the review is to take effect, or the first of its month if that cannot be worked out
    cause: str  # "days", "selection", "fixing", or a kind of notice
    words: str


def why_not_live(rules: Rulebook, calendars: Calendars, first: date, before: Rulebook | None = None) -> list[str]:
    """Say why the reviews of the year from `first` cannot run live, with one example of each cause for each basket.

    What stands in the way of the same review under the version `before` is left out.
    """
    known = {each[:3] for each in _obstacles(before, calendars, first)} if before else set()
    found: dict[tuple[str, str], str] = {}
    for each in _obstacles(rules, calendars, first):
        if each[:3] not in known:
            found.setdefault((each.basket, each.cause), each.words)
    return [*dict.fromkeys(found.values())]


def known_too_late(rules: Rulebook, calendars: Calendars, basket: str, dates: ReviewDates) -> Obstacle | None:
    """Return the obstacle to a review whose constituents or shares are not known before it is to take effect."""
    for step, day, what in (("selection", dates.selection, "constituents"), ("fixing", dates.fixing, "shares")):
        close, published = _close_for(rules, calendars, day)
        if close >= dates.effective or published > dates.effective:
            words = (
                f"{_named(rules, basket, dates)} cannot run live. Its {what} must be announced before it takes effect, "
                f"but are not known until the close of {close} is published. Put the {step} day earlier."
            )
            return Obstacle(basket, dates.effective, step, words)
    return None


def _obstacles(rules: Rulebook, calendars: Calendars, first: date) -> Iterator[Obstacle]:
    family = Family([rules])
    for basket in (each.name for each in rules.baskets if each.selection != "supplied"):
        for months in range(13):
            month = add_months(first.replace(day=1), months)
            try:
                found = _in_month(family, calendars, basket, month, first)
            except RulebookError as error:
                found = [Obstacle(basket, month, "days", str(error))]
            yield from found


def _in_month(family: Family, calendars: Calendars, basket: str, month: date, first: date) -> list[Obstacle]:
    """Judge a month's reviews from `first` on. Beyond the end of a calendar, those of a year earlier stand in."""
    rules = family.versions[0]
    for start in (max(month, first), add_months(month, -12)):
        try:
            reviews = review_dates(family, calendars, start, add_months(start.replace(day=1), 1) - ONE_DAY, basket)
            return [each for dates in reviews for each in _of_review(rules, calendars, basket, dates)]
        except DataError:
            continue
    return []


def _of_review(rules: Rulebook, calendars: Calendars, basket: str, dates: ReviewDates) -> Iterator[Obstacle]:
    if obstacle := known_too_late(rules, calendars, basket, dates):
        yield obstacle
        return
    for kind in ("review", "weights") if rules.reweights(basket, dates) else (*OF_A_SELECTION, "weights"):
        if period := rules.notice.period(kind):
            last_day = period.latest_announcement(dates.effective, calendars)
            _, known = _close_for(rules, calendars, dates.fixing if kind == "weights" else dates.selection)
            if last_day < known:
                source = f"clause {period.clause}" if period.clause else "the rulebook"
                words = (
                    f"{_named(rules, basket, dates)} cannot be given its notice. By {source} ({kind}: {period}) "
                    f"it must be announced by {last_day}, but is not known until {known}. "
                    "Shorten the notice, or change the schedule."
                )
                yield Obstacle(basket, dates.effective, kind, words)


def _close_for(rules: Rulebook, calendars: Calendars, day: date) -> tuple[date, date]:
    """Return the close that a step of `day` waits for, which on a holiday is the next, and when that is published."""
    close = calendars.get(rules.calendar).on_or_after(day)
    return close, rules.publication.local_date(rules.publication.due(close))


def _named(rules: Rulebook, basket: str, dates: ReviewDates) -> str:
    return f"The review of {dates.effective}" + (f" of the basket {basket}" if len(rules.baskets) > 1 else "")
