"""Warns staff before a calendar in use ends, since no day can be calculated and no notice counted beyond it."""

from datetime import date, datetime

from governance.intake.reach import Reach
from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Alert
from governance.record import audit
from indices.daily.forward_view import ForwardView
from indices.engine.calendars import add_months
from indices.models import Security

BRANCH = "calendar/"
WARNING_MONTHS = 2


def warn_of_calendar_ends(view: ForwardView, now: datetime) -> None:
    """Raise one alert for each calendar that the family uses and that ends soon. Extending the calendar resolves it."""
    family, known, soon = view.family, view.calendars, add_months(view.today, WARNING_MONTHS)
    listed = Security.objects.order_by().values_list("mic", flat=True).distinct()
    named = _named_by_rules(view)
    ending = {mic for mic in {*listed, *named} if known.last_day(mic) <= soon}
    in_use = ending and ending & (named | Reach(family, view.head, view.today).exchanges)
    for alert in Alert.objects.filter(resolved_at=None, topic__startswith=BRANCH):
        is_extended = not alert.topic.endswith(str(known.last_day(exchange_of(alert))))
        # If another family still uses the calendar, its next pass opens the alert again.
        if is_extended or (alert.record == audit.record_of(family) and exchange_of(alert) not in in_use):
            alerts.resolve(alert.topic, now=now)
    for mic in sorted(in_use):
        with item(mic, f"warn that the calendar of {mic} ends"):
            last = known.last_day(mic)
            message = (
                f"The calendar of {mic}, which {family} uses, {'ended' if last < view.today else 'ends'} on {last}. "
                f"Enter its holidays of {last.year + 1}: until then, no later day can be counted on it."
            )
            alerts.raise_alert(f"{BRANCH}{mic}/{last}", message, family=None, about=family, recurs=True, now=now)


def last_day_ahead(view: ForwardView) -> date:
    """Return the last day for which reviews and updates can be dated. A calendar that has ended already is a fault."""
    ends = map(view.calendars.last_day, _named_by_rules(view))
    return min([view.horizon, *(end for end in ends if end >= view.today)])


def exchange_of(alert: Alert) -> str:
    """Return the exchange whose calendar the alert is about, or an empty string if it is about something else."""
    return alert.topic.split("/")[1] if alert.topic.startswith(BRANCH) else ""


def _named_by_rules(view: ForwardView) -> set[str]:
    """Return the calendars that days are counted on, in the version in force and in those that are in view."""
    names: set[str] = set()
    for rules, _start, _end in view.inputs.rules.periods(view.today, date.max):
        names.update(rules.calendar_names, (each.calendar for _kind, each in rules.notice if each and each.calendar))
    return names
