"""One corporate action, as a row of the actions file states it."""

from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any, NamedTuple

# Stored hashes cover these columns even when they are empty, so this list never changes.
_ALWAYS_HASHED = (
    "ex_date", "id", "type", "amount", "currency", "ratio", "price", "other_id", "announced", "unconditional",
    "offer_close", "remaining_float", "underwritten", "first_trading", "dilutive", "original_date", "mic", "ticker",
    "cancelled", "treatment", "basket",
)  # fmt: skip
_COLUMN_OF = {"shares": "amount", "free_float": "ratio"} | dict.fromkeys(
    ("dividend_date", "reported_on", "suspended_since", "rights_date"), "original_date"
)


class TaxParts(NamedTuple):
    """The fractions of a dividend that are taxed in a way of their own."""

    reit: float | None  # at the REIT rate, and the rest at the usual one; None leaves that to the security's status
    exempt: float


@dataclass(slots=True, unsafe_hash=True)
class Action:
    """A row of the actions file. Treat it as immutable; a frozen class would make a long history much slower to load.

    Some columns hold another term for certain types. The code reads those through the properties below, and sets
    them through `with_terms`. So `amount` always means cash, and `ratio` shares for each share held.
    """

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
    original_date: date | None = None
    mic: str | None = None  # listing_change
    ticker: str | None = None  # ticker_change
    cancelled: bool | None = None  # withdraws the earlier row with the same key
    # These two are never read from a file: only a decision of the committee sets them.
    treatment: str | None = None
    basket: str | None = None  # inclusion: the basket that the security joins
    reit_amount: float | None = None  # of `amount`, what is taxed at the REIT rate; the rest is taxed at the usual one
    exempt_amount: float | None = None  # of `amount`, what is not taxed
    paid_on: date | None = None  # of any cash distribution, but it can move a level only for an optional_dividend

    @property
    def tax_parts(self) -> TaxParts | None:
        """How a dividend in parts is taxed. It is None if the whole is taxed by the security's REIT status."""
        if (self.reit_amount is None and self.exempt_amount is None) or not self.amount:
            return None
        reit = None if self.reit_amount is None else self.reit_amount / self.amount
        return TaxParts(reit, (self.exempt_amount or 0.0) / self.amount)

    @property
    def shares(self) -> float | None:
        """The company's number of shares, or for an inclusion the number that the index takes."""
        return self.amount if self.type in ("shares", "inclusion") else None

    @property
    def free_float(self) -> float | None:
        return self.ratio if self.type in ("free_float", "inclusion") else None

    @property
    def dividend_date(self) -> date | None:
        """The ex-date of the dividend that this action changes, or pays late."""
        return self.original_date if self.type in ("dividend_change", "optional_dividend") else None

    @property
    def reported_on(self) -> date | None:
        """The date of the fact from which a scheduled update took its figure."""
        return self.original_date if self.type in ("shares", "free_float") else None

    @property
    def suspended_since(self) -> date | None:
        """The first day of the suspension that led to this removal."""
        return self.original_date if self.type == "removal" else None

    @property
    def rights_date(self) -> date | None:
        """The ex-date of the rights issue whose new shares this action brings in."""
        return self.original_date if self.type == "rights" else None

    @property
    def has_new_shares(self) -> bool:
        """True for a rights issue whose new shares are certain to come, whatever their price."""
        return bool(self.underwritten or self.first_trading)

    def with_terms(self, **terms: Any) -> "Action":
        """Return a copy with other terms, each stored in the column that holds it."""
        return replace(self, **{_COLUMN_OF.get(name, name): value for name, value in terms.items()})

    @property
    def key(self) -> tuple[date, str, str, str]:
        """Two rows with the same key are the same action, and the later one corrects the earlier."""
        return self.ex_date, self.id, self.type, self.other_id or ""

    def hashed_columns(self) -> dict[str, Any]:
        """The values that identify the action in stored hashes. A newer column counts only if it is filled in."""
        return {name: value for name, value in asdict(self).items() if name in _ALWAYS_HASHED or value is not None}

    def __repr__(self) -> str:
        """The keys of accepted findings hash this text, so its form never changes."""
        return f"Action({', '.join(f'{name}={value!r}' for name, value in self.hashed_columns().items())})"

    def __str__(self) -> str:
        return f"the {self.type.replace('_', ' ')} of {self.id} on {self.ex_date}"
