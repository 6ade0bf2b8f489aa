"""What the forms of all proposals share: the reason, the date with its notice, a document, and a waiver."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from django import forms
from django.db import transaction

from governance.models import Proposal, WaiverReason
from governance.workflow import proposals
from governance.workflow.notice import Requirement, earliest_date
from indices.models import Family
from portal.admin.steps import Step, reason_field

TIME_TO_DECIDE = timedelta(days=7)
WAIVER = ["waiver_ground", "waiver_finding"]


def date_field(label: str = "Takes effect on", **options: Any) -> forms.DateField:
    field = forms.DateField(label=label, **options)
    field.validators.append(_within_calendars)
    return field


def _within_calendars(day: date) -> None:
    if not 1971 <= day.year <= 2068:
        raise forms.ValidationError("Give a date from 1971 to 2068.")


def notice_hint(family: Family, needed: list[Requirement], today: date) -> str:
    earliest = earliest_date(family, needed, today)
    if not needed:
        return f"The rulebook sets no notice for this. The earliest possible date is {earliest}."
    longest = max(needed, key=lambda each: each.earliest(today))
    return (
        f"If it is announced today, the earliest lawful date is {earliest}, by {longest}. "
        "Notice runs from the announcement, so leave time for the approval."
    )


def grounds_for(needed: Iterable[Requirement]) -> list[tuple[str, str]]:
    return [(ground, label) for ground, label in WaiverReason.choices if any(each.yields_to(ground) for each in needed)]


class Proposing(Step):
    """The base of the forms that save a draft. Its subject is a family, or the proposal that is being edited."""

    roles = proposals.PROPOSERS
    submit = "Save the draft"
    done = "The draft is saved. Read it over, then submit it."

    rationale = reason_field(
        "Why it is proposed",
        help_text="Those who approve it read this, and so do clients: it goes into the announcement.",
    )
    document = forms.FileField(label="Supporting document", required=False, help_text="Optional, up to 20 MB.")

    @property
    def family(self) -> Family:
        return self.subject if isinstance(self.subject, Family) else self.subject.family

    @property
    def today(self) -> date:
        return self.family.today(self.now)

    def ask_for_notice(self, needed: list[Requirement], under: str = "effective") -> None:
        """States the earliest lawful date under a field, and offers a waiver if the rulebook has one."""
        self.fields[under].help_text = notice_hint(self.family, needed, self.today)
        if grounds := grounds_for(needed):
            self.fields["waiver_ground"] = forms.ChoiceField(
                label="Ground", choices=[("", "No waiver"), *grounds], required=False
            )
            self.fields["waiver_finding"] = reason_field(
                "Finding", required=False, help_text="The committee votes on it separately. The announcement states it."
            )
            self.folded["Ask for a waiver, if the date is earlier than its notice allows"] = WAIVER

    def unfolded_fields(self) -> list[forms.BoundField]:
        return sorted(super().unfolded_fields(), key=lambda field: field.name in Proposing.base_fields)

    @transaction.atomic
    def perform(self) -> Proposal | None:
        details = {name: self.cleaned_data[name] for name in ("rationale", *WAIVER) if name in self.fields}
        if file := self.cleaned_data["document"]:
            content = file.read(proposals.MAX_DOCUMENT_BYTES + 1)
            details["document"] = proposals.keep_document(name=file.name, content=content)
        return self.save(**details, actor=self.actor, now=self.now)

    def save(self, **details: Any) -> Proposal | None:
        raise NotImplementedError

    def draft(self, kind: str, title: str, day: date | None, content: dict[str, Any], details: Any) -> Proposal:
        return proposals.draft(family=self.family, kind=kind, title=title, effective=day, content=content, **details)
