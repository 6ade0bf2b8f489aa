"""Securities, each with its recent closes, its facts and its actions."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Max, Model
from django.http import HttpRequest

from governance.intake import entries
from governance.quality.confirming import open_changes
from indices.models import Block, Security
from indices.store.blocks import StoredTables
from indices.store.comparison import cell_text
from portal.admin.data.actions import LATE, EnterAction, terms_in_words
from portal.admin.fields import PercentField
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.charts import line

CHARTED, LISTED = timedelta(days=365), 30


class AddSecurity(Step):
    route = "add-security"
    label, done = "Add a security", "The security is entered."
    explanation = "Its closes and its shares come afterwards, by file or on its page. Other facts come by file."
    id = forms.CharField(max_length=100, help_text="It is permanent, unlike a ticker. Your files name it by this.")
    name = forms.CharField(max_length=300)
    currency = forms.CharField(label="Quote currency", max_length=20, help_text="Such as EUR, or GBX for pence.")
    # A shorter box would cut Austria down to the code of Australia.
    country = forms.CharField(max_length=100, help_text="Such as FR or France. Its rate of tax applies to dividends.")
    mic = forms.CharField(label="Exchange", required=False, max_length=20, help_text="Its MIC, such as XPAR.")
    isin = forms.CharField(label="ISIN", required=False, max_length=50)
    ticker = forms.CharField(required=False, max_length=50)
    issuer = forms.CharField(required=False, max_length=300, help_text="The same for all the lines of one company.")
    reit = forms.BooleanField(label="It is a REIT", required=False)
    reason = reason_field("Source")

    def perform(self) -> Model:
        terms = dict(self.cleaned_data)
        code, reason = terms.pop("id"), terms.pop("reason")
        batch = entries.enter_security(
            code=code, terms=terms, is_new=not self.subject, reason=reason, actor=self.actor, now=self.now
        )
        return open_changes().filter(batch=batch).first() or Security.objects.filter(code=code).first() or batch


class ChangeSecurity(AddSecurity):
    route = "change-security"
    label, done = "Correct its details", "The correction is entered."
    explanation = (
        "The new details count for all of its history. For a change of currency, exchange or ticker from a certain "
        f"day, enter an action instead. {LATE}"
    )

    def prepare(self) -> None:
        details = {name: getattr(self.subject, name) for name in self.fields.keys() - {"id", "reason"}}
        self.initial, self.fields["id"].disabled = details | {"id": self.subject.code}, True


class EnterClose(Step):
    route = "enter-close"
    label, done = "Enter a close", "The close is stored as a batch."
    explanation = f"It replaces any close of that day. {LATE}"
    day = forms.DateField()
    close = forms.FloatField()
    reason = reason_field("Source")

    def prepare(self) -> None:
        self.fields["close"].help_text = f"In {self.subject.currency}, as traded."

    def perform(self) -> None:
        entries.enter_close(security=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class EnterShares(Step):
    route = "enter-shares"
    label, done = "Enter its shares", "The figures are stored as a batch."
    explanation = "Each index takes them up when its rulebook says. Figures for a published day may open a correction."
    day = forms.DateField(label="True from")
    shares = forms.FloatField(label="Shares in issue", required=False)
    free_float = PercentField(label="Free float, in percent", required=False)
    reason = reason_field("Source")

    def perform(self) -> None:
        entries.enter_shares(security=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class CancelClose(Step):
    route = "cancel-close"
    label, done = "Cancel a close", "The cancellation is stored as a batch."
    explanation = f"Use this if the exchange has cancelled a close. The previous price is carried forward. {LATE}"
    day = forms.DateField()
    reason = reason_field()

    def perform(self) -> None:
        entries.cancel_close(security=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Security)
class SecurityAdmin(RecordAdmin):
    menu = ("Market data", 20, "apartment")
    about = "To add or change many at once, upload a securities file under Batches."
    empty = "No securities so far. Add one, or upload a securities file under Batches."
    list_steps = (AddSecurity,)
    steps = (EnterAction, EnterClose, CancelClose, EnterShares, ChangeSecurity)
    page_template = "admin/data/security.html"
    facts = ("code", "name", "isin", "ticker", "mic", "currency", "country", "issuer", "reit")
    list_display = ("code", "name", "isin", "mic", "currency", "country", "reit")
    list_display_links = ("code", "name")
    list_filter = ("country", "currency", "mic", "reit")
    search_fields = ("code", "name", "isin", "ticker", "issuer")

    def page_context(self, request: HttpRequest, security: Security) -> dict[str, Any]:
        last = Block.objects.filter(kind="prices").aggregate(last=Max("last_date"))["last"] or date.max
        prices = StoredTables(since=last - CHARTED)["prices"]
        own = prices[prices["id"] == security.code].sort_values("date")
        closes = list(zip(own["date"].dt.date, own["close"].tolist(), own["volume"].tolist(), strict=True))
        return {
            "chart": {"lines": [line(f"Close, {security.currency}", (row[:2] for row in closes))]},
            "closes": [[cell if cell == cell else None for cell in row] for row in reversed(closes[-LISTED:])],
            "known": _latest_facts(security),
            "actions": [(each, terms_in_words(each)) for each in security.actions.order_by("-ex_date")[:LISTED]],
        }


def _latest_facts(security: Security) -> list[tuple[str, str, date | None]]:
    facts = StoredTables()["facts"]
    own = facts[facts["id"] == security.code].drop(columns="id").set_index("date").sort_index()
    latest: dict[str, tuple[str, date | None]] = {
        name: (cell_text(each), None) for name, each in security.facts.items()
    }
    for name in own.columns:
        if len(stated := own[name].dropna()):
            latest[name] = cell_text(stated.iloc[-1]), stated.index[-1].date()
    return [(name, *latest[name]) for name in sorted(latest)]
