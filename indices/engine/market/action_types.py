"""Every type of corporate action, defined once. The reader, the forms, the engine and the notices all read this."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from datetime import date

from indices.engine.market import effects
from indices.engine.market.actions import Action
from indices.engine.market.effects import EFFECTS, Effect
from indices.engine.rules.rulebook import Rulebook


@dataclass(frozen=True)
class Term:
    """A figure of an action, the column of the actions file that holds it, and the values that it may have."""

    column: str
    limits: tuple[tuple[Callable[[float], bool], str], ...] = ()  # each a test, and the fault if it fails
    alternative: str = ""  # a column that may be filled in instead


_NOT_NEGATIVE = (lambda value: value >= 0), "is below zero"
_POSITIVE = (lambda value: value > 0), "is not above zero"
_FRACTION = (lambda value: 0 <= value <= 1), "is not a fraction from 0 to 1"
_BELOW_ONE = (lambda value: value < 1), "must be below 1 for a {type}"

AMOUNT = Term("amount", (_NOT_NEGATIVE,))  # cash for each share
AMOUNT_OR_RATIO = Term("amount", (_NOT_NEGATIVE,), alternative="ratio")
DIFFERENCE = Term("amount")  # by which a dividend changes
SHARES = Term("amount", (_NOT_NEGATIVE, _POSITIVE))  # read as `Action.shares`
PRICE = Term("price", (_NOT_NEGATIVE,))
RATIO = Term("ratio", (_POSITIVE,))  # shares for each share held
RATIO_BELOW_ONE = Term("ratio", (_POSITIVE, _BELOW_ONE))
OFFER_RATIO = Term("ratio", (_NOT_NEGATIVE,))  # zero in an offer for cash
FREE_FLOAT = Term("ratio", (_POSITIVE, _FRACTION))  # read as `Action.free_float`
REMAINING_FLOAT = Term("remaining_float", (_FRACTION,))
DIVIDEND_DATE = Term("original_date")  # read as `Action.dividend_date`
CHILD, CHILD_OR_PRICE = Term("other_id"), Term("other_id", alternative="price")


@dataclass(frozen=True)
class ActionType:
    name: str
    effect: Effect  # what it usually does to an index, with the handler and the wording
    _: KW_ONLY
    needs: tuple[Term, ...] = ()
    takes: tuple[Term, ...] = ()  # optional terms whose limits are not the usual ones
    rule: Callable[[Action, Rulebook], Effect] | None = None  # picks the effect, where terms or rulebook decide it
    routine: bool = False  # it gets no announcement of its own
    discretionary: bool = False  # someone chose it, so on a live day it counts only by a decision

    def __post_init__(self) -> None:
        if EFFECTS.get(getattr(self.effect, "name", "")) is not self.effect:
            raise TypeError(f"The action type {self.name} needs one of the effects listed in EFFECTS.")

    def effect_under(self, rules: Rulebook, action: Action) -> Effect:
        return self.rule(action, rules) if self.rule else self.effect


def _unless_target_stays(action: Action, rules: Rulebook) -> Effect:
    floor, left = rules.treatment.target_stays_from_float, action.remaining_float
    stays = not action.treatment and floor is not None and left is not None and left >= floor
    return effects.NONE if stays else effects.MERGER


def _cash_or_bonus(action: Action, rules: Rulebook) -> Effect:
    as_cash = {"cash": True, "bonus": False, "bonus_if_dilutive": action.dilutive is False}
    return effects.DIVIDEND if as_cash[rules.treatment.stock_dividend] else effects.BONUS


def _cash_if_stated(action: Action, rules: Rulebook) -> Effect:
    return _cash_or_bonus(action, rules) if action.amount is None else effects.DIVIDEND


def _tender_if_priced(action: Action, rules: Rulebook) -> Effect:
    return effects.NONE if action.price is None else effects.TENDER


def _split_or_other_line(action: Action, rules: Rulebook) -> Effect:
    return effects.CONVERSION if action.other_id else effects.SPLIT


def _if_counted_daily(action: Action, rules: Rulebook) -> Effect:
    return effects.ISSUE if rules.updates.shares and rules.updates.shares.every == "day" else effects.NONE


def _if_updated(action: Action, rules: Rulebook) -> Effect:
    return EFFECTS[action.type] if getattr(rules.updates, action.type) else effects.NONE


def _by_new_exchange(action: Action, rules: Rulebook) -> Effect:
    if rules.treatment.exchanges is not None and action.mic not in rules.treatment.exchanges:
        return effects.DELISTING
    return effects.CURRENCY if action.currency else effects.NONE


# The actions of one ex-date apply in this order.
ACTION_TYPES = {
    each.name: each
    for each in (
        ActionType("merger", effects.MERGER, takes=(OFFER_RATIO,), rule=_unless_target_stays),
        ActionType("takeover", effects.MERGER, takes=(OFFER_RATIO,), rule=_unless_target_stays),
        ActionType("acquisition", effects.MERGER, takes=(OFFER_RATIO,), rule=_unless_target_stays),
        ActionType("delisting", effects.DELISTING),
        ActionType("nationalisation", effects.DELISTING),
        ActionType("removal", effects.REMOVAL, discretionary=True),
        ActionType("insolvency", effects.INSOLVENCY),
        ActionType("bankruptcy", effects.INSOLVENCY),
        ActionType("inclusion", effects.INCLUSION, takes=(SHARES, FREE_FLOAT), discretionary=True),
        ActionType("dividend", effects.DIVIDEND, needs=(AMOUNT,), routine=True),
        ActionType("optional_dividend", effects.DIVIDEND, needs=(AMOUNT,), routine=True),
        ActionType("special_dividend", effects.SPECIAL_DIVIDEND, needs=(AMOUNT,)),
        ActionType("capital_return", effects.CAPITAL_RETURN, needs=(AMOUNT,)),
        ActionType("dividend_change", effects.DIVIDEND_CHANGE, needs=(DIFFERENCE, DIVIDEND_DATE)),
        ActionType("scrip_dividend", effects.DIVIDEND, needs=(AMOUNT_OR_RATIO,), rule=_cash_if_stated),
        ActionType("stock_dividend", effects.DIVIDEND, needs=(RATIO,), rule=_cash_or_bonus),
        ActionType("spin_off", effects.SPIN_OFF, needs=(RATIO, CHILD_OR_PRICE)),
        ActionType("demerger", effects.SPIN_OFF, needs=(RATIO, CHILD)),
        ActionType("rights", effects.RIGHTS, needs=(RATIO, PRICE)),
        ActionType("other_rights", effects.OTHER_RIGHTS, needs=(AMOUNT,)),
        ActionType("tender", effects.TENDER, needs=(RATIO_BELOW_ONE, PRICE)),
        ActionType("buyback", effects.TENDER, needs=(RATIO_BELOW_ONE,), rule=_tender_if_priced),
        ActionType("bonus", effects.BONUS, needs=(RATIO,)),
        ActionType("split", effects.SPLIT, needs=(RATIO,)),
        ActionType("reverse_split", effects.SPLIT, needs=(RATIO_BELOW_ONE,)),
        ActionType("conversion", effects.SPLIT, needs=(RATIO,), rule=_split_or_other_line),
        ActionType("seasoned_offering", effects.ISSUE, needs=(RATIO,), rule=_if_counted_daily),
        ActionType("shares", effects.SHARES, needs=(SHARES,), rule=_if_updated, routine=True, discretionary=True),
        ActionType(
            "free_float", effects.FREE_FLOAT, needs=(FREE_FLOAT,), rule=_if_updated, routine=True, discretionary=True
        ),
        ActionType("redenomination", effects.CURRENCY, needs=(Term("currency"),)),
        ActionType("listing_change", effects.NONE, needs=(Term("mic"),), rule=_by_new_exchange),
        ActionType("ticker_change", effects.NONE, needs=(Term("ticker"),)),
        ActionType("suspension", effects.NONE),
        ActionType("resumption", effects.NONE),
    )
}


def types_with(*usual_effects: Effect) -> frozenset[str]:
    """Return the names of the types whose usual effect is one of these."""
    return frozenset(name for name, each in ACTION_TYPES.items() if each.effect in usual_effects)


DISTRIBUTIONS = frozenset(name for name, each in ACTION_TYPES.items() if each.effect.pays_cash)
ROUTINE = frozenset(name for name, each in ACTION_TYPES.items() if each.routine)
DISCRETIONARY = frozenset(name for name, each in ACTION_TYPES.items() if each.discretionary)
MERGERS = types_with(effects.MERGER)
ENDINGS = types_with(effects.MERGER, effects.DELISTING, effects.INSOLVENCY)  # the security is then in no universe
REQUIRED_COLUMNS = {
    name: tuple("|".join(filter(None, (term.column, term.alternative))) for term in each.needs)
    for name, each in ACTION_TYPES.items()
}
_RANK = {name: rank for rank, name in enumerate(ACTION_TYPES)}
_LIMITED = {
    name: {term.column: term for term in (AMOUNT, PRICE, REMAINING_FLOAT, RATIO, *each.needs, *each.takes)}.values()
    for name, each in ACTION_TYPES.items()
}


def in_order(action: Action) -> tuple[date, int, str, str]:
    """Return the key that sorts actions into the order in which they apply."""
    return action.ex_date, _RANK[action.type], action.id, action.other_id or ""


def fault_in(action: Action) -> tuple[str, str] | None:
    """Validate an action's terms. Return the column at fault and what is wrong with it, or None."""
    if action.type not in ACTION_TYPES:
        return "type", f"is not a type of action (use one of {', '.join(ACTION_TYPES)})"
    for needed in () if action.cancelled else REQUIRED_COLUMNS[action.type]:
        column, _, alternative = needed.partition("|")
        if getattr(action, column) is None and getattr(action, alternative or column) is None:
            return column, f"is empty, but a {action.type} needs {needed.replace('|', ' or ')}"
    for term in _LIMITED[action.type]:
        if (value := getattr(action, term.column)) is not None:
            for is_allowed, fault in term.limits:
                if not is_allowed(value):
                    return term.column, fault.format(type=action.type)
    if action.other_id == action.id:
        return "other_id", "is the security itself"
    if action.type in MERGERS and action.ratio and not action.other_id:
        return "other_id", "is empty, but an offer in shares needs the acquirer"
    if action.original_date and action.original_date >= action.ex_date:
        return "original_date", "is not before the ex-date"
    if action.first_trading and action.first_trading < action.ex_date:
        return "first_trading", "is before the ex-date"
    if action.paid_on and action.paid_on < action.ex_date:
        return "paid_on", "is before the ex-date"
    if action.reit_amount is not None or action.exempt_amount is not None:
        return _fault_in_parts(action)
    return None


def _fault_in_parts(action: Action) -> tuple[str, str] | None:
    column = "exempt_amount" if action.reit_amount is None else "reit_amount"
    if action.type not in DISTRIBUTIONS | {"dividend_change"} or not (parts := action.tax_parts):
        return (column, "is only for a dividend with an amount") if action.reit_amount or action.exempt_amount else None
    reit = parts.reit or 0.0
    is_within = min(reit, parts.exempt) >= 0 and reit + parts.exempt <= 1 + 1e-9
    return None if is_within else (column, "is not a part of the amount")
