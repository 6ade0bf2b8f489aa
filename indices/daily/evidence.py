"""Collects what the checks of a live day need beyond the engine's own inputs."""

from datetime import date

from indices.checks import Evidence
from indices.checks.dividends import LOOK_BACK
from indices.engine.market.action_types import DISTRIBUTIONS
from indices.engine.market.market import Market
from indices.engine.market.market_data import actions_in
from indices.engine.rules.family import ONE_DAY
from indices.models import CorporateAction
from indices.store.vendors import comparison_tables, replaced_actions


def evidence_for(market: Market, day: date, last_batch: int) -> Evidence:
    """Return the past dividends of those who pay on the day, the rows that later files replaced, and second sources."""
    first = market.dates[market.row(day) - 1] + ONE_DAY  # an ex-date may fall on a holiday
    events = market.events.get(market.row(day), ())
    paying = {event.action.id for event in events if event.effect.pays_cash or event.action.dividend_date}
    known = {action.key for action in market.actions if action.id in paying}
    past = CorporateAction.objects.filter(
        security__code__in=paying,
        type__in=DISTRIBUTIONS,
        ex_date__range=(day - LOOK_BACK, first - ONE_DAY),
        cancelled=False,
    )
    earlier = [action for row in past.order_by("ex_date") if (action := row.action).key not in known]
    replaced = actions_in(replaced_actions(first, day, last_batch))
    return Evidence(earlier, replaced, comparison_tables(first, day, last_batch))
