"""A rulebook version in words. What has no wording of its own is listed by name, so that no rule goes missing."""

from calendar import month_name
from collections.abc import Iterator
from datetime import time
from typing import Any, TypedDict

from pydantic import BaseModel

from governance.wording_of_actions import treatment_in_words
from indices.engine.actions import Action
from indices.engine.definitions import BasketIndex, Decrement, Definition, RiskControl
from indices.engine.events import event_of
from indices.engine.notice import Period
from indices.engine.reviews.conditions import Condition, Screen
from indices.engine.rulebook import Rulebook
from indices.engine.schedule import DayRule
from indices.engine.timetable import Timetable

_GENERAL = {"calendar", "applies_to_history", "divisor_decimals", "price_decimals", "fx_decimals"}
_TREATED = {"dividends": "dividend"} | {
    name: name for name in ("rights", "tender", "spin_off", "merger", "delisting", "insolvency")
}
_LABELS = {
    "at": "Time",
    "calendar": "Calculation days",
    "dividend_fx": "Exchange rate for dividends",
    "fx_decimals": "Exchange-rate decimals",
    "measures": "Definition of",
    "missing_weight": "Held if this weight has no close",
    "move": "Held if a price moves by",
    "one_line": "One line a company",
    "screens": "To be selected",
    "shares_jump": "Held if a share count moves by",
    "stale_rate_days": "Held if a rate is older than (days)",
    "stay": "To stay a member",
    "threshold_bp": "Restated above (basis points)",
    "universe": "To be in the universe",
    "window_days": "Restated within (calculation days)",
}
_COMPARISONS = {"equals": "is", "one_of": "is one of", "none_of": "is none of", "same_as": "is the same as"}
_ORDINALS = {1: "first", 2: "second", 3: "third", 4: "fourth", -1: "last", -2: "last but one"}


class Rule(TypedDict):
    name: str
    text: str
    clause: str


class Section(TypedDict):
    title: str
    rules: list[Rule]


def rules_in_words(rules: Rulebook) -> list[Section]:
    general = [rule for name, value in rules if name in _GENERAL for rule in _listed(_label(name), value)]
    sections = {
        "Calculation": general,
        "Indices": [Rule(name=index.code, text=_index(index), clause="") for index in rules.indices],
        **{
            f"Selection and weights: {basket.name}" if rules.baskets[1:] else "Selection and weights": _listed(
                "", basket, skip={"name"}
            )
            for basket in rules.baskets
        },
        "Free float": _listed("", rules.free_float),
        "Reviews": _listed("", rules.schedule),
        "Updates between reviews": _listed("", rules.updates),
        "Dividends and corporate actions": [*_treatments(rules), *_listed("", rules.treatment, skip=set(_TREATED))],
        "Notice": _listed("", rules.notice),
        "Publication": _listed("", rules.publication),
        "Checks before publication": _listed("", rules.checks),
        "Corrections": _listed("", rules.corrections),
        "Governance": _listed("", rules.governance),
    }
    return [Section(title=title, rules=listed) for title, found in sections.items() if (listed := list(found))]


def _listed(name: str, value: Any, clause: str = "", skip: set[str] | None = None) -> Iterator[Rule]:
    clause = getattr(value, "clause", "") or clause
    if isinstance(value, BaseModel) and not isinstance(value, Condition | Period | DayRule | Timetable):
        for key, inner in value:
            if key != "clause" and key not in (skip or ()):
                shown = (
                    [month_name[month] for month in inner]
                    if key.endswith("months") and isinstance(inner, list)
                    else inner
                )
                yield from _listed(f"{name}, {_label(key).lower()}" if name else _label(key), shown, clause)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _listed(f"{name} {_spaced(key)}", inner, clause)
    elif isinstance(value, list) and value and isinstance(value[0], BaseModel):
        for each in value:
            yield from _listed(name, each, clause)
    elif value is not None and value not in ("", []):
        text = _words(value)
        yield Rule(name=name, text=text[:1].upper() + text[1:], clause=clause)


