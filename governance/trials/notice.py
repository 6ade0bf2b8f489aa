"""What a backtest cannot show about a rulebook's notice, since history needs none."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from governance.families.carrying_over import OF_A_COMPOSITION
from governance.workflow.notice import requirements_in
from governance.workflow.types import periods_of
from indices.engine.errors import Refusal
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.schedule import YEAR, review_dates
from indices.store.blocks import calendars


def doubts_about_notice(rules: Rulebook, today: date) -> Iterator[str]:
    """Yield a sentence for notice that is not set, and for each period that the coming year's reviews cannot give."""
    needed = requirements_in(periods_of(rules, *OF_A_COMPOSITION))
    for what, is_set in (("a rule change", rules.notice.rule_change), ("a new composition", needed)):
        if not is_set:
            yield f"The rulebook sets no notice of {what}, so one can take effect on the day of its announcement."
    family, by_rule = engine.Family([rules]), [each.name for each in rules.baskets if each.selection != "supplied"]
    with suppress(Refusal):  # a calendar may end within the year
        reviews = [dates for name in by_rule for dates in review_dates(family, calendars(), today, today + YEAR, name)]
        for each in needed:
            for dates in reviews:
                last_day, known = (
                    each.last_day(dates.effective),
                    dates.fixing if each.kind == "weights" else dates.selection,
                )
                if last_day < known:
                    yield (
                        f"The review of {dates.effective} cannot be given its notice. By {each} it must be announced "
                        f"by {last_day}, but is not known until {known}. Shorten the notice, or change the schedule."
                    )
                    break
