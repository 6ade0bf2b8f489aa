"""Corporate actions as they are entered: their types, their terms, and the order in which they apply."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

# Stored hashes cover these columns even when they are empty, so this list never changes.
_ALWAYS_HASHED = (
    "ex_date", "id", "type", "amount", "currency", "ratio", "price", "other_id", "announced", "unconditional",
    "offer_close", "remaining_float", "underwritten", "first_trading", "dilutive", "original_date", "mic", "ticker",
    "cancelled", "treatment", "basket",
)  # fmt: skip


@dataclass(slots=True, unsafe_hash=True)
class Action:
    """Never changed once made. It is not frozen only because that would make a long history much slower to load."""

    ex_date: date
    id: str
    type: str
    amount: float | None = None
    currency: str | None = None
    ratio: float | None = None
    price: float | None = None
    other_id: str | None = None
    announced: date | None = None
    unconditional: date | None = None  # merger: the day the offer was declared unconditional
    offer_close: date | None = None  # merger: the last day of the initial offer period
    remaining_float: float | None = None  # merger: the free float of a target that stays listed
    underwritten: bool | None = None  # rights
    first_trading: date | None = None  # rights: the new shares' first day of trading
    dilutive: bool | None = None  # stock_dividend
    original_date: date | None = None  # dividend_change: the ex-date of the dividend that it changes
    mic: str | None = None  # listing_change
    ticker: str | None = None  # ticker_change
    cancelled: bool | None = None  # withdraws the earlier row with the same key
    # These two are never read from a file: only a decision of the committee sets them.
    treatment: str | None = None
    basket: str | None = None  # inclusion: the basket joined, with `amount` shares at a free float of `ratio`

    @property
    def key(self) -> tuple[date, str, str, str]:
        """What makes two rows the same action, so that the later one corrects the earlier."""
        return self.ex_date, self.id, self.type, self.other_id or ""

    def hashed_columns(self) -> dict[str, Any]:
        """The values that identify the action in stored hashes. A newer column counts only if it is filled in."""
        return {name: value for name, value in asdict(self).items() if name in _ALWAYS_HASHED or value is not None}

    def __repr__(self) -> str:
        """The keys of accepted findings hash this text, so its form never changes."""
        return f"Action({', '.join(f'{name}={value!r}' for name, value in self.hashed_columns().items())})"

    def __str__(self) -> str:
        return f"the {self.type.replace('_', ' ')} of {self.id} on {self.ex_date}"


# Each type with the terms that it needs, in the order in which actions of one ex-date apply.
# Terms joined by "|" are alternatives.
TYPES: dict[str, tuple[str, ...]] = {
    "merger": (),
    "takeover": (),
    "acquisition": (),
    "delisting": (),
    "nationalisation": (),
    "removal": (),
    "insolvency": (),
    "bankruptcy": (),
    "inclusion": (),
    "dividend": ("amount",),
    "optional_dividend": ("amount",),
    "special_dividend": ("amount",),
    "capital_return": ("amount",),
    "dividend_change": ("amount", "original_date"),
    "scrip_dividend": ("amount|ratio",),
    "stock_dividend": ("ratio",),
    "spin_off": ("ratio", "other_id|price"),
    "demerger": ("ratio", "other_id"),
    "rights": ("ratio", "price"),
    "tender": ("ratio", "price"),
    "buyback": ("ratio",),
    "bonus": ("ratio",),
    "split": ("ratio",),
    "reverse_split": ("ratio",),
    "conversion": ("ratio",),
    "seasoned_offering": ("ratio",),
    "shares": ("amount",),
    "free_float": ("ratio",),
    "redenomination": ("currency",),
    "listing_change": ("mic",),
    "ticker_change": ("ticker",),
    "suspension": (),
    "resumption": (),
}
MERGERS = frozenset({"merger", "takeover", "acquisition"})
# After one of these a security is outside every universe.
ENDINGS = MERGERS | {"delisting", "nationalisation", "insolvency", "bankruptcy"}
_RANK = {name: rank for rank, name in enumerate(TYPES)}


def in_order(action: Action) -> tuple[date, int, str, str]:
    return action.ex_date, _RANK[action.type], action.id, action.other_id or ""


def fault_in(action: Action) -> tuple[str, str] | None:
    """The column at fault and what is wrong with it, if the action cannot stand as entered."""
    if action.type not in TYPES:
        return "type", f"is not a type of action (use one of {', '.join(TYPES)})"
    for needed in () if action.cancelled else TYPES[action.type]:
        term, _, alternative = needed.partition("|")
        if getattr(action, term) is None and getattr(action, alternative or term) is None:
            return term, f"is empty, but a {action.type} needs {needed.replace('|', ' or ')}"
    if action.amount is not None and action.amount < 0 and action.type != "dividend_change":
        return "amount", "is below zero"
    if action.price is not None and action.price < 0:
        return "price", "is below zero"
    if action.other_id == action.id:
        return "other_id", "is the security itself"
    if action.remaining_float is not None and not 0 <= action.remaining_float <= 1:
        return "remaining_float", "is not a fraction from 0 to 1"
    if action.original_date and action.original_date >= action.ex_date:
        return "original_date", "is not before the ex-date"
    if action.first_trading and action.first_trading < action.ex_date:
        return "first_trading", "is before the ex-date"
    if action.type in ("shares", "inclusion") and action.amount == 0:
        return "amount", "is not above zero"
    return None if action.ratio is None else _fault_in_ratio(action, action.ratio)


def _fault_in_ratio(action: Action, ratio: float) -> tuple[str, str] | None:
    if action.type in MERGERS:
        if ratio > 0 and not action.other_id:
            return "other_id", "is empty, but an offer in shares needs the acquirer"
        return ("ratio", "is below zero") if ratio < 0 else None
    if ratio <= 0:
        return "ratio", "is not above zero"
    if ratio >= 1 and action.type in {"tender", "buyback", "reverse_split"}:
        return "ratio", f"must be below 1 for a {action.type}"
    if ratio > 1 and action.type in ("free_float", "inclusion"):
        return "ratio", "is not a fraction from 0 to 1"
    return None
