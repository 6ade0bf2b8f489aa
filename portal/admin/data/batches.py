"""Batches: every file that has been loaded, with its original."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.http import content_disposition_header
from unfold.contrib.filters.admin import RangeDateFilter

from governance.intake import entries
from governance.models import DataChange
from governance.record import audit
from governance.roles import Role, has_role
from indices.models import Batch, Security
from portal.admin.data.holidays import EnterHolidays
from portal.admin.data.uploads import UploadFile
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import person


class EnterClosure(Step):
    route = "enter-closure"
    label, done = "Enter an exchange closure", "The closure is stored as a batch."
    explanation = "No close is then expected from that exchange, and a family on its calendar skips the day."
    mic = forms.CharField(label="Exchange", max_length=20)
    day = forms.DateField()
    is_open = forms.BooleanField(
        label="It is open after all", required=False, help_text="For an extra session, or to undo a closure."
    )
    reason = reason_field()

    def prepare(self) -> None:
        known = Security.objects.exclude(mic="").order_by("mic").values_list("mic", flat=True).distinct()
        self.fields["mic"].help_text = f"Its MIC. The securities are listed on: {', '.join(known) or 'none so far'}."

    def clean_mic(self) -> str:
        return self.cleaned_data["mic"].upper()

    def perform(self) -> Batch:
        return entries.enter_closure(**self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Batch)
class BatchAdmin(RecordAdmin):
    menu = ("Market data", 10, "upload_file")
    about = "Where batches overlap, the later one wins."
    empty = "No data so far. Upload the securities first, then their prices."
    list_steps = (UploadFile, EnterClosure, EnterHolidays)
    page_template = "admin/data/batch.html"
    facts = ("kind", "rows", "first_date", "last_date", "source", "loaded_by", "loaded_at", "sha256")
    list_display = ("id", "name", "kind", "row_count", "first_date", "last_date", "source", "sender", "loaded_at")
    list_display_links = ("id", "name")
    list_filter = ("kind", "source", ("loaded_at", RangeDateFilter))
    list_select_related = ("loaded_by",)
    search_fields = ("name", "^sha256", "loaded_by__username")
    ordering = ("-pk",)

    @admin.display(description="Rows", ordering="rows")
    def row_count(self, batch: Batch) -> str:
        return f"{batch.rows:,}"

    @admin.display(description="Loaded by", ordering="loaded_by")
    def sender(self, batch: Batch) -> str:
        return person(batch.loaded_by) or "–"

    def list_links(self, request: HttpRequest) -> list[tuple[str, str]]:
        recent = ("Recent uploads", reverse("admin:governance_upload_changelist"))
        saved = ("File layouts", reverse("admin:governance_filelayout_changelist"))
        return [recent, saved] if has_role(request.user, Role.OPERATOR) else [saved]

    def get_urls(self) -> list[URLPattern]:
        return [*super().get_urls(), self.route("<int:object_id>/file/", self.file_view, "file")]

    def file_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        batch = self.subject(request, object_id)
        name = "".join(letter if letter.isprintable() else "_" for letter in batch.name)
        headers = {"Content-Disposition": content_disposition_header(True, name)}
        return HttpResponse(batch.file.content, content_type="application/octet-stream", headers=headers)

    def page_context(self, request: HttpRequest, batch: Batch) -> dict[str, Any]:
        return {
            "buttons": self._buttons(request, [UploadFile], None),  # the user often has another file to upload
            "links": [("Download the original file", self.address("file", batch))],
            "data_changes": DataChange.objects.filter(Q(batch=batch) | Q(stored_as=batch)).exclude(asked_at=None),
            "events": audit.history_of(batch),
        }
