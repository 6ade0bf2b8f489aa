"""Describes a rulebook version in words. A key without wording is listed by its name, so that no rule is missed."""

from collections.abc import Collection, Iterator
from typing import Any, TypedDict

from pydantic import BaseModel

from governance.models import Approval
from governance.wording.actions import treatment_in_words
from governance.wording.rules import GLOSSARY
from indices.engine.market.actions import Action
from indices.engine.market.events import event_of
from indices.engine.rules.definitions import SubIndex
from indices.engine.rules.rulebook import Rulebook
from portal.files.rule_sentences import months, percent, plain, sentence

_HEADING = {
    "family",
    "name",
    "version",
    "effective_from",
    "document",
    "description",
    "baskets",
    "indices",
    "sub_indices",
}
_TABLES = {
    "free_float": "Free float",
    "schedule": "Reviews",
    "updates": "Updates between reviews",
    "treatment": "Dividends and corporate actions",
    "notice": "Notice",
    "publication": "Publication",
    "checks": "Checks before publication",
    "corrections": "Corrections",
    "governance": "Governance",
}
# Each setting of [treatment] with a type of action that it governs.
_TREATED = {"dividends": "dividend"} | {
    name: name for name in ("rights", "tender", "spin_off", "merger", "delisting", "insolvency")
}
# Labels for the keys that are not in GLOSSARY.
_LABELS = {
    "calculated_from": "Calculated here from",
    "basket.parent": "Selects only among the constituents of",
    "basket.weighting.by": "Weights are in proportion to",
    "basket.weighting.limits_per": "Every limit applies to the total of each",
    "basket.weighting.cap": "Cap",
    "basket.weighting.large_weights": "Large weights",
    "basket.weighting.largest": "The largest weights",
    "schedule.reweight_months": "Months that only set new weights",
    "basket.schedule.reweight_months": "Months that only set new weights",
    "basket.measures": "Definition of",
    "basket.universe": "To be in the universe",
    "basket.screens": "To be selected",
    "basket.stay": "To stay a constituent",
    "basket.min_members": "Fewest constituents",
    "basket.early_inclusion.screens": "To join between reviews",
    "basket.ranking.by": "Ranked by",
    "basket.ranking.regions": "Region",
    "checks.missing_weight": "Held if this weight has no close",
    "checks.fx_move": "Held if an exchange rate moves by",
    "checks.forward_gap": "Held if a forward rate is off the closing rate by",
    "checks.stale_fx_days": "Oldest exchange rate allowed, in days",
    "checks.duplicate_dividend_days": "Days within which a repeated dividend is held",
    "checks.wait_minutes": "Minutes to wait for late data",
    "checks.move": "Held if a price moves by",
    "checks.unusual_move": "Held if a price leaves its peers by",
    "checks.usual_moves": "An unusual move is at least this many usual ones",
    "checks.unusual_bp": "An unusual move only warns below, in basis points",
    "checks.market_move": "Held if a whole exchange moves by",
    "checks.index_move": "Held if an index moves by",
    "checks.repeated_closes": "Held if this share of an exchange's closes repeats",
    "checks.terms_gap": "Held if an offer or exit price is off the last price by",
    "checks.dividend_jump": "Held if a dividend is off the usual one by",
    "checks.vendor_gap": "Held if a second source differs by",
    "checks.unusual_fx_move": "Held if an exchange rate moves unusually, by",
    "checks.rate_move": "Held if an interest rate moves by",
    "checks.free_float_jump": "Held if a free float moves by",
    "checks.newcomer_weight": "A review is doubted if a newcomer weighs more than",
    "checks.shares_jump": "Held if a share count moves by",
    "checks.stale_rate_days": "Oldest interest rate allowed, in days",
    "free_float.holdings_above": "Not free: a holding above",
    "treatment.takeover.after_unconditional": "Days from an unconditional offer until the target leaves",
    "treatment.takeover.cash_before_offer_close": "Days before a cash offer closes at which the target leaves",
    "treatment.suspension.staff_price": "Staff may set that price",
    "treatment.rights_new_shares": "New shares from rights are added later",
    "treatment.dividend_fx": "Exchange rate for dividends",
    "treatment.share_offer": "An offer is mainly in shares from",
    "treatment.tender_premium": "Threshold of a tender's premium",
    "treatment.exchanges": "Delisted if it moves off",
}
_FRACTIONS = {"missing_weight", "move", "shares_jump", "holdings_above", "replace_at_most", "share_offer"}
_FRACTIONS |= {"fx_move", "tender_premium", "target_stays_from_float", "unusual_move", "market_move", "index_move"}
_FRACTIONS |= {"repeated_closes", "terms_gap", "dividend_jump", "vendor_gap", "unusual_fx_move", "rate_move"}
_FRACTIONS |= {"free_float_jump", "newcomer_weight", "forward_gap"}


