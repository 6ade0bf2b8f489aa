import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from typing import Any

LABELS = {
    "missing": "Missing closes",
    "move": "Large move",
    "hundredfold": "Move of about 100 times",
    "split": "Split not in the price",
    "stale": "Stale rate",
    "shares": "Jump in shares",
    "dividend": "Duplicate dividend",
    "replaced": "Replaced figure",
}


class Severity(StrEnum):
    HOLDS = "holds"  # a doubtful figure: only two people can release it
    OVERDUE = "overdue"  # data that may yet arrive: the day waits for it, and is then held
    AWAITED = "awaited"  # the day waits for it, and then goes on without


@dataclass(frozen=True)
class Finding:
    check: str
    topic: str  # what kind of figure it is about: close, fx, rate, shares, dividend or missing
    subject: str  # the security, currency, rate or exchange
    figure: float | None
    context: str  # whatever else the figure was judged by
    message: str
    force: str = Severity.HOLDS
    replaces: str = ""  # the message of the finding that first held the day
    securities: Sequence[str] = ()  # whose closes are missing

    @property
    def key(self) -> str:
        """The same for the same figure in the same circumstances, so that accepting one accepts no other."""
        return f"{self.topic}/{self.subject}/{'none' if self.figure is None else float(self.figure)}/{self.context}"

    @property
    def label(self) -> str:
        return LABELS[self.check]

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"key": self.key}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Finding":
        return cls(**{field.name: stored[field.name] for field in fields(cls) if field.name in stored})


def fingerprint(*circumstances: object) -> str:
    return hashlib.sha256(repr(circumstances).encode()).hexdigest()[:12]


def number(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
