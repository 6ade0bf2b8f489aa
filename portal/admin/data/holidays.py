"""The form that extends an exchange's calendar by a year."""

import re
from datetime import date

from django import forms
from django.contrib.auth.models import User

from governance.intake import entries
from governance.models import Alert
from governance.scheduler.calendar_ends import exchange_of
from indices.models import Batch
from portal.admin.steps import Step, reason_field


class EnterHolidays(Step):
    route = "enter-holidays"
    label, done = "Enter next year's holidays", "The holidays are stored as a batch of closures."
    explanation = (
        "Give every holiday of the year after the calendar ends: the exchange counts as open on its other working "
        "days. Like any closure, they may wait for a second person."
    )
    mic = forms.CharField(label="Exchange", max_length=20, help_text="Its MIC, such as XSES.")
    holidays = forms.CharField(
        max_length=20_000,
        widget=forms.Textarea({"rows": 12}),
        help_text="One on each line, as a date and, if you wish, a name: 2027-01-01 New Year's Day",
    )
    reason = reason_field("Source")

    @classmethod
    def offered(cls, user: User, alert: Alert | None) -> bool:
        return alert is None or (alert.resolved_at is None and bool(exchange_of(alert)))

    def prepare(self) -> None:
        if self.subject:
            self.initial["mic"] = exchange_of(self.subject)

    def clean_mic(self) -> str:
        return self.cleaned_data["mic"].upper()

    def clean_holidays(self) -> dict[date, str]:
        holidays = {}
        for number, line in enumerate(self.cleaned_data["holidays"].splitlines(), 1):
            if line := line.strip():
                try:
                    day, name = date.fromisoformat(line[:10]), line[10:].lstrip(" \t,;:")
                except ValueError:
                    raise forms.ValidationError(f"Line {number} does not begin with a date like 2027-01-31.") from None
                if re.search(r"\d{4}-\d\d-\d\d", name):
                    raise forms.ValidationError(f"Line {number} has more than one date: give each day its own line.")
                holidays[day] = name
        return holidays

    def perform(self) -> Batch:
        return entries.enter_holidays(**self.cleaned_data, actor=self.actor, now=self.now)