class Rule(TypedDict):
    name: str
    text: str
    clause: str


class Section(TypedDict):
    title: str
    rules: list[Rule]


def rules_in_words(rules: Rulebook) -> list[Section]:
    written: list[tuple[str, BaseModel]] = [
        (each.code, each) for each in rules.indices if not isinstance(each, SubIndex)
    ]
    written += [(f"Sub-{'indices' if each.by else 'index'} {each.code}", each) for each in rules.sub_indices]
    sections = {
        "Calculation": list(_within(rules, "", skip=_HEADING | set(_TABLES))),
        "Indices": [rule for label, index in written for rule in _listed(index, "index", label, "")],
    }
    for basket in rules.baskets:
        title = f"Selection and weights: {basket.name}" if rules.baskets[1:] else "Selection and weights"
        sections[title] = list(_within(basket, "basket", skip={"name"}))
    for key, title in _TABLES.items():
        sections[title] = list(_within(getattr(rules, key) or (), key, skip=_TREATED if key == "treatment" else ()))
    sections[_TABLES["treatment"]][:0] = _treatments(rules)
    return [Section(title=title, rules=listed) for title, listed in sections.items() if listed]


def _within(table: Any, path: str, *, owner: str = "", clause: str = "", skip: Collection[str] = ()) -> Iterator[Rule]:
    for name, value in table:
        if name != "clause" and name not in skip:
            key = f"{path}.{name}".lstrip(".")
            spelt = f"{owner}: {plain(name)}" if owner else plain(name)
            label = GLOSSARY[key][0] if key in GLOSSARY else _LABELS.get(key, spelt)
            yield from _listed(value, key, label, getattr(table, "clause", "") or clause)


def _listed(value: Any, key: str, label: str, clause: str) -> Iterator[Rule]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _listed(inner, key, f"{label} {plain(name)}", clause)
    elif isinstance(value, list) and value and isinstance(value[0], BaseModel):
        for each in value:
            yield from _listed(each, key, label, clause)
    elif isinstance(value, BaseModel) and sentence(value) is None:
        yield from _within(value, key, owner=label, clause=clause)
    elif value is not None and value not in ("", []):
        text = _text(value, key.rpartition(".")[2])
        yield Rule(name=_capital(label), text=_capital(text), clause=getattr(value, "clause", "") or clause)


def _text(value: Any, name: str) -> str:
    if name == "review_approval":
        return Approval(value).label
    if name in _FRACTIONS:
        return percent(value)
    if name.endswith("months") and isinstance(value, list):
        return months(value)
    return value if name == "timezone" else sentence(value) or plain(value)


def _treatments(rules: Rulebook) -> Iterator[Rule]:
    for setting, kind in _TREATED.items():
        text = treatment_in_words(event_of(Action(rules.effective_from, "", kind), rules))
        yield Rule(name=_capital(plain(setting)), text=text, clause="")


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
