"""Describes parts of a rulebook in sentences."""

import re
from calendar import month_name
from datetime import time
from typing import Any

from indices.engine.rules import baskets as rules
from indices.engine.rules import conditions
from indices.engine.rules.definitions import BasketIndex, Decrement, Hedged, Index, RiskControl, SubIndices
from indices.engine.rules.notice import Period
from indices.engine.rules.policies import Intraday
from indices.engine.rules.schedule import DayRule
from indices.engine.rules.timetable import Timetable

_COMPARISONS = {"equals": "is", "one_of": "is one of", "none_of": "is none of", "same_as": "is the same as"}
_ORDINALS = {1: "first", 2: "second", 3: "third", 4: "fourth", -1: "last", -2: "last but one", -3: "last but two"}
_COMBINATIONS = {
    "mean": "the mean of",
    "sum": "the sum of",
    "product": "the product of",
    "first_known": "the first that is known of",
}


def sentence(part: Any) -> str | None:
    """Describe one part of a rulebook, or return None if it has no sentence of its own."""
    match part:
        case conditions.Screen():
            return _condition(part) + _looking_back(part)
        case conditions.Derived():
            return _measure(part)
        case SubIndices():
            return _sub_indices(part)
        case BasketIndex() | Decrement() | RiskControl() | Hedged():
            base = f"Base {plain(part.base_value)} on {part.base_date}, published to {part.decimals} decimals."
            return f"{part.name}. {_method(part)}. {base}".removeprefix(". ")
        case Period():
            extras = {"after a consultation": part.consultation, "shorter if urgent": part.urgent}
            extras["may be waived if no affected party is harmed"] = part.waivable
            return "; ".join([str(part), *(words for words, applies in extras.items() if applies)])
        case DayRule():
            return _day(part)
        case Timetable(every="month"):
            return f"the {_ORDINALS[part.nth]} {part.weekday.title()} of each month"
        case Timetable():
            return "every weekday" if part.every == "day" else f"every {part.weekday.title()}"
        case Intraday():
            return f"every {part.seconds} seconds from {plain(part.start)} to {plain(part.end)}"
    return _limit(part)


