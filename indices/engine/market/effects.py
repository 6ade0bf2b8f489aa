"""What a corporate action can do to an index. Every type of action comes to one of these effects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from indices.engine.rules.treatment import Treatment


@dataclass(frozen=True, kw_only=True, eq=False)
class Effect:
    name: str  # closing states store it, so it never changes
    handler: str  # "module:function" in the package `treatments`, which looks it up when it is imported
    wording: str | Mapping[str, str]  # what clients read: one text, or one for each treatment
    setting: str = ""  # the key of the rulebook's [treatment] that chooses between its treatments
    applies_to: tuple[Literal["constituent", "frozen", "outsider"], ...] = ("constituent",)
    pays_cash: bool = False
    ordinary: bool = False  # a price index does not adjust for it
    taxed: bool = False  # a net index deducts withholding tax from it
    leaves: bool = False  # the security leaves the index, at once or at the next rebalance
    rescales: bool = False  # the holder has more or fewer shares, and no value changes hands
    reprices: bool = False  # a close from before its ex-date no longer describes the security

    def __post_init__(self) -> None:
        worded = self.wording if isinstance(self.wording, Mapping) else dict.fromkeys(self.treatments, self.wording)
        if not (self.handler and self.wording and all(worded.get(each) for each in self.treatments)):
            raise TypeError(f"The effect {self.name} needs a handler, and wording for each of its treatments.")

    @property
    def treatments(self) -> tuple[str, ...]:
        """The treatments that a rulebook or the committee may choose from."""
        return get_args(Treatment.model_fields[self.setting].annotation) if self.setting else ()

    def in_words(self, treatment: str) -> str:
        return self.wording if isinstance(self.wording, str) else self.wording[treatment]


_AT_PRICE = "It leaves the index at the stated price, or else at its last price."
_FROZEN = "It stays until the next rebalance, at its last close."
_RESCALED = "Shares and price are adjusted by the ratio; the divisor does not change."
_UPDATED = "Its shares in the index change, and the divisor keeps the level."
_NOT_ADJUSTED = "The index is not adjusted."
_SPECIAL = {
    "open": "The price is reduced and the divisor adjusted at the open; a net index deducts any tax.",
    "close": "The price is reduced and the divisor adjusted at the open, by the gross amount.",
    "returns": "Return indices add it to the day's return; a price index adjusts its divisor.",
}

DIVIDEND = Effect(
    name="dividend",
    handler="distributions:distribute",
    setting="dividends",
    wording={
        "open": "Return indices reinvest it at the open.",
        "close": "Return indices reinvest it at the close.",
        "returns": "Return indices add it to the day's return.",
    },
    pays_cash=True,
    ordinary=True,
    taxed=True,
    reprices=True,
)
SPECIAL_DIVIDEND = Effect(
    name="special_dividend",
    handler="distributions:distribute",
    setting="dividends",
    wording=_SPECIAL,
    pays_cash=True,
    taxed=True,
    reprices=True,
)
CAPITAL_RETURN = Effect(
    name="capital_return",
    handler="distributions:distribute",
    setting="dividends",
    wording=_SPECIAL,
    pays_cash=True,
    reprices=True,
)
DIVIDEND_CHANGE = Effect(
    name="dividend_change",
    handler="distributions:redistribute",
    setting="dividends",
    wording="Return indices take the difference on this day. Past levels are not restated.",
    applies_to=("constituent", "frozen", "outsider"),
)
MERGER = Effect(
    name="merger",
    handler="departures:merge",
    setting="merger",
    wording={
        "remove": "The target leaves the index at its last price.",
        "replace": "In an offer that is mainly in shares, an eligible acquirer replaces the target at the terms of the "
        "offer. Otherwise the target leaves at its last price.",
        "combine": "An acquirer that is a constituent and pays in shares takes over the target's value in the index. "
        "Otherwise the target leaves at its last price.",
        "offer": "The target leaves at the value of the offer. An acquirer that is a constituent gains the new shares.",
        "freeze": _FROZEN,
    },
    applies_to=("constituent", "outsider"),  # an outsider's acquirer may be a constituent
    leaves=True,
    reprices=True,
)
CONVERSION = Effect(
    name="conversion",
    handler="departures:convert",
    wording="The company's other line takes its place, at the ratio of the exchange.",
    leaves=True,
    reprices=True,
)
DELISTING = Effect(
    name="delisting",
    handler="departures:end",
    setting="delisting",
    wording={"remove": _AT_PRICE, "freeze": _FROZEN},
    leaves=True,
    reprices=True,
)
INSOLVENCY = Effect(
    name="insolvency",
    handler="departures:end",
    setting="insolvency",
    wording={
        "remove": _AT_PRICE,
        "zero": "It leaves the index at a price of zero.",
        "hold": "It stays until the next rebalance, at zero on each day without a close.",
    },
    leaves=True,
    reprices=True,
)
REMOVAL = Effect(
    name="removal", handler="departures:end", wording=_AT_PRICE, applies_to=("constituent", "frozen"), leaves=True
)
INCLUSION = Effect(
    name="inclusion",
    handler="newcomers:include",
    wording="It joins the index, and the divisor keeps the level.",
    applies_to=("outsider",),
)
SPIN_OFF = Effect(
    name="spin_off",
    handler="newcomers:spin_off",
    setting="spin_off",
    wording={
        "add": "The new company joins the index, and leaves after its first close if it is not eligible.",
        "drop": "The parent's price is reduced by the new company's value, and the divisor adjusted.",
    },
    reprices=True,
)
RIGHTS = Effect(
    name="rights",
    handler="capital:resize",
    setting="rights",
    wording={
        "subscribe": "If the rights have a value, the index takes up the new shares and adjusts its divisor.",
        "value": "If the rights have a value, the price is reduced by it and the divisor adjusted.",
    },
    reprices=True,
)
OTHER_RIGHTS = Effect(
    name="other_rights",
    handler="capital:resize",
    wording="The price is reduced by the value of the right, and the divisor adjusted.",
    reprices=True,
)
TENDER = Effect(
    name="tender",
    handler="capital:resize",
    setting="tender",
    wording={
        "above_close": "If the offer is above the close, shares, price and divisor are adjusted.",
        "premium": "If the premium exceeds the rulebook's threshold, shares, price and divisor are adjusted.",
        "always": "Shares, price and divisor are adjusted, whatever the price of the offer.",
        "ignore": _NOT_ADJUSTED,
    },
    reprices=True,
)
BONUS = Effect(name="bonus", handler="capital:resize", wording=_RESCALED, rescales=True, reprices=True)
SPLIT = Effect(name="split", handler="capital:resize", wording=_RESCALED, rescales=True, reprices=True)
ISSUE = Effect(name="issue", handler="capital:update", wording=_UPDATED)
SHARES = Effect(name="shares", handler="capital:update", wording=_UPDATED)
FREE_FLOAT = Effect(name="free_float", handler="capital:update", wording=_UPDATED)
CURRENCY = Effect(
    name="currency",
    handler="capital:redenominate",
    wording="The price is quoted in the new currency, and the level does not move.",
    applies_to=("constituent", "frozen", "outsider"),
    reprices=True,
)
NONE = Effect(name="none", handler="capital:ignore", wording=_NOT_ADJUSTED)

EFFECTS = {
    effect.name: effect
    for effect in (
        *(DIVIDEND, SPECIAL_DIVIDEND, CAPITAL_RETURN, DIVIDEND_CHANGE),
        *(MERGER, CONVERSION, DELISTING, INSOLVENCY, REMOVAL, INCLUSION, SPIN_OFF),
        *(RIGHTS, OTHER_RIGHTS, TENDER, BONUS, SPLIT, ISSUE, SHARES, FREE_FLOAT, CURRENCY, NONE),
    )
}
# The names of the effects that have each property.
CASH = frozenset(name for name, effect in EFFECTS.items() if effect.pays_cash)
LEAVING = frozenset(name for name, effect in EFFECTS.items() if effect.leaves)
RESCALING = frozenset(name for name, effect in EFFECTS.items() if effect.rescales)
REPRICING = frozenset(name for name, effect in EFFECTS.items() if effect.reprices)
SETTINGS = {name: effect.setting for name, effect in EFFECTS.items() if effect.setting}
