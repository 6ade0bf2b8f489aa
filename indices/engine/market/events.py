"""Turns corporate actions into the events of one family, each with its effect and its treatment."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from indices.engine.calendars import add_months
from indices.engine.market.action_types import ACTION_TYPES, DISCRETIONARY, in_order
from indices.engine.market.actions import Action
from indices.engine.market.decisions import Decisions
from indices.engine.market.effects import EFFECTS, LEAVING, SETTINGS, Effect
from indices.engine.market.market_data import MarketData
from indices.engine.rules.family import ONE_DAY, Family
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.treatment import Suspension


@dataclass(slots=True)
class IndexEvent:
    action: Action
    kind: str  # the name of its effect
    treatment: str
    turn: int = 0  # below or above zero puts it before or after the other events of its ex-date

    @property
    def order(self) -> tuple[date, int, tuple[date, int, str, str]]:
        """The key that sorts events into the order in which they apply."""
        return self.action.ex_date, self.turn, in_order(self.action)

    @property
    def effect(self) -> Effect:
        return EFFECTS[self.kind]


def kind_of(action: Action, rules: Rulebook) -> str:
    """Return the name of the effect that an action has under a rulebook."""
    return ACTION_TYPES[action.type].effect_under(rules, action).name


def event_of(action: Action, rules: Rulebook) -> IndexEvent:
    """Return the action with its effect, and with the treatment that the committee or else the rulebook gives it."""
    if action.type == "dividend":  # nearly every action is one
        return IndexEvent(action, "dividend", action.treatment or rules.treatment.dividends)
    kind = kind_of(action, rules)
    by_rule = getattr(rules.treatment, SETTINGS[kind]) if kind in SETTINGS else ""
    if action.type == "demerger":
        by_rule = rules.treatment.demerger or by_rule
    # A timetabled update and the new shares of a rights issue belong to the close before, and so come first.
    is_first = action.original_date and (action.reported_on or action.rights_date)
    return IndexEvent(action, kind, action.treatment or by_rule, -3 if is_first else 0)


def actions_for(family: Family, data: MarketData, decisions: Decisions) -> list[Action]:
    """Return, in order, the market's actions, those decided for the family, and the removals after suspensions."""
    decided = decisions.actions_given(data.actions).values()
    replaced = {action.key for action in decided}
    actions = [
        action
        for action in data.actions
        if not (action.type in DISCRETIONARY and action.ex_date >= decisions.live_from)
        and not (replaced and action.key in replaced)
    ]
    actions += decided
    following = [*suspension_removals(family, actions, decisions.live_from)]
    return sorted(actions + following, key=in_order) if following or decisions.actions else actions


def suspension_removals(family: Family, actions: list[Action], live_from: date) -> Iterator[Action]:
    """Yield a removal for each suspension that, as far as is known, outlasts the rulebook's limit."""
    suspended = {action.id for action in actions if action.type == "suspension"}
    pending: dict[str, Action] = {}
    for action in sorted((each for each in actions if each.id in suspended), key=in_order):
        rules = family.in_force(action.ex_date)
        if action.type == "suspension" and (rule := rules.treatment.suspension):
            pending.setdefault(action.id, _removal(action, rule, live_from))
        elif action.id in pending and (action.type == "resumption" or kind_of(action, rules) in LEAVING):
            removal = pending.pop(action.id)
            if removal.ex_date < action.ex_date:
                yield removal
    yield from pending.values()


def _removal(suspension: Action, rule: Suspension, live_from: date) -> Action:
    limit = add_months(suspension.ex_date, rule.months)
    price = price_on_leaving(suspension, rule, limit, live_from)
    return Action(limit, suspension.id, "removal", price=price).with_terms(suspended_since=suspension.ex_date)


def is_timed_out(action: Action) -> bool:
    """Return True for a removal that follows from a long suspension."""
    return action.suspended_since is not None


def new_shares_of(rights: Action) -> Action:
    """Return the action that brings the new shares of a rights issue into the index.

    They count from the close of the ex-date if the issue is underwritten, and otherwise from their first day of
    trading.
    """
    counted = rights.ex_date if rights.underwritten else rights.first_trading
    assert counted is not None
    return rights.with_terms(ex_date=counted + ONE_DAY, rights_date=rights.ex_date)


def is_paid_later(action: Action, rules: Rulebook) -> bool:
    """Return True for an optional dividend that counts on its pay date, since its stock option was not yet set."""
    is_later = action.paid_on is not None and action.paid_on > action.ex_date
    return (
        is_later
        and action.type == "optional_dividend"
        and not action.ratio
        and rules.treatment.optional_dividend == "pay_date"
    )


def price_on_leaving(suspension: Action, rule: Suspension, day: date, live_from: date) -> float | None:
    """Return the price at which a suspension ends in a removal on `day`. None is the last price."""
    if rule.staff_price and suspension.price is not None and day < live_from:
        return suspension.price
    return 0.0 if rule.leaves_at == "zero" else None
