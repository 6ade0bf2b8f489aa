"""Securities, each with its recent closes, its facts and its actions."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Max
from django.http import HttpRequest

from governance.intake import entries
from indices.models import Block, Security
from indices.store.blocks import StoredTables
from indices.store.comparison import cell_text
from portal.admin.data.actions import LATE, EnterAction, terms_in_words
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.charts import line

CHARTED, LISTED = timedelta(days=365), 30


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
    about = "To add or change a security, upload a securities file under Batches."
    empty = "No securities so far. Upload a securities file under Batches."
    steps = (EnterAction, EnterClose, CancelClose)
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
