"""Early inclusions: tells staff which companies qualify, and drafts the inclusion that they propose."""

from datetime import date, datetime
from typing import Any

from django.contrib.auth.models import User

from governance.errors import Invalid
from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Proposal
from governance.proposal_types.treatments import EarlyInclusion, action_content
from governance.wording.tables import basket_named, named
from governance.workflow import proposals
from indices.daily.forward_view import ForwardView
from indices.engine.market.actions import Action
from indices.engine.reviews.inclusion import early_inclusion, early_inclusion_candidates
from indices.models import Family


def draft_inclusion(
    *, family: Family, basket: str, security: str, effective: date, actor: User, now: datetime, **details: Any
) -> Proposal:
    """Draft an early inclusion, with shares set at the last published close.

    `details` go to `proposals.draft`, whose roles and refusals apply. Also refuses an unknown basket, a constituent,
    and a company that fails the rulebook's tests.
    """
    view = ForwardView.of(family, family.today(now))
    if basket not in view.baskets(effective):
        raise Invalid("basket", f"{family} has no basket {basket!r} on {effective}.")
    amounts, day = view.amounts(basket), view.head.day
    if security in amounts:
        raise Invalid("security", f"{security} is already a constituent.")
    value = sum(amounts.values())
    line = early_inclusion(view.market_from(day), basket=basket, security=security, day=day, basket_value=value)
    action = Action(effective, security, "inclusion", announced=day, basket=basket)
    action = action.with_terms(shares=line.shares, free_float=line.free_float)
    return proposals.draft(
        family=family,
        kind=EarlyInclusion.name,
        title=f"{basket_named(view, basket)}: early inclusion of {named(security)}",
        effective=effective,
        content=action_content(action) | {"weight": line.weight, "reason": line.reason},
        actor=actor,
        now=now,
        **details,
    )


def flag_newcomers(view: ForwardView, now: datetime) -> None:
    """Alert staff to each company that qualifies for early inclusion, until it is proposed or no longer qualifies."""
    family, day, messages, unsearched = view.family, view.head.day, dict[str, str](), set[str]()
    for basket in view.baskets(day):
        if (rules := view.market.family.in_force(day).basket(basket)).early_inclusion:
            unsearched.add(basket)
            with item(basket, f"look for newcomers to {basket_named(view, basket)}"):
                messages |= _newcomers(view, basket, rules.lookback_months)
                unsearched.remove(basket)
    for topic, message in messages.items():
        alerts.raise_alert(topic, message, family=family, about=family, recurs=True, now=now)
    if not unsearched:
        alerts.resolve(f"newcomer/{family.code}/", but=messages, now=now)


def _newcomers(view: ForwardView, basket: str, months: int) -> dict[str, str]:
    """Return the topic and the message of an alert for each company that qualifies, and has not been proposed."""
    family, constituents, market = view.family, view.constituents(basket), view.market_looking_back(months)
    proposed = Proposal.objects.filter(
        family=family, effective__gte=view.head.day, status__in=[*Proposal.UNDER_WAY, Proposal.Status.ENACTED]
    )
    return {
        f"newcomer/{family.code}/{line.id}": (
            f"{named(line.id)} qualifies for early inclusion, at about {line.weight:.1%} of the index."
        )
        for line in early_inclusion_candidates(market, basket=basket, day=view.head.day, constituents=constituents)
        if not proposed.filter(topic=f"inclusion/{line.id}").exists()
    }
