"""Uploading a file: it is read and previewed first, and loaded only once its sender confirms."""

import re
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from governance.errors import Invalid
from governance.intake import uploads
from governance.intake.loading import KINDS, DataFile, kind_by_name
from governance.models import Upload
from governance.roles import Role
from indices.engine.errors import Refusal
from indices.intake import Options, limits
from indices.intake.options import renamings
from indices.models import Batch
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step
from portal.templatetags.portal import admin_url, badge

Status = Upload.Status
_LABELS: dict[str, Any] = dict(Batch._meta.get_field("kind").choices or ())


def _choice(label: str, blank: str, choices: dict[str, str]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices={"": blank, **choices}, required=False)


def _text(label: str, hint: str, rows: int = 0) -> forms.CharField:
    widget = forms.Textarea({"rows": rows}) if rows else forms.TextInput()
    return forms.CharField(label=label, help_text=hint, widget=widget, required=False, max_length=2000)


class Reading(Step):
    """The reader's options as fields."""

    kind = _choice("Kind of data", "As the file's name says", {kind: _LABELS[kind] for kind in KINDS})
    date_order = _choice(
        "Order of dates",
        "As the file shows",
        {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year first"},
    )
    decimal = _choice("Decimal mark", "As the file shows", {".": "Point", ",": "Comma"})
    id = _text("Security, currency or rate", "If the file does not name it.")
    date = forms.DateField(label="Date", required=False, help_text="If the file has no column of dates.")
    sheet = _text("Sheet", "Of a workbook; or a file inside a zip.")
    encoding = _text("Encoding", "If it is not UTF-8, UTF-16 or cp1252.")
    source = _choice(
        "Source of exchange rates", "As the file says", {"close": "Closing", "reference": "Reference (ECB)"}
    )
    text_facts = _text("Facts that are text", "However much they look like numbers. Separate them with commas.")
    fact = _text("Fact for a fund's weights", "Reads the file as a fund's holdings.")
    member_fact = _text("Fact for a fund's members", "Reads the file as a fund's holdings.")
    columns = _text("Columns", "One a line, as HEADER=COLUMN. Leave COLUMN empty to leave the column out.", rows=2)
    accept_adjusted = forms.BooleanField(label="Take adjusted closes if there are no others", required=False)
    skip_unknown = forms.BooleanField(label="Leave out unknown securities", required=False)

    def options(self) -> Options:
        data = self.cleaned_data
        try:
            columns = renamings(data["columns"].splitlines())
        except Refusal as refusal:
            raise Invalid("columns", str(refusal)) from None
        facts = [fact.strip() for fact in data["text_facts"].split(",") if fact.strip()]
        return Options.given(data | {"columns": columns, "text_facts": facts})

    def kind_for(self, name: str) -> str:
        try:
            return self.cleaned_data["kind"] or kind_by_name(name)
        except Refusal:
            raise Invalid("kind", f"The name {name} does not say what the file holds: choose its kind.") from None


def naming_fields(message: str) -> str:
    """The reader names an option as the command does. Here it is a field, which offers its own choices."""

    def label(flag: re.Match[str]) -> str:
        name = {"column": "columns", "text-fact": "text_facts"}.get(flag[1], flag[1].replace("-", "_"))
        return f"“{Reading.base_fields[name].label}”" if name in Reading.base_fields else flag[0]

    message = re.sub(r"(?<=--date-order) \w+ or \w+|(?<=--decimal) \. or --decimal ,", "", message)
    return re.sub(r"(?<=[ (])--([a-z-]+)", label, message)


def alike_together(faults: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One line for the rows that have the same fault in the same value, as a security that is not known has."""
    lines: dict[tuple[str, ...], dict[str, Any]] = {}
    for fault in faults:
        first = fault | {"problem": naming_fields(fault["problem"]), "rows": []}
        lines.setdefault((fault["column"], fault["value"], fault["problem"]), first)["rows"].append(fault["row"])
    return list(lines.values())


def go_on_with(upload: Upload) -> HttpResponse:
    """A large file is left for the worker, which the scheduler sends to it."""
    if upload.size < uploads.LARGE:
        uploads.work_on(upload_id=upload.pk, clock=timezone.now)
    return redirect(admin_url(upload))


class UploadFile(Reading):
    route = "upload-file"
    label, submit = "Upload a file", "Preview"
    explanation = "Nothing is stored until you have seen the preview. Compositions come with a proposal, not here."
    field_order = ["file", "kind"]
    file = forms.FileField(help_text="CSV, Excel or zip, as your vendor sends it.")

    def prepare(self) -> None:
        self.folded["How to read it, where the file leaves that open"] = list(self.fields)[2:]

    def perform(self) -> HttpResponse:
        sent = self.cleaned_data["file"]
        limits.check_size(sent.name, sent.size, limits.FILE_BYTES)
        file = DataFile(sent.name, self.kind_for(sent.name), sent.read(), self.options())
        return go_on_with(uploads.receive(file=file, actor=self.actor, now=self.now))


class ReadAgain(Reading):
    route = "read-again"
    label, submit = "Read it another way", "Preview"

    @classmethod
    def offered(cls, user: User, upload: Upload) -> bool:
        return upload.status in (Status.PREVIEWED, Status.REFUSED) and upload.sent_by_id == user.pk

    def prepare(self) -> None:
        options = self.subject.options
        columns = "\n".join(f"{header}={name}" for header, name in options.get("columns", {}).items())
        facts = ", ".join(options.get("text_facts", ()))
        self.initial = options | {"kind": self.subject.kind, "columns": columns, "text_facts": facts}
        self.explanation = naming_fields(self.subject.refusal)  # type: ignore[misc]

    def perform(self) -> HttpResponse:
        upload = self.subject
        uploads.read_again(upload=upload, kind=self.kind_for(upload.name), options=self.options(), actor=self.actor)
        return go_on_with(upload)


class Confirm(Step):
    """Its form is on the preview itself."""

    route = "confirm"
    label = "Load it"
    digest = forms.CharField(widget=forms.HiddenInput)
    again = forms.BooleanField(widget=forms.HiddenInput, required=False)

    @classmethod
    def offered(cls, user: User, upload: Upload) -> bool:
        return False

    def perform(self) -> HttpResponse:
        uploads.confirm(upload=self.subject, **self.cleaned_data, actor=self.actor)
        return go_on_with(self.subject)


@admin.register(Upload)
class UploadAdmin(RecordAdmin):
    viewers = (Role.OPERATOR,)
    about = "Uploads are kept for a week. What has been loaded stays for good, as a batch."
    empty = "No file has been uploaded in the last week."
    steps = (Confirm, ReadAgain)
    page_template = "admin/data/upload.html"
    list_display = ("name", "kind", "sent_by", "sent_at", "standing")
    list_select_related = ("sent_by",)
    search_fields = ("name",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        return super().get_queryset(request).defer("gzipped", "preview")

    @admin.display(description="Status")
    def standing(self, upload: Upload) -> str:
        tone = {Status.LOADED: "done", Status.REFUSED: "failed"}.get(Status(upload.status), "waiting")
        return badge(tone, upload.get_status_display())

    def page_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        upload = self.subject(request, object_id)
        if upload.batch and request.method == "GET":
            messages.success(request, f"{upload} is loaded.")
            return redirect(admin_url(upload.batch))
        response = super().page_view(request, object_id)
        if upload.status in Upload.BUSY:
            response["Refresh"] = "2"
        return response

    def page_context(self, request: HttpRequest, upload: Upload) -> dict[str, Any]:
        own = upload.status == Status.PREVIEWED and upload.sent_by_id == request.user.pk
        preview = upload.preview or {}
        return {
            "preview": preview,
            "refusal": naming_fields(upload.refusal),
            "warnings": [naming_fields(warning) for warning in preview.get("warnings", ())],
            "faults": alike_together(preview.get("faults", [])),
            "busy": upload.status in Upload.BUSY,
            "confirm": self.address("confirm", upload) if own and not upload.preview["fault_count"] else "",
            "digest": uploads.digest_of(upload),
            "buttons": [],
            "read_again": self.address("read-again", upload) if ReadAgain.offered(request.user, upload) else "",  # type: ignore[arg-type]
        }
