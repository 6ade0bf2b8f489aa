"""A decision must not be announced if the engine would then do nothing with it."""

from datetime import datetime
from math import isnan

from governance.errors import Invalid
from governance.wording.tables import named
from indices.daily.forward_view import ForwardView
from indices.engine.market.actions import Action
from indices.engine.market.effects import NONE
from indices.engine.market.events import event_of
from indices.models import Family


def check_applies(action: Action, family: Family, *, replaces_a_row: bool, now: datetime) -> None:
    """Refuse a decided action that would have no effect on the family, or that the engine could not apply."""
    view, rules = ForwardView.of(family, family.today(now)), family.version_on(action.ex_date).rulebook
    effect = event_of(action, rules).effect
    if action.type == "inclusion":
        if action.basket not in [basket.name for basket in rules.baskets]:
            raise Invalid("basket", f"Name the basket that it joins: {', '.join(each.name for each in rules.baskets)}.")
        _check_inclusion(action, view)
    elif effect is NONE and not replaces_a_row and action.type not in ("suspension", "resumption"):
        raise Invalid("type", f"Under this rulebook, {action} would change nothing.")
    elif "outsider" not in effect.applies_to and action.id not in _held_by(action, view):
        raise Invalid("security", f"{named(action.id)} is not a constituent, nor announced to join by then.")


def _check_inclusion(action: Action, view: ForwardView) -> None:
    if action.shares is None:
        raise Invalid("amount", "An inclusion needs its number of shares. “Include a company early” works them out.")
    holdings, market = view.state.baskets.get(action.basket or ""), view.market
    if holdings and action.id in holdings.shares:
        raise Invalid("security", f"{named(action.id)} is already a constituent.")
    if isnan(market.price(action.id, market.row(view.today))):
        raise Invalid("security", f"{named(action.id)} has no close in the last three months, so it cannot join.")


def _held_by(action: Action, view: ForwardView) -> set[str]:
    """Return the constituents, and the securities that may join before the action's ex-date."""
    market, last = view.market, view.head.day
    held = {security for holdings in view.state.baskets.values() for security in holdings.shares}
    coming = [each for each in market.actions if last < each.ex_date <= action.ex_date]
    held.update(security for each in market.decisions.compositions if last < each.effective for security in each.ids)
    held.update(each.id for each in coming if each.type == "inclusion")
    return held | {each.other_id for each in coming if each.other_id and each.id in held}
