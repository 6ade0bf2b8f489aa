"""The things that can happen to a company, each with the terms that do not depend on its price."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Story:
    type: str
    terms: dict[str, Any] = field(default_factory=dict)  # as they are published
    cash: float = 0.0  # the amount, as a multiple of the share price
    price: float = 0.0  # the price, likewise
    stock: float = 0.0  # the value paid in another company's shares, likewise
    twist: str = ""  # what else the plot has to arrange


# These repeat in order. Those that end a company are spread out, and so are those that cause its holders a loss.
ROTA = (
    Story("split", {"ratio": 2}),
    Story("merger", stock=1.14),
    Story("special_dividend", cash=0.04),
    Story("rights", {"ratio": 0.2, "underwritten": True}, price=0.8),
    Story("spin_off", {"ratio": 0.5}, stock=0.15, twist="ineligible"),
    Story("optional_dividend", cash=0.01),
    Story("bankruptcy"),
    Story("tender", {"ratio": 0.25}, price=1.3),
    Story("stock_dividend", {"ratio": 0.02, "dilutive": True}),
    Story("takeover", cash=1.18, twist="large_successor"),
    Story("seasoned_offering", {"ratio": 0.1}),
    Story("capital_return", cash=0.03),
    Story("ticker_change"),
    Story("delisting"),
    Story("bonus", {"ratio": 0.1}),
    Story("dividend", cash=0.012, twist="halved"),
    Story("suspension", twist="for_good"),
    Story("demerger", {"ratio": 1}, stock=0.3),
    Story("free_float"),
    Story("scrip_dividend", cash=0.01),
    Story("acquisition", {"remaining_float": 0.3}, cash=1.12, twist="stays_listed"),
    Story("reverse_split", {"ratio": 0.5}),
    Story("listing_change", {"mic": "XAMS"}),
    Story("buyback", {"ratio": 0.05}, price=1.08),
    Story("merger", cash=0.15, stock=1.0),
    Story("rights", {"ratio": 0.25, "underwritten": False}, price=0.85),
    Story("redenomination", {"currency": "EUR"}),
    Story("nationalisation", price=0.9),
    Story("stock_dividend", {"ratio": 0.01, "dilutive": False}),
    Story("shares"),
    Story("insolvency", price=0.5),
    Story("conversion", {"ratio": 1.25}),
    Story("takeover", cash=0.6, stock=0.55),
    Story("scrip_dividend", {"ratio": 0.015}),
)
SHORT_SUSPENSION = Story("suspension")
CASH_OFFER = Story("takeover", cash=1.15)
FAILURES = ("bankruptcy", "insolvency")
