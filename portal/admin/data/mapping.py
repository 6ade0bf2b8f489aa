"""Two steps of an upload: saying which of the file's columns is which, and saving that as a layout."""

from dataclasses import replace

from django import forms
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from governance.errors import Invalid
from governance.intake import layouts, uploads
from governance.models import Upload
from indices.engine.market.tables import TABLES
from indices.intake import Options
from indices.intake.headers import chosen_for, names_for, squeezed
from portal.admin.steps import Step
from portal.templatetags.portal import admin_url

_LEAVE_OUT = "-"


def go_on_with(upload: Upload) -> HttpResponse:
    """Read or load a small file at once. A large one is left for the worker, which the scheduler sends to it."""
    if upload.size < uploads.LARGE:
        uploads.work_on(upload_id=upload.pk, clock=timezone.now)
    return redirect(admin_url(upload))


class MapColumns(Step):
    route = "map-columns"
    label, submit = "Map its columns", "Preview"

    @classmethod
    def offered(cls, user: User, upload: Upload) -> bool:
        is_open = upload.status in (Upload.Status.PREVIEWED, Upload.Status.REFUSED)
        return is_open and upload.sent_by_id == user.pk and bool(upload.sample)

    def prepare(self) -> None:
        upload = self.subject
        needed, mapped = TABLES[upload.kind].required, upload.options.get("columns", {})
        self.explanation = (  # type: ignore[misc]
            f"Say which column is which. A file of {upload.kind} needs {', '.join(needed)}. "
            "The reader finds the usual names by itself."
        )
        known = {name: name.replace("_", " ").capitalize() for name in names_for(upload.kind)}
        for number, (header, cells) in enumerate(upload.sample):
            chosen = chosen_for(header, mapped)
            own = {chosen: chosen} if chosen else {}  # a fact or a series that the sender has named
            self.fields[f"column_{number}"] = forms.ChoiceField(
                label=header,
                choices={"": "As the reader decides", _LEAVE_OUT: "Leave it out"} | own | known,
                initial=_LEAVE_OUT if chosen == "" else chosen,
                help_text=f"It begins: {' · '.join(cell[:40] for cell in cells)}" if cells else "",
                required=False,
            )

    def perform(self) -> HttpResponse:
        upload, options = self.subject, Options(**self.subject.options)
        shown = {squeezed(header) for header, _ in upload.sample}
        columns = {header: column for header, column in options.columns.items() if squeezed(header) not in shown}
        for number, (header, _) in enumerate(upload.sample):
            choice = self.cleaned_data[f"column_{number}"]
            if choice in columns.values() and choice:
                raise Invalid(f"column_{number}", "Another column is read as this already.")
            if choice:
                columns[header] = "" if choice == _LEAVE_OUT else choice
        options = replace(options, columns=columns, layout=None)
        uploads.read_again(upload=upload, kind=upload.kind, options=options, actor=self.actor)
        return go_on_with(upload)


class SaveLayout(Step):
    route = "save-layout"
    label, done = "Save as a layout", "The layout is saved. This file still has to be loaded."
    explanation = (
        "Later files from this vendor are then read in the same way, in the inbox, the API, an upload and the load "
        "command. A date or a security that you gave for this file is not saved."
    )
    name = forms.SlugField(max_length=50, help_text="Letters, digits and hyphens. It replaces a layout of this name.")
    pattern = forms.CharField(
        label="File names",
        max_length=255,
        required=False,
        help_text="A star stands for any text. A file with such a name and these columns gets the layout by itself. "
        "If this is empty, the layout has to be named each time.",
    )

    @classmethod
    def offered(cls, user: User, upload: Upload) -> bool:
        return upload.status == Upload.Status.PREVIEWED and bool(upload.preview) and not upload.preview["fault_count"]

    def prepare(self) -> None:
        self.initial["pattern"] = layouts.pattern_for(self.subject.name)

    def perform(self) -> None:
        layouts.save_layout(upload=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)
