"""A finding is one missing or doubtful figure, with its likely cause and its effect on the levels."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from typing import Any

from indices.engine.market.repricing import NOISE

# Each check by its stored name, with its label and the likeliest cause of what it finds.
CHECKS = {
    "missing": ("Missing closes", "A file has not arrived, or a holiday or a suspension has not been entered."),
    "move": ("Large move", "The figure is wrong, or a corporate action is missing or has wrong terms."),
    "unusual": ("Unusual move", "The figure is wrong, or a corporate action is missing or has wrong terms."),
    "hundredfold": ("Move of about 100 times", "Pence and pounds, or another minor and main unit, are mixed up."),
    "split": ("Split not in the price", "The closes are adjusted for the split, or its date or ratio is wrong."),
    "repeated": ("Repeated closes", "The vendor has sent the previous day's file again."),
    "market": ("Move of a whole market", "The file is in another currency or unit, or is from another day."),
    "index": ("Move of an index", "Many figures are wrong together, or a large constituent has left at a loss."),
    "exit": ("Offer or exit price", "The price is in the wrong unit or currency, or the ratio is upside down."),
    "terms": ("Price of an offer to holders", "The price is in the wrong unit or currency."),
    "child": ("Spin-off far from its estimate", "The estimate is wrong or in the wrong unit, or the close is."),
    "twice": ("One event entered twice", "Two files report the same event under different types or dates."),
    "dividend": ("Duplicate dividend", "Two files report the same dividend under different types or dates."),
    "amount": ("Unusual dividend", "The amount is in the wrong unit, or it includes a special dividend."),
    "amended": ("Dividend changed by a later file", "The later file is a correction, or holds a second part."),
    "stale": ("Stale rate", "A file of rates has not arrived."),
    "inverted": ("Inverted exchange rate", "The rate is in euros for one unit, instead of units for one euro."),
    "forward": ("Forward far from the closing rate", "The file has forward points, or the rate is inverted."),
    "shares": ("Jump in shares", "The count is in the wrong unit, or a split or an issue is missing."),
    "free_float": ("Jump in free float", "The figure is wrong, or is the part that is not free."),
    "review": ("Doubtful input of a review", "A share count, a free float or a close is wrong."),
    "vendors": ("Second source disagrees", "One of the two vendors is wrong."),
    "calculation": ("Cannot be calculated", "A figure is missing, or the terms of an action are impossible."),
    "replaced": ("Replaced figure", "A doubted figure has been corrected, which a second person must see."),
}
LABELS = {name: label for name, (label, _cause) in CHECKS.items()}


class Severity(StrEnum):
    HOLDS = "holds"  # a doubtful figure: only two people can release it
    OVERDUE = "overdue"  # data that may yet arrive: the day waits for it, and is then held
    AWAITED = "awaited"  # the day waits for it, and then goes on without
    WARNS = "warns"  # it is noted, and the day goes on


@dataclass(frozen=True)
class Finding:
    check: str
    topic: str  # the kind of figure, such as close, fx, rate, shares, dividend or action
    subject: str  # the security, currency, rate, exchange or index
    figure: float | None
    context: str  # whatever else the figure was judged by
    message: str
    force: str = Severity.HOLDS  # its severity, under the name that runs store
    replaces: str = ""  # the message of the finding that first held the day
    securities: Sequence[str] = ()  # whose closes are missing
    effects: Mapping[str, float] = field(default_factory=dict)  # what it adds to each index's return, in basis points

    @property
    def key(self) -> str:
        """Identifies the figure in its circumstances, so that accepting one figure accepts no other."""
        return f"{self.topic}/{self.subject}/{'none' if self.figure is None else float(self.figure)}/{self.context}"

    @property
    def label(self) -> str:
        return LABELS[self.check]

    @property
    def likely_cause(self) -> str:
        return CHECKS[self.check][1]

    @property
    def can_hold(self) -> bool:
        return self.force in (Severity.HOLDS, Severity.OVERDUE)

    def to_json(self) -> dict[str, Any]:
        stored = asdict(self) | {"key": self.key}
        return {name: value for name, value in stored.items() if value or name != "effects"}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Finding":
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})


Found = tuple[int, Finding]  # with the row of its day


def is_jump(before: float, after: float, limit: float) -> bool:
    """Compare alike in both directions: a limit of 0.5 means a rise above 1.5 times, or a fall below two thirds."""
    return max(before, after) > min(before, after) * (1 + limit + NOISE)


def fingerprint(*circumstances: object) -> str:
    return hashlib.sha256(repr(circumstances).encode()).hexdigest()[:12]


def number(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
