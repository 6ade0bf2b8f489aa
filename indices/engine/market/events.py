"""Actions as one family treats them: each becomes an event of a basic kind, under its rulebook's treatment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from indices.engine.calendars import add_months
from indices.engine.market.actions import MERGERS, Action, in_order
from indices.engine.market.decisions import Decisions
from indices.engine.market.market_data import MarketData
from indices.engine.rules.family import ONE_DAY, Family
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.treatment import Suspension

CASH = frozenset({"dividend", "special_dividend", "capital_return"})
LEAVING = frozenset({"merger", "delisting", "insolvency", "removal"})
RESCALING = frozenset({"split", "bonus"})  # more or fewer shares, and no value changes hands
# A close from before one of these no longer describes the security.
REPRICING = CASH | {"merger", "delisting", "insolvency", "spin_off", "rights", "tender", "bonus", "split", "currency"}
# Someone chose these. Market data may carry them for history, but on a live day they take a decision.
DISCRETIONARY = frozenset({"inclusion", "removal", "shares", "free_float"})

_SAME_AS = {
    **dict.fromkeys(MERGERS, "merger"),
    "nationalisation": "delisting",
    "bankruptcy": "insolvency",
    "optional_dividend": "dividend",
    "reverse_split": "split",
    "conversion": "split",
    "demerger": "spin_off",
    "redenomination": "currency",
}
# The key of [treatment] that governs each kind.
SETTINGS = {
    **{kind: kind for kind in ("merger", "delisting", "insolvency", "spin_off", "rights", "tender")},
    **dict.fromkeys((*CASH, "dividend_change"), "dividends"),
}


@dataclass(slots=True)
class IndexEvent:
    action: Action
    kind: str
    treatment: str


def kind_of(action: Action, rules: Rulebook) -> str:
    """The basic kind that an action comes to under a rulebook; "none" if it changes nothing."""
    treatment = rules.treatment
    match action.type:
        case kind if kind in CASH:  # nearly all of them
            return kind
        case "scrip_dividend" if action.amount is not None:
            return "dividend"
        case "scrip_dividend" | "stock_dividend":
            as_cash = {"cash": True, "bonus": False, "bonus_if_dilutive": action.dilutive is False}
            return "dividend" if as_cash[treatment.stock_dividend] else "bonus"
        case "buyback":
            return "none" if action.price is None else "tender"
        case "seasoned_offering":
            return "issue" if rules.updates.shares and rules.updates.shares.every == "day" else "none"
        case "shares" | "free_float" if getattr(rules.updates, action.type) is None:
            return "none"
        case "listing_change" if treatment.exchanges is not None and action.mic not in treatment.exchanges:
            return "delisting"
        case "listing_change":
            return "currency" if action.currency else "none"
        case "ticker_change" | "suspension" | "resumption":
            return "none"
        case "merger" | "takeover" | "acquisition" if not action.treatment and action.remaining_float is not None:
            floor = treatment.target_stays_from_float
            return "none" if floor is not None and action.remaining_float >= floor else "merger"
    return _SAME_AS.get(action.type, action.type)


def event_of(action: Action, rules: Rulebook) -> IndexEvent:
    kind = kind_of(action, rules)
    by_rule = getattr(rules.treatment, SETTINGS[kind]) if kind in SETTINGS else ""
    if action.type == "demerger":
        by_rule = rules.treatment.demerger or by_rule
    return IndexEvent(action, kind, action.treatment or by_rule)


def actions_for(family: Family, data: MarketData, decisions: Decisions) -> list[Action]:
    """The market's actions, those decided for the family, and those that follow from them by its rules; in order."""
    replaced = {action.key for action in decisions.actions}
    actions = [
        action
        for action in data.actions
        if not (action.type in DISCRETIONARY and action.ex_date >= decisions.live_from)
        and not (replaced and action.key in replaced)
    ]
    actions += decisions.actions
    following = [*suspension_removals(family, actions, decisions.live_from)]
    return sorted(actions + following, key=in_order) if following or decisions.actions else actions


def suspension_removals(family: Family, actions: list[Action], live_from: date) -> Iterator[Action]:
    """A removal for each suspension that outlasts the rulebook's limit, as far as is known."""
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
    limit, price = add_months(suspension.ex_date, rule.months), 0.0 if rule.leaves_at == "zero" else None
    if rule.staff_price and suspension.price is not None and limit < live_from:
        price = suspension.price
    return Action(limit, suspension.id, "removal", price=price, original_date=suspension.ex_date)


def is_timed_out(action: Action) -> bool:
    """Whether it is a removal that follows from a suspension by rule."""
    return action.type == "removal" and action.original_date is not None


def new_shares_of(rights: Action) -> Action:
    """The new shares of a rights issue count from the close of the ex-date if underwritten, else of their first day.

    Without either, they come with the next update of the number of shares.
    """
    counted = rights.ex_date if rights.underwritten else rights.first_trading
    assert counted is not None
    return replace(rights, ex_date=counted + ONE_DAY, original_date=rights.ex_date)
