"""Corporate actions. One that is entered or cancelled here becomes a batch."""

from dataclasses import fields
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.http import HttpRequest
from unfold.contrib.filters.admin import RangeDateFilter

from governance.intake import entries
from governance.quality.confirming import open_changes
from governance.wording.actions import terms_table, type_in_words
from indices.engine.market.action_types import ACTION_TYPES
from indices.engine.market.actions import Action
from indices.models import Batch, CorporateAction, Security
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge, in_words, number

LATE = "A change of constituents may wait for a second person, and one for a published day opens a correction."
_RARE = ["unconditional", "offer_close", "remaining_float", "first_trading", "underwritten", "dilutive"]
_RARE += ["original_date", "paid_on", "mic", "ticker", "reit_amount", "exempt_amount"]


class EnterAction(Step):
    route = "enter-action"
    label, done = "Enter an action", "The action is stored as a batch."
    explanation = f"It replaces any action with the same security, type and ex-date. {LATE}"
    id = forms.CharField(label="Security", max_length=100, help_text="Its id.")
    type = forms.ChoiceField(choices={"": "", **{name: type_in_words(name) for name in sorted(ACTION_TYPES)}})
    ex_date = forms.DateField(label="Ex-date")
    amount = forms.FloatField(
        required=False, help_text="Cash for each share, in the quote currency unless you name one."
    )
    currency = forms.CharField(required=False, max_length=3)
    ratio = forms.FloatField(
        required=False, help_text="Per share held: the shares after a split, or else those issued, offered or bought."
    )
    price = forms.FloatField(required=False, help_text="The subscription, tender, spin-off or removal price.")
    other_id = forms.CharField(label="Other security", required=False, help_text="The acquirer, or the spun-off child.")
    announced = forms.DateField(label="Announced by the company on", required=False)
    unconditional = forms.DateField(label="Offer unconditional on", required=False)
    offer_close = forms.DateField(label="Offer closes on", required=False)
    remaining_float = forms.FloatField(label="Free float that remains, as a fraction", required=False)
    first_trading = forms.DateField(label="New shares first trade on", required=False)
    underwritten = forms.NullBooleanField(required=False)
    dilutive = forms.NullBooleanField(required=False)
    original_date = forms.DateField(label="Ex-date of the dividend that changes", required=False)
    paid_on = forms.DateField(label="Optional dividend paid on", required=False)
    mic = forms.CharField(label="New exchange", required=False, max_length=20)
    ticker = forms.CharField(label="New ticker", required=False, max_length=50)
    reit_amount = forms.FloatField(
        label="Part taxed at the REIT rate", required=False, help_text="The rest is then taxed at the usual rate."
    )
    exempt_amount = forms.FloatField(label="Part that is not taxed", required=False)
    reason = reason_field("Source")

    def prepare(self) -> None:
        self.folded["Terms that few actions have"] = _RARE
        if isinstance(self.subject, Security):
            self.initial["id"] = self.subject.code

    def perform(self) -> Batch:
        data = self.cleaned_data
        action = Action(**{each.name: data[each.name] for each in fields(Action) if data.get(each.name, "") != ""})
        return entries.enter_action(action=action, reason=data["reason"], actor=self.actor, now=self.now)


class ChangeTerms(EnterAction):
    route = "change-terms"
    label, explanation = (
        "Change its terms",
        f"To change the security, type or ex-date, cancel the action and enter a new one. {LATE}",
    )

    def prepare(self) -> None:
        super().prepare()
        self.initial = dict(self.subject.terms)
        for name in ("id", "type", "ex_date", "other_id"):
            self.fields[name].disabled = True


class CancelAction(Step):
    route = "cancel-action"
    label, done, explanation = "Cancel the action", "The cancellation is stored as a batch.", LATE
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, entered: CorporateAction) -> bool:
        return not entered.cancelled

    def perform(self) -> Batch:
        return entries.cancel_action(entered=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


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
    facts = ("security", "ex_date", "cancelled", "batch")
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
        return {"tables": terms_table(entered.action), "data_changes": waiting}
