"""Whether a rulebook's correction policy says that an error is to be restated."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from indices.engine.calendars import Calendar
from indices.engine.rules.policies import Corrections


class Criterion(NamedTuple):
    met: bool
    words: str


def criteria_for(
    policy: Corrections, errors: Sequence[tuple[date, float]], *, found: date, calendar: Calendar, cancelled: bool
) -> list[Criterion]:
    """Test an error against the policy, which restates only if every criterion is met.

    `errors` are days with their basis points. `cancelled` says that cancelled prices are the only cause.
    """
    largest, threshold = max(abs(size) for _day, size in errors), policy.threshold_bp
    days = sorted({day for day, size in errors if abs(size) > threshold})
    size = f"The largest error is {largest:,.4f} bp, which is {'' if days else 'not '}above {threshold:g} bp."
    if not days:
        return [Criterion(False, size)]
    recent = days[0] >= calendar.shift(found, -policy.window_days)
    window = f"{'within' if recent else 'beyond'} the {policy.window_days} business days before {found}"
    criteria = [Criterion(True, size), Criterion(recent, f"It begins on {days[0]}, {window}, when it was found.")]
    if policy.keep_month_ends:
        ends = [day for day in days if calendar.shift(day, 1).month != day.month]
        touched = f"the month-end level of {ends[-1]}, which is kept" if ends else "no month-end level"
        criteria.append(Criterion(not ends, f"It touches {touched}."))
    if cancelled and not policy.restate_cancelled_prices:
        criteria.append(Criterion(False, "It comes from cancelled prices, for which levels are not calculated again."))
    return criteria
