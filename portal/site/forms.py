from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest

from governance.models import Announcement
from governance.workflow.consultations import MAX_RESPONSE
from indices.engine.errors import Refusal
from indices.models import Family, Index
from portal.files.compositions import BASES


def day_field(label: str) -> forms.DateField:
    return forms.DateField(
        label=label,
        required=False,
        input_formats=["%Y-%m-%d"],
        widget=forms.DateInput({"type": "date"}, format="%Y-%m-%d"),
        error_messages={"invalid": "This is not a date: write it as YYYY-MM-DD."},
    )


def family_field(empty_label: str | None = "All families") -> forms.ModelChoiceField:
    families = Family.objects.public()
    return forms.ModelChoiceField(families, to_field_name="code", required=False, empty_label=empty_label)


def search_field(placeholder: str) -> forms.CharField:
    widget = forms.SearchInput({"placeholder": placeholder})
    return forms.CharField(label="Search", required=False, max_length=200, widget=widget)


class Filters(forms.Form):
    """A form that reads the query string. A faulty field shows its error, and counts as empty."""

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET)

    def get(self, name: str) -> Any:
        self.is_valid()
        return self.cleaned_data.get(name)

    @property
    def status(self) -> int:
        return 200 if self.is_valid() else 400

    def clean(self) -> None:
        if (self.cleaned_data.get("first") or date.min) > (self.cleaned_data.get("last") or date.max):
            self.add_error("first", "This is after the last day.")


class CatalogueFilters(Filters):
    q = search_field("Name, code or ISIN")
    family = family_field()
    type = forms.ChoiceField(choices=[("", "All types"), *Index.Type.choices], required=False)
    parent = forms.CharField(required=False, max_length=50, widget=forms.HiddenInput)


class AnnouncementFilters(Filters):
    q = search_field("Company or words")
    family = family_field()
    kind = forms.ChoiceField(choices=[("", "All kinds"), *Announcement.Kind.choices], required=False)
    first, last = day_field("From"), day_field("To")

    def wanted(self) -> dict[str, Any]:
        family = self.get("family")
        words = {"family": family.code if family else "", "kind": self.get("kind") or "", "q": self.get("q") or ""}
        return {**words, "first": self.get("first"), "last": self.get("last")}


class FamilyFilter(Filters):
    family = family_field()

    def families(self) -> list[Family]:
        return [self.get("family")] if self.get("family") else list(Family.objects.public())


class PeriodFilter(Filters):
    period = forms.ChoiceField(required=False, error_messages={"invalid_choice": "This index has no such period."})

    def __init__(self, request: HttpRequest, periods: Iterable[str]) -> None:
        super().__init__(request)
        self.fields["period"].choices = [(each, each) for each in periods]  # type: ignore[attr-defined]


class HistoryFilters(Filters):
    first, last = day_field("From"), day_field("To")
    compare = forms.MultipleChoiceField(label="Compare with", required=False, widget=forms.CheckboxSelectMultiple)

    def __init__(self, request: HttpRequest, others: Iterable[Index]) -> None:
        super().__init__(request)
        self.fields["compare"].choices = [(index.code, index.code) for index in others]  # type: ignore[attr-defined]


class ConstituentFilters(Filters):
    date = day_field("Day")
    basis = forms.ChoiceField(label="Basket", choices=BASES, required=False)


class DownloadFilters(Filters):
    family = family_field(None)
    date = day_field("Close of")


class ActionForm(forms.Form):
    def refuse(self, refusal: Refusal) -> None:
        field = getattr(refusal, "field", "")
        self.add_error(field if field in self.fields else None, str(refusal))


class KeyForm(ActionForm):
    name = forms.CharField(label="Name of the new key", max_length=100, help_text="Such as the system that uses it.")


class MailForm(ActionForm):
    families = forms.ModelMultipleChoiceField(
        Family.objects.public(), required=False, widget=forms.CheckboxSelectMultiple
    )
    kinds = forms.MultipleChoiceField(
        choices=Announcement.Kind.choices, required=False, widget=forms.CheckboxSelectMultiple
    )


class ResponseForm(ActionForm):
    text = forms.CharField(label="Your response", max_length=MAX_RESPONSE, widget=forms.Textarea({"rows": 8}))
    confidential = forms.BooleanField(
        label="Keep it confidential",
        required=False,
        help_text="Otherwise it is published with the outcome, under your organisation's name.",
    )


class ResetForm(forms.Form):
    email = forms.EmailField(label="E-mail address", widget=forms.EmailInput({"autocomplete": "email"}))