def plain(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float() | int():
            return f"{value:,.12g}"
        case time():
            return f"{value:%H:%M}"
        case list():
            return ", ".join(map(plain, value))
    spaced = str(value).replace("spin_off", "spin-off").replace("_", " ")
    return re.sub(r"\b(reit|mic|esg|gresb|ebitda|fx)\b", lambda acronym: acronym[0].upper(), spaced)


def percent(fraction: float) -> str:
    return f"{fraction * 100:g}%"


def months(numbers: list[int]) -> str:
    return "every month" if len(numbers) == 12 else ", ".join(month_name[number] for number in numbers)


def _counted(count: float, unit: str) -> str:
    return f"{count:g} {unit}{'' if count == 1 else 's'}"


def _condition(condition: conditions.Condition) -> str:
    if isinstance(condition.equals, bool):
        return f"{plain(condition.fact)} is {str(condition.equals).lower()}"
    if condition.fact:
        comparison = _COMPARISONS.get(condition.comparison) or f"is {plain(condition.comparison)}"
        return f"{plain(condition.fact)} {comparison} {plain(getattr(condition, condition.comparison))}"
    if condition.before:
        return f"the day is before {condition.before}"
    parts = [f"({_condition(part)})" if part.parts else _condition(part) for part in condition.parts]
    return f"it is not so that {parts[0]}" if condition.negated else (" and " if condition.all else " or ").join(parts)


def _looking_back(screen: conditions.Screen) -> str:
    both = "both on the day and" if screen.and_months_earlier else "on the day or"
    earlier = f", {both} {_counted(screen.months_earlier, 'month')} earlier" if screen.months_earlier else ""
    earlier += ", unless it was not listed then" if screen.or_unlisted_then else ""
    earlier += f"; only at the reviews of {months(screen.in_months)}" if screen.in_months else ""
    return earlier + ("; waived for a spin-off" if screen.waived_for_spin_offs else "")


def _measure(measure: conditions.Derived) -> str | None:
    match measure:
        case conditions.MarketCap():
            return f"shares × close{'' if measure.kind == 'market_cap' else ' × free float'}, in {measure.currency}"
        case conditions.Turnover():
            return f"the daily mean of close × volume over {_counted(measure.months, 'month')}, in {measure.currency}"
        case conditions.Volume():
            return f"the number of shares traded over {_counted(measure.months, 'month')}"
        case conditions.Combination() if measure.chosen_by:
            return f"of {plain(measure.of)}, the one that matches the first known of {plain(measure.chosen_by)}"
        case conditions.Median():
            traded = f"close × volume, in {measure.currency}," if measure.currency else "number of shares traded"
            return f"the median day's {traded} over {_counted(measure.months, 'month')}"
        case conditions.DividendYield():
            return f"the ordinary dividends of the last {_counted(measure.months, 'month')}, over the close"
        case conditions.MonthsPassed():
            return f"in how many of the last {_counted(measure.months, 'month')} {_condition(measure.when)}"
        case conditions.ShareOfUniverse():
            return f"its {plain(measure.of)}, as a fraction of {_total(measure.within)}"
        case conditions.Coverage():
            above = f"those with a higher {plain(measure.ranked_by or measure.of)}"
            whose = f"it and {above}" if measure.counts_itself else above
            return f"the {plain(measure.of)} of {whose}, as a fraction of {_total(measure.within)}"
        case conditions.Combination(kind="ratio"):
            return " over ".join(map(plain, measure.of))
        case conditions.Combination():
            return f"{_COMBINATIONS[measure.kind]} {plain(measure.of)}"
        case conditions.Lookup():
            groups = "; ".join(f"{plain(name)} for {plain(values)}" for name, values in measure.groups.items())
            return f"by {plain(measure.of)}: {groups}"
        case conditions.Choice():
            unknown = "; missing if that is not known" if measure.when_unknown == "missing" else ""
            otherwise = plain(measure.otherwise) if measure.otherwise else f"“{measure.otherwise_label}”"
            return f"{plain(measure.then)} if {_condition(measure.when)}; otherwise {otherwise}{unknown}"
    return None


def _total(within: str | None) -> str:
    return f"the total of its {plain(within)} in the universe" if within else "the universe's total"


def _sub_indices(part: SubIndices) -> str:
    where = f" for which {_condition(part.where)}" if part.where else ""
    each = f", with one index for each {plain(part.by)} of {', '.join(part.values)}" if part.by else ""
    base = f" Base {plain(part.base_value)}." if part.base_value else ""
    base += f" Base date {part.base_date}." if part.base_date else ""
    return (
        f"the constituents of {part.parent}{where}, at the same shares{each}. They are sorted as each new composition "
        f"is fixed, and follow the parent's changes in between.{base}"
    )


def _limit(rule: Any) -> str | None:
    floor = "; this wins over the floor" if getattr(rule, "wins_over_floor", False) else ""
    match rule:
        case rules.OneLine():
            return f"for each {plain(rule.per)}, only the line with the highest {plain(rule.highest)}"
        case rules.Cap() if rule.trigger:
            return f"if any weight would be above {percent(rule.trigger)}, all are capped at {percent(rule.at_most)}"
        case rules.LargeWeights():
            large = f"the weights above {percent(rule.above)} add up to more than {percent(rule.trigger)}"
            return f"if {large}, they are scaled together to {percent(rule.target)}, and no other may become as large"
        case rules.Largest():
            return f"the {rule.count} largest together weigh at most {percent(rule.at_most)}, and no other passes them"
        case rules.Cap():
            return f"no constituent weighs more than {percent(rule.at_most)}"
        case rules.Concentration():
            large = f"those above {percent(rule.large)} together no more than {percent(rule.large_total)}"
            return f"no constituent weighs more than {percent(rule.at_most)}, and {large}"
        case rules.ParentBand():
            distance = percent(rule.within) if rule.relative else _counted(rule.within * 100, "percentage point")
            return f"each weight stays within {distance} of its {plain(rule.fact)}"
        case rules.GroupCap():
            caps = ", ".join(f"{group} at {percent(cap)}" for group, cap in rule.at_most.items())
            return f"the total is capped by {plain(rule.fact)}: {caps}{floor}"
        case rules.LiquidityCap():
            held = f"a portfolio of {plain(rule.portfolio)} holds at most"
            return f"{held} {plain(rule.times)} times a constituent's {plain(rule.turnover)}{floor}"
        case rules.Bands():
            sticky = f"; in {months(rule.sticky_months)} a constituent keeps its band unless it moves by more than "
            kept = f"{sticky}{rule.sticky_steps}" if rule.sticky_months else ""
            return f"free float is rounded up to a multiple of {percent(rule.step)}{kept}"
        case rules.Region():
            most = "" if rule.at_most is None else f" and at most {rule.at_most}"
            pool = f"; its pool is up to {percent(rule.pool_share)} of its size" if rule.pool_share < 1 else ""
            best = "" if rule.sub_pool is None else f"; its sub pool is the pool's best {rule.sub_pool}"
            return f"at least {rule.at_least}{most} constituents{pool}{best}"
    return None


def _day(rule: DayRule) -> str:
    if rule.nth:
        counted = _ORDINALS.get(rule.nth) or f"{abs(rule.nth)}th{' last' if rule.nth < 0 else ''}"
        month = {0: "the month", -1: "the month before"}.get(rule.month_offset)
        day = rule.weekday.title() if rule.weekday else "open day"
        words = f"the {counted} {day} of {month or f'the month {-rule.month_offset} months before'}"
    else:
        words = f"the {rule.start} day"
    if count := abs(rule.days):
        words = f"{_counted(count, 'open day')} {'after' if rule.days > 0 else 'before'} {words}"
    if rule.roll:
        words += f", or the {rule.roll} open day if that is not one"
    return words + (f"; open means on all of {plain(rule.calendars)}" if rule.calendars else "")


def _method(index: Index) -> str:
    if isinstance(index, Hedged):
        return f"{index.underlying}, with its foreign currencies sold one month forward at the end of each month"
    if isinstance(index, Decrement):
        return f"{index.underlying} less {percent(index.rate)} a year, counted {index.day_count}"
    if isinstance(index, RiskControl):
        measured = f"measured over {' and '.join(map(str, index.windows))} days with a lag of {index.lag}"
        spread = f" {'plus' if index.spread > 0 else 'less'} {percent(abs(index.spread))}" if index.spread else ""
        mix = f"{index.underlying} mixed with cash at {index.cash_rate}{spread}, counted {index.day_count}"
        return f"{mix}, aiming at a volatility of {percent(index.target)}, {measured}"
    basket = f", on the basket {index.basket}" if index.basket else ""
    tax = f", after withholding tax by the table “{index.tax_table}”" if index.type == "net" else ""
    return f"{index.type.capitalize()} return in {index.currency}{basket}{tax}"
