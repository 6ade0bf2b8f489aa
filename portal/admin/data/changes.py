"""Data changes: rows that wait for a second person, with their effect on every index."""

from typing import Any, cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest
from django.utils import timezone

from governance.models import DataChange
from governance.quality import confirming
from governance.quality.effects import effects_of
from governance.record import audit
from governance.roles import Role
from governance.wording.data_changes import rows_table, sender_of
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge, person

Status = DataChange.Status


def preview_of(change: DataChange) -> dict[str, Any]:
    return {
        "rows": rows_table(change),
        "sender": sender_of(change.batch),
        "source": audit.history_of(change.batch).exclude(reason="").values_list("reason", flat=True).first(),
        "effects": effects_of(change, timezone.now()) if change.status == Status.OPEN else [],
    }


class Answer(Step):
    roles = (Role.OPERATOR, Role.PUBLISHER)
    template = "admin/data/change_answer.html"

    @classmethod
    def allowed(cls, user: User) -> bool:
        return super().allowed(user) and not user.is_superuser

    @classmethod
    def offered(cls, user: User, change: DataChange) -> bool:
        return change.status == Status.OPEN and confirming.may_answer(change, user)

    def preview(self) -> dict[str, Any]:
        return preview_of(self.subject)


class Confirm(Answer):
    route = "confirm"
    label, done = "Confirm", "It is confirmed, and counts for every family."
    explanation = "The rows then count for every family. A tax rate or a closure is announced at once."
    reason = reason_field("What you checked it against")

    def perform(self) -> None:
        confirming.confirm(change=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Refuse(Answer):
    route = "refuse"
    label, done = "Refuse", "It is refused, and does not count."
    explanation = "The rows then count for no family, and their sender is told. The rest of their file stays."
    reason = reason_field()

    def perform(self) -> None:
        confirming.refuse(change=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(DataChange)
class DataChangeAdmin(RecordAdmin):
    menu = ("Market data", 15, "how_to_reg")
    about = "Data that changes constituents or terms counts only once a second member of staff has confirmed it."
    empty = "Nothing has needed a second person so far."
    steps = (Confirm, Refuse)
    page_template = "admin/data/change.html"
    facts = ("batch", "asked_at", "answered_by", "answered_at", "stored_as")
    list_display = ("id", "title", "standing", "sender", "asked_at", "second_person")
    list_display_links = ("id", "title")
    list_filter = ("batch__kind",)
    search_fields = ("title", "subject", "reason")
    ordering = (Case(When(status=Status.OPEN, then=0), default=1).asc(), "-pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[DataChange]:
        return super().get_queryset(request).exclude(asked_at=None).select_related("batch__loaded_by", "answered_by")

    @admin.display(description="Status", ordering="status")
    def standing(self, change: DataChange) -> str:
        tone = {"confirmed": "done", "refused": "rejected"}.get(change.status, change.status)
        return badge(tone, change.get_status_display())

    @admin.display(description="From")
    def sender(self, change: DataChange) -> str:
        return sender_of(change.batch)

    @admin.display(description="Answered by", ordering="answered_by")
    def second_person(self, change: DataChange) -> str:
        return person(change.answered_by) or "–"

    def page_context(self, request: HttpRequest, change: DataChange) -> dict[str, Any]:
        return {
            "preview": preview_of(change),
            "standing": self.standing(change),
            "is_sender": cast(User, request.user).pk == change.batch.loaded_by_id,
            "events": audit.history_of(change),
        }
