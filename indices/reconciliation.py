"""Our levels beside those that another administrator published, and the days on which the two part."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from unicodedata import normalize

import pandas as pd

from indices.checks.effects import BASIS_POINTS
from indices.checks.findings import some
from indices.engine.market.series import days_of
from indices.engine.results import Adjustment, Result
from indices.engine.rules.family import Family

TOLERANCE_BP = 0.25
Official = dict[str, dict[date, Decimal]]


@dataclass(frozen=True)
class Gap:
    """One index on one day. A gap opens if it changes by more than the tolerance and their rounding allow."""

    day: date
    code: str
    ours: float
    theirs: Decimal
    gap_bp: float
    change_bp: float
    opens: bool
    events: list[str]  # ours, since the day before that was compared


@dataclass
class Reconciliation:
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def official_levels(table: pd.DataFrame, codes: Collection[str]) -> Official:
    """Return the levels in a table of the kind "official" for these indices, in order of day.

    A code may be written in either case, so that no level is left out for that.
    """
    found: Official = defaultdict(dict)
    ours = {code.upper(): code for code in codes}
    spelt = {each: each if each in codes else ours.get(normalize("NFKC", each).upper()) for each in set(table["index"])}
    rows = table[table["index"].isin([each for each, code in spelt.items() if code])].sort_values("date")
    for code, day, figure in zip(rows["index"], days_of(rows["date"]).tolist(), rows["published"], strict=True):
        found[spelt[code] or code][day] = Decimal(figure)
    return dict(found)


def reconcile(family: Family, result: Result, official: Official, tolerance_bp: float = TOLERANCE_BP) -> Reconciliation:
    """Compare each index on the days that both have. Ours are scaled to begin at their level of the first such day."""
    found = Reconciliation()
    for code, theirs in official.items():
        track = result.tracks.get(code)
        ours = dict(zip(track.days, track.levels, strict=True)) if track else {}
        if not (days := [day for day in theirs if day in ours]):
            found.notes.append(f"{code}: we have calculated none of the days from {min(theirs)} to {max(theirs)}.")
            continue
        scale = float(theirs[days[0]]) / ours[days[0]]
        if abs(scale - 1) > 1e-9:
            found.notes.append(
                f"{code}: ours are scaled from {ours[days[0]]:,.4f} to their {theirs[days[0]]} on {days[0]}."
            )
        for whose, lacking in (("we do", theirs.keys() - ours.keys()), ("they do", ours.keys() - theirs.keys())):
            if between := sorted(str(day) for day in lacking if days[0] < day < days[-1]):
                found.notes.append(f"{code}: {whose} not have a level on {some(between)}.")
        root = family.in_force(days[-1]).chain(code)[-1].code
        events = _events(result, root, days)
        found.gaps += _gaps(code, {day: ours[day] * scale for day in days}, theirs, events, tolerance_bp)
    return found


def _gaps(
    code: str,
    ours: dict[date, float],
    theirs: Mapping[date, Decimal],
    events: Mapping[date, list[str]],
    tolerance: float,
) -> Iterator[Gap]:
    # A vendor may drop trailing zeros, so the longest figure shows how far they round.
    unit, before = 10.0 ** min(int(each.as_tuple().exponent) for each in theirs.values()), 0.0
    for day, level in ours.items():
        gap = (level / float(theirs[day]) - 1) * BASIS_POINTS
        opens = abs(gap - before) > tolerance + unit / level * BASIS_POINTS
        yield Gap(day, code, level, theirs[day], gap, gap - before, opens, events.get(day, []))
        before = gap


def _events(result: Result, code: str, days: list[date]) -> dict[date, list[str]]:
    """Return our adjustments in words, each under the first of `days` whose return it bears on."""
    events = defaultdict(list)
    for each in result.adjustments:
        if code in each.impacts and each.cause != "reinvestment":
            after_the_close = each.cause in ("rebalance", "ineligible", "reclassification")
            if 0 < (position := (bisect_right if after_the_close else bisect_left)(days, each.day)) < len(days):
                events[days[position]].append(_in_words(each, after_the_close))
    return events


def _in_words(adjustment: Adjustment, after_the_close: bool) -> str:
    words = adjustment.cause.replace("_", " ") + (f" of {adjustment.security}" if adjustment.security else "")
    return f"{words} after the close of {adjustment.day}" if after_the_close else words


def verdicts(found: Reconciliation) -> Iterator[str]:
    """Yield a sentence for each index, and one for each day on which its gap opens."""
    for code in dict.fromkeys(each.code for each in found.gaps):
        own = [each for each in found.gaps if each.code == code]
        widest, opening = max(own, key=lambda each: abs(each.gap_bp)), [each for each in own if each.opens]
        yield (
            f"{code}: {len(own):,} days compared. The widest gap is {widest.gap_bp:+.3f} bp, on {widest.day}. "
            f"A gap opens on {len(opening) or 'none'} of them."
        )
        yield from (
            f"{code} on {each.day}: {each.change_bp:+.3f} bp. {events_in_words(each.events)}" for each in opening
        )


def events_in_words(events: list[str]) -> str:
    if events:
        return f"Our events: {some(events)}."
    return "We have no event on that day, so an action may be missing or a close may differ."
