"""Uploading a file: it is read and previewed first, and loaded only once its sender confirms."""

import re
from operator import itemgetter
from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from governance.errors import Invalid
from governance.intake import layouts, uploads
from governance.intake.loading import KINDS, DataFile, kind_by_name
from governance.models import FileLayout, Upload
from governance.roles import Role
from governance.wording.actions import type_in_words
from indices.engine.errors import Refusal
from indices.engine.market.action_types import ACTION_TYPES
from indices.intake import Options, kind_of, limits
from indices.intake.archives import bundle
from indices.intake.options import renamings
from indices.models import Batch, Security
from portal.admin.data.mapping import MapColumns, SaveLayout, go_on_with
from portal.admin.fields import option_for, picker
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
    currency = _text("Currency", "Of securities, closes or amounts for which the file gives none, such as EUR or GBX.")
    country = _text("Country", "Of securities for which the file gives none. Write isin to take it from each ISIN.")
    exchange = _text("Exchange", "Of securities for which the file gives none, such as XPAR.")
    base = _text("Base currency", "If exchange rates are units for one of this currency, and not for one euro.")
    type = _choice("Type of action", "As the file says", {name: type_in_words(name) for name in sorted(ACTION_TYPES)})
    vendor = _text("Second source", "A vendor's name. The file is then only compared with the figures in use.")
    sheet = _text("Sheet", "Of a workbook; or a file inside a zip.")
    encoding = _text("Encoding", "If it is not UTF-8, UTF-16 or cp1252.")
    source = _choice(
        "Source of exchange rates",
        "As the file says",
        {"close": "Closing", "reference": "Reference (ECB)", "forward": "One month forward"},
    )
    text_facts = _text("Facts that are text", "However much they look like numbers. Separate them with commas.")
    fact = _text("Fact for a fund's weights", "Reads the file as a fund's holdings.")
    member_fact = _text("Fact that marks a fund's holdings", "Reads the file as a fund's holdings.")
    columns = _text("Columns", "One a line, as HEADER=COLUMN. Leave COLUMN empty to leave the column out.", rows=2)
    accept_adjusted = forms.BooleanField(label="Take adjusted closes if there are no others", required=False)
    skip_unknown = forms.BooleanField(label="Leave out unknown securities", required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offered = {each.code: option_for(each) for each in Security.objects.defer("facts").order_by("name")}
        typed = str(self["id"].value() or "")
        widget = self.fields["id"].widget = picker(**{"data-tags": "true"})  # a currency or a rate is typed freely
        widget.choices = list({"": "", typed: typed, **offered}.items())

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
    message = re.sub(r"--column HEADER=(\w+)( and --column HEADER=\w+)?", "“Map its columns”", message)
    return re.sub(r"(?<=[ (])--([a-z-]+)", label, message)


def alike_together(faults: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One line for the rows that have the same fault in the same value, as a security that is not known has."""
    lines: dict[tuple[str, ...], dict[str, Any]] = {}
    for fault in faults:
        first = fault | {"problem": naming_fields(fault["problem"]), "rows": []}
        lines.setdefault((fault["file"], fault["column"], fault["value"], fault["problem"]), first)["rows"].append(
            fault["row"]
        )
    return list(lines.values())


class _SeveralFiles(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        return [super(_SeveralFiles, self).clean(each, initial) for each in data or [None]]


def _as_one_file(sent: list[UploadedFile]) -> tuple[str, bytes]:
    """Several files become one zip, and so one batch. Its name begins with their kind if all of theirs do."""
    names = [str(each.name) for each in sent]
    limits.check_size(", ".join(names[:3]), sum(each.size or 0 for each in sent), limits.FILE_BYTES)
    if len(sent) == 1:
        return names[0], sent[0].read()
    kinds = set(map(kind_of, names))
    name = f"{kinds.pop() or ''} {len(sent)} files.zip".strip() if len(kinds) == 1 else f"{len(sent)} files.zip"
    return name, bundle((name, each.read()) for name, each in sorted(zip(names, sent, strict=True), key=itemgetter(0)))


class UploadFile(Reading):
    route = "upload-file"
    label, submit = "Upload a file", "Preview"
    explanation = "Nothing is stored until you have seen the preview. Compositions come with a proposal, not here."
    field_order = ["file", "kind", "layout"]
    file = _SeveralFiles(
        widget=forms.FileInput(),
        help_text="CSV, Excel, Parquet, JSON or zip, as your vendor sends it. "
        "Choose several files of one kind at once if there is one for each security.",
    )
    layout = _choice("Saved layout", "The one that fits the file, if any", {})

    def prepare(self) -> None:
        self.fields["file"].widget.attrs["multiple"] = True
        self.folded["How to read it, where the file leaves that open"] = list(self.fields)[3:]
        if saved := [(name, name) for name in FileLayout.objects.values_list("name", flat=True)]:
            self.fields["layout"].choices += saved  # type: ignore[attr-defined]
        else:
            del self.fields["layout"]

    def perform(self) -> HttpResponse:
        name, content = _as_one_file(self.cleaned_data["file"])
        kind, options = layouts.settle(
            name=name, content=content, kind=self.cleaned_data["kind"] or None, options=self.options()
        )
        file = DataFile(name, kind or self.kind_for(name), content, options)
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
    steps = (Confirm, ReadAgain, MapColumns, SaveLayout)
    page_template = "admin/data/upload.html"
    list_display = ("name", "kind", "sent_by", "sent_at", "standing")
    list_select_related = ("sent_by",)
    search_fields = ("name",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        return super().get_queryset(request).defer("gzipped", "preview", "sample")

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
        preview, user = upload.preview or {}, cast(User, request.user)
        return {
            "preview": preview,
            "refusal": naming_fields(upload.refusal),
            "warnings": [naming_fields(warning) for warning in preview.get("warnings", ())],
            "faults": alike_together(preview.get("faults", [])),
            "has_many_files": any(fault["file"] != upload.name for fault in preview.get("faults", ())),
            "busy": upload.status in Upload.BUSY,
            "confirm": self.address("confirm", upload) if own and not upload.preview["fault_count"] else "",
            "digest": uploads.digest_of(upload),
            "buttons": [],
            **{
                step.route.replace("-", "_"): self.address(step.route, upload) if step.offered(user, upload) else ""
                for step in (ReadAgain, MapColumns, SaveLayout)
            },
        }