def _words(value: Any) -> str:
    match value:
        case Condition():
            return _condition(value) + (_looking_back(value) if isinstance(value, Screen) else "")
        case Period():
            extras = {"after a consultation": value.consultation, "shorter if urgent": value.urgent}
            extras["may be waived if no affected party is harmed"] = value.waivable
            return "; ".join([str(value), *(words for words, applies in extras.items() if applies)])
        case DayRule():
            return _day(value)
        case Timetable(every="month"):
            return f"the {_ORDINALS[value.nth]} {value.weekday.title()} of each month"
        case Timetable():
            return "every weekday" if value.every == "day" else f"every {value.weekday.title()}"
        case bool():
            return "yes" if value else "no"
        case float() | int():
            return f"{value:,.12g}"
        case time():
            return f"{value:%H:%M}"
        case list():
            return ", ".join(map(_words, value))
    return str(value) if "/" in str(value) else _spaced(str(value))


def _condition(condition: Condition) -> str:
    if condition.fact:
        comparison = _COMPARISONS.get(condition.comparison) or f"is {_spaced(condition.comparison)}"
        return f"{_spaced(condition.fact)} {comparison} {_words(getattr(condition, condition.comparison))}"
    if condition.before:
        return f"the day is before {condition.before}"
    parts = [f"({_condition(part)})" if part.parts else _condition(part) for part in condition.parts]
    return f"it is not so that {parts[0]}" if condition.negated else (" and " if condition.all else " or ").join(parts)


def _looking_back(screen: Screen) -> str:
    both = "both on the day and" if screen.and_months_earlier else "on the day or"
    earlier = f", {both} {screen.months_earlier} months earlier" if screen.months_earlier else ""
    return earlier + ("; waived for a spin-off" if screen.waived_for_spin_offs else "")


def _day(rule: DayRule) -> str:
    if rule.nth:
        counted = _ORDINALS.get(rule.nth) or f"{abs(rule.nth)}th{' last' if rule.nth < 0 else ''}".replace("3th", "3rd")
        month = {0: "the month", -1: "the month before"}.get(rule.month_offset)
        day = rule.weekday.title() if rule.weekday else "open day"
        words = f"the {counted} {day} of {month or f'the month {-rule.month_offset} months before'}"
    else:
        words = f"the {rule.start} day"
    if count := abs(rule.days):
        words = f"{count} open day{'s' * (count > 1)} {'after' if rule.days > 0 else 'before'} {words}"
    if rule.roll:
        words += f", or the {rule.roll} open day if that is not one"
    return words + (f"; open means on {', '.join(rule.calendars)}" if rule.calendars else "")


def _index(index: Definition) -> str:
    if isinstance(index, Decrement):
        method = f"{index.underlying} less {index.rate * 100:g}% a year"
    elif isinstance(index, RiskControl):
        method = (
            f"{index.underlying} mixed with cash at {index.cash_rate}, "
            f"aiming at a volatility of {index.target * 100:g}%, "
            f"measured over {' and '.join(map(str, index.windows))} days with a lag of {index.lag}"
        )
    else:
        assert isinstance(index, BasketIndex)
        method = f"{index.type.capitalize()} return in {index.currency}"
        method += f", on the basket {index.basket}" if index.basket else ""
        method += f", after withholding tax by the table “{index.tax_table}”" if index.type == "net" else ""
    base = f"Base {index.base_value:,.12g} on {index.base_date}, published to {index.decimals} decimals."
    return f"{index.name}. {method}. {base}".removeprefix(". ")


def _treatments(rules: Rulebook) -> Iterator[Rule]:
    for setting, kind in _TREATED.items():
        text = treatment_in_words(event_of(Action(rules.effective_from, "", kind), rules))
        yield Rule(name=_label(setting), text=text, clause="")


def _label(key: str) -> str:
    return _LABELS.get(key) or _spaced(key).capitalize()


def _spaced(name: str) -> str:
    return name.replace("spin_off", "spin-off").replace("_", " ")
