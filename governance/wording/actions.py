"""An action and its treatment, in words for a client."""

from dataclasses import asdict

from governance.wording.tables import TextTable, figure, table
from indices.engine.market.actions import Action
from indices.engine.market.events import CASH, IndexEvent

_AT_PRICE = "It leaves the index at the stated price, or else at its last price."
_FROZEN = "It stays until the next rebalance, at its last close."
_TREATMENTS = {
    ("merger", "remove"): "The target leaves the index at its last price.",
    ("merger", "replace"): (
        "In an offer that is mainly in shares, an eligible acquirer replaces the target at the terms of the offer. "
        "Otherwise the target leaves at its last price."
    ),
    ("merger", "combine"): (
        "An acquirer that is a member and pays in shares takes over the target's value in the index. "
        "Otherwise the target leaves at its last price."
    ),
    (
        "merger",
        "offer",
    ): "The target leaves at the value of the offer. An acquirer that is a member gains the new shares.",
    ("merger", "freeze"): _FROZEN,
    ("delisting", "remove"): _AT_PRICE,
    ("delisting", "freeze"): _FROZEN,
    ("insolvency", "remove"): _AT_PRICE,
    ("insolvency", "zero"): "It leaves the index at a price of zero.",
    ("insolvency", "hold"): "It stays until the next rebalance, at zero on each day without a close.",
    ("removal", ""): _AT_PRICE,
    ("inclusion", ""): "It joins the index, and the divisor keeps the level.",
    ("dividend", "open"): "Return indices reinvest it at the open.",
    ("dividend", "close"): "Return indices reinvest it at the close.",
    ("dividend", "returns"): "Return indices add it to the day's return.",
    ("cash", "open"): "The price is reduced and the divisor adjusted at the open; a net index deducts any tax.",
    ("cash", "close"): "The price is reduced and the divisor adjusted at the open, by the gross amount.",
    ("cash", "returns"): "Return indices add it to the day's return; a price index adjusts its divisor.",
    ("spin_off", "add"): "The new company joins the index, and leaves after its first close if it is not eligible.",
    ("spin_off", "drop"): "The parent's price is reduced by the new company's value, and the divisor adjusted.",
    ("rights", "subscribe"): "If the rights have a value, the index takes up the new shares and adjusts its divisor.",
    ("rights", "value"): "If the rights have a value, the price is reduced by it and the divisor adjusted.",
    ("tender", "above_close"): "If the offer is above the close, shares, price and divisor are adjusted.",
    ("tender", "premium"): "If the premium exceeds the rulebook's threshold, shares, price and divisor are adjusted.",
    ("tender", "ignore"): "The index is not adjusted.",
    ("bonus", ""): "Shares and price are adjusted by the ratio; the divisor does not change.",
    ("split", ""): "Shares and price are adjusted by the ratio; the divisor does not change.",
    ("currency", ""): "The price is quoted in the new currency, and the level does not move.",
    ("none", ""): "The index is not adjusted.",
}


def treatment_in_words(event: IndexEvent) -> str:
    if event.kind == "dividend_change":
        return "Return indices take the difference on this day. Past levels are not restated."
    kind = "cash" if event.kind in CASH and event.kind != "dividend" else event.kind
    return _TREATMENTS.get((kind, event.treatment), "Its shares in the index change, and the divisor keeps the level.")


def type_in_words(name: str) -> str:
    return name.replace("spin_off", "spin-off").replace("_", " ").capitalize()


def terms_table(action: Action) -> list[TextTable]:
    labels = {"ex_date": "Ex-date", "id": "Security", "other_id": "Other security", "mic": "Exchange"}
    rows = (
        [labels.get(name, type_in_words(name)), figure(value) if isinstance(value, float) else value]
        for name, value in (asdict(action) | {"type": type_in_words(action.type)}).items()
        if value is not None
    )
    return table("Terms", ["Term", "Value"], rows)
