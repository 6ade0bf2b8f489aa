"""The parameters of a rulebook, in words for those who do not read TOML."""

import re
from decimal import Decimal

_AS_IN_THE_DATA = "A number in the unit of the data, or a percentage such as 20%."
SCREENS = ("basket.screen.", "basket.stay.")
_PERCENTAGES = ("index.rate", "index.target", "index.spread", "basket.weighting.", "basket.ranking.replace_at_most")
# By dotted key, without what stands in brackets and with * for a kind of notice: the label, and what it means.
GLOSSARY: dict[str, tuple[str, str]] = {
    "family": ("Code of the family", "Letters, digits and dashes. It stands in addresses and never changes."),
    "version": ("Version label", ""),
    "effective_from": ("Comes into force on", ""),
    "applies_to_history": ("Rewrites history", "Every level since the base date is restated on the day."),
    "name": ("Name of the family", ""),
    "document": ("Title of the rulebook's document", "The text that the clause numbers refer to."),
    "calendar": ("Calculation days", "“weekdays”, or the code of the exchange whose days count, such as XPAR."),
    "treatment.dividends": (
        "Dividends are reinvested",
        "At the open or the close of the ex-date, or added to that day's return.",
    ),
    "treatment.stock_dividend": ("Dividend in shares", "As a bonus issue, or as its equivalent in cash."),
    "treatment.rights": ("Rights issue", "Take up the new shares, or only reduce the price by the rights' value."),
    "treatment.tender": ("Tender offer", "Adjust if it is above the close, only above a premium, or never."),
    "treatment.spin_off": ("Spin-off", "Add the new company, or only reduce the parent's price."),
    "treatment.merger": (
        "Merger",
        "The target leaves at its last price (remove) or the offer's value (offer), gives way to the acquirer "
        "(replace), passes its value to an acquirer that is a constituent (combine), or stays until the review "
        "(freeze).",
    ),
    "treatment.delisting": ("Delisting", "Remove it, or freeze its price until the next review."),
    "treatment.insolvency": ("Insolvency", "Remove it at its last price or at zero, or hold it until the next review."),
    "treatment.suspension.months": ("Months until a suspended constituent leaves", ""),
    "treatment.suspension.leaves_at": ("Price at which a suspended constituent leaves", ""),
    "treatment.dividend_fx": ("Exchange rate for dividends", "The closing rate, or the ECB's reference rate."),
    "notice.*.count": ("Length", ""),
    "notice.*.unit": ("Counted in", ""),
    "publication.at": ("Publication time", ""),
    "publication.timezone": ("Time zone of publication", "Such as Europe/Paris."),
    "publication.weekdays_later": ("Weekdays from a close to its publication", ""),
    "publication.public_weights": (
        "Announced weights, free floats and shares are public",
        "Otherwise they need a licence for constituents.",
    ),
    "governance.review_approval": (
        "A review is approved by",
        "The committee, a second member of staff, or nobody.",
    ),
    "governance.methodology_review_months": ("Months between reviews of the methodology", ""),
    "governance.confirm_data": (
        "A second person confirms data that changes constituents or terms",
        "That is an action that adds or removes a constituent; a constituent's currency, country, exchange or REIT "
        "status; a tax rate; and a closure.",
    ),
    "governance.publish_rejections": ("Rejections are announced too", ""),
    "corrections.threshold_bp": ("Smallest error to restate, in basis points", ""),
    "corrections.window_days": ("Business days within which an error is restated", ""),
    "corrections.keep_month_ends": ("Month-end levels are never restated", ""),
    "corrections.restate_cancelled_prices": ("Cancelled prices are restated", ""),
    "index.code": ("Code", ""),
    "index.name": ("Name", ""),
    "index.currency": ("Currency", ""),
    "index.base_date": ("Base date", ""),
    "index.base_value": ("Base value", ""),
    "index.decimals": ("Decimals published", ""),
    "index.rate": ("Yearly decrement", ""),
    "index.target": ("Volatility target", ""),
    "index.spread": ("Yearly spread on cash", ""),
    "index.day_count": ("Day count", ""),
    "basket.screen.at_most": ("To join, at most", _AS_IN_THE_DATA),
    "basket.screen.at_least": ("To join, at least", _AS_IN_THE_DATA),
    "basket.screen.above": ("To join, more than", _AS_IN_THE_DATA),
    "basket.stay.at_least": ("To stay, at least", _AS_IN_THE_DATA),
    "basket.ranking.count": ("Number of constituents", ""),
    "basket.ranking.replace_at_most": ("Most constituents replaced at a review", ""),
    "basket.weighting.method": ("Weighting", ""),
    "basket.weighting.cap.at_most": ("Cap on one constituent", ""),
    "basket.weighting.cap.trigger": ("Weight above which the cap applies", ""),
    "basket.weighting.large_weights.above": ("Weight above which a constituent counts as large", ""),
    "basket.weighting.large_weights.trigger": ("Total of the large weights above which they are scaled", ""),
    "basket.weighting.large_weights.target": ("Total to which the large weights are scaled", ""),
    "basket.weighting.largest.count": ("Number of largest constituents that are capped together", ""),
    "basket.weighting.largest.at_most": ("Cap on the largest constituents together", ""),
    "basket.weighting.concentration.at_most": ("Cap on a large constituent", ""),
    "basket.weighting.concentration.large": ("Weight above which a constituent is large", ""),
    "basket.weighting.concentration.large_total": ("Cap on the large constituents together", ""),
    "basket.weighting.parent.within": ("Most that a weight may differ from the parent index", ""),
}


def entry_of(key: str) -> str:
    """The glossary's name for a key such as "index[DEC].rate"."""
    return re.sub(r"^notice\.\w+", "notice.*", re.sub(r"\[.*?\]", "", key))


def reads_as_percentage(key: str) -> bool:
    """Whether people give this parameter in percent, where the file has a fraction."""
    return (entry := entry_of(key)) in GLOSSARY and entry.startswith(_PERCENTAGES)


def value_in_words(value: str, key: str) -> str:
    """Such as "4.75%" for a decrement of "0.0475"."""
    is_a_share = entry_of(key).startswith(SCREENS) and value.startswith("0.")
    if (is_a_share or reads_as_percentage(key)) and re.fullmatch(r"\d+\.\d+", value):
        return f"{(Decimal(value) * 100).normalize():f}%"
    return value


def parameter_in_words(key: str) -> str:
    """Such as "Index DEC: yearly decrement". A key that the glossary lacks is spelt out."""
    plain = re.sub(r"\[(.*?)\]", r" \1", key).replace("_", " ").split(".")
    if (entry := entry_of(key)) not in GLOSSARY:
        return _capital(", ".join(plain))
    label, owners = GLOSSARY[entry][0], re.findall(r"\[(.*?)\]", key)
    if entry.startswith("notice."):
        return f"Notice of {plain[1]}: {label.lower()}"
    if owners:
        about = "".join(f", {fact.replace('_', ' ')}" for fact in owners[1:])
        return f"{_capital(entry.partition('.')[0])} {owners[0]}{about}: {label.lower()}"
    return label


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
