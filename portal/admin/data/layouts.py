"""Saved file layouts. They are made on an upload's preview."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from governance.intake import layouts
from governance.models import FileLayout
from governance.record import audit
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step


class DeleteLayout(Step):
    route = "delete-layout"
    label = "Delete the layout"
    explanation = "Later files are read without it, so the inbox may refuse them. What has been loaded stays as it is."

    def perform(self) -> HttpResponse:
        layouts.delete_layout(layout=self.subject, actor=self.actor, now=self.now)
        messages.success(self.request, f"The layout {self.subject} is deleted.")
        return redirect("admin:governance_filelayout_changelist")


@admin.register(FileLayout)
class FileLayoutAdmin(RecordAdmin):
    about = "A file whose name and columns fit a layout is read with it, however it arrives."
    empty = "No layout so far. Upload a vendor's file, settle how to read it, and choose Save as a layout."
    steps = (DeleteLayout,)
    page_template = "admin/data/layout.html"
    facts = ("kind", "pattern", "saved_by", "saved_at")
    list_display = ("name", "kind", "pattern", "saved_by", "saved_at")
    list_select_related = ("saved_by",)
    search_fields = ("name", "pattern")

    def page_context(self, request: HttpRequest, layout: FileLayout) -> dict[str, Any]:
        options = dict(layout.options)
        mapped = {header: column or "left out" for header, column in options.pop("columns", {}).items()}
        return {
            "columns": (dict.fromkeys(layout.headers, "as the reader decides") | mapped).items(),
            "options": [(name.replace("_", " "), value) for name, value in options.items()],
            "events": audit.history_of(layout),
        }
