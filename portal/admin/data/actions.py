"""Corporate actions. One that is entered or cancelled here becomes a batch."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Model
from django.http import HttpRequest
from django.utils import timezone
from unfold.contrib.filters.admin import RangeDateFilter

from governance.intake import entries
from governance.quality.action_preview import preview_action, treatments_of
from governance.quality.confirming import open_changes
from governance.record import audit
from governance.wording.actions import type_in_words
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from indices.models import Batch, CorporateAction, Security
from portal.admin.data.action_terms import TYPES, ActionTerms, labelled_terms
from portal.admin.fields import SecurityField
from portal.admin.proposals.proposing import date_field
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge, in_words, number

LATE = "A change of constituents may wait for a second person, and one for a published day opens a correction."


def page_after(batch: Batch, action: Action) -> Model:
    """Return the action that a batch has stored, or the data change in which it waits if it is new."""
    key = {"ex_date": action.ex_date, "type": action.type, "other_id": action.other_id or ""}
    stored = CorporateAction.objects.filter(security__code=action.id, **key).first()
    return stored or open_changes().filter(batch__kind="actions", subject=action.id).order_by("pk").last() or batch


class EnterAction(ActionTerms):
    route = "enter-action"
    label, submit, done = "Enter an action", "Enter it", "The action is entered."
    explanation = f"It replaces any action with the same security, type and ex-date. {LATE}"
    template = "admin/data/action_form.html"
    id = SecurityField("Security")
    type = forms.ChoiceField(choices=TYPES)
    ex_date = date_field("Ex-date")
    announced = forms.DateField(label="Announced by the company on", required=False)
    reason = reason_field("Source")

    def prepare(self) -> None:
        if isinstance(self.subject, Security):
            self.initial["id"] = self.subject.code
        elif self.subject:
            self.initial = dict(self.subject.terms)
            for name in ("id", "type", "ex_date", "other_id"):
                self.fields[name].disabled = True
        if self.request.headers.get("HX-Target") == "effect":
            vars(self)["template"] = "admin/data/action_effect.html"
        self.prepare_terms()

    def action(self) -> Action:
        data = self.cleaned_data
        return Action(data["ex_date"], data["id"].code, data["type"], announced=data["announced"], **self.terms())

    def preview(self) -> dict[str, Any]:
        """Describe what the values in the query would do. The page asks for this as they are typed."""
        typed = type(self)(self.request.GET, request=self.request, subject=self.subject)
        del typed.fields["reason"]
        try:
            if typed.is_valid():
                return preview_action(action=typed.action(), now=self.now)
        except Refusal as refusal:
            typed.refuse(refusal)
        faults = {name: words[0] for name, words in typed.errors.items() if not typed.has_error(name, "required")}
        return {"faults": [(name in typed.fields and typed[name].label, words) for name, words in faults.items()]}

    def perform(self) -> Model:
        action = self.action()
        batch = entries.enter_action(action=action, reason=self.cleaned_data["reason"], actor=self.actor, now=self.now)
        return page_after(batch, action)


class ChangeTerms(EnterAction):
    route = "change-terms"
    label, submit, done = "Change its terms", "Enter them", "The new terms are entered."
    explanation = f"To change a security, the type or the ex-date, cancel the action and enter a new one. {LATE}"


class CancelAction(Step):
    route = "cancel-action"
    label, done, explanation = "Cancel the action", "The cancellation is entered.", LATE
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, entered: CorporateAction) -> bool:
        return not entered.cancelled

    def perform(self) -> None:
        entries.cancel_action(entered=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class ActionTypeFilter(admin.SimpleListFilter):
    title = parameter_name = "type"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        used = CorporateAction.objects.order_by("type").values_list("type", flat=True).distinct()
        return [("unusual", "All but ordinary dividends"), *((name, type_in_words(name)) for name in used)]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if self.value() == "unusual":
            return queryset.exclude(type="dividend")
        return queryset.filter(type=self.value()) if self.value() else queryset


def terms_in_words(entered: CorporateAction) -> str:
    terms = {
        name: entered.terms[name]
        for name in ("amount", "currency", "ratio", "price", "other_id")
        if name in entered.terms
    }
    return ", ".join(
        f"{name.replace('_id', '')} {number(each) if isinstance(each, float) else each}" for name, each in terms.items()
    )


@admin.register(CorporateAction)
class CorporateActionAdmin(RecordAdmin):
    menu = ("Market data", 30, "call_split")
    about = "Each action has the terms of its latest batch. Departing from a rulebook's treatment needs a proposal."
    empty = "No corporate actions so far. Upload a file of them, or enter one."
    list_steps = (EnterAction,)
    steps = (ChangeTerms, CancelAction)
    page_template = "admin/data/action.html"
    list_display = ("ex_date", "security", "kind", "main_terms")
    list_display_links = ("ex_date", "security")
    list_filter = (ActionTypeFilter, "cancelled", ("ex_date", RangeDateFilter))
    list_select_related = ("security",)
    search_fields = ("security__code", "security__name", "security__isin", "other_id")
    ordering = ("-ex_date", "-pk")

    @admin.display(description="Type", ordering="type")
    def kind(self, entered: CorporateAction) -> str:
        return (
            badge("cancelled", f"{in_words(entered.type)}, cancelled") if entered.cancelled else in_words(entered.type)
        )

    @admin.display(description="Terms")
    def main_terms(self, entered: CorporateAction) -> str:
        return terms_in_words(entered)

    def page_context(self, request: HttpRequest, entered: CorporateAction) -> dict[str, Any]:
        waiting = open_changes().filter(batch__kind="actions", subject=entered.action.id)
        return {
            "terms": labelled_terms(entered.action),
            "data_changes": waiting,
            "treatments": treatments_of(entered.action, timezone.now()),
            "events": audit.history_of(entered.batch),
        }
