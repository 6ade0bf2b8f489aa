"""What a backtest cannot show about a rulebook's notice, since history needs none."""

from collections.abc import Iterator
from datetime import date

from governance.families.carrying_over import OF_A_COMPOSITION
from governance.workflow.notice import requirements_in
from governance.workflow.types import periods_of
from indices.engine.rules.live_schedule import why_not_live
from indices.engine.rules.rulebook import Rulebook
from indices.store.blocks import calendars


def doubts_about_notice(rules: Rulebook, today: date) -> Iterator[str]:
    """Yield a sentence for notice that is not set, and for what keeps the coming year's reviews from running live."""
    needed = requirements_in(periods_of(rules, *OF_A_COMPOSITION))
    for what, is_set in (("a rule change", rules.notice.rule_change), ("a new composition", needed)):
        if not is_set:
            yield f"The rulebook sets no notice of {what}, so one can take effect on the day of its announcement."
    yield from why_not_live(rules, calendars(), max(today, rules.effective_from))
