"""Saved layouts: the way to read one vendor's files, settled once on a preview and then used for each later file."""

import glob
import re
from dataclasses import replace
from datetime import datetime
from fnmatch import fnmatchcase

from django.contrib.auth.models import User
from django.db import transaction

from governance.errors import Invalid
from governance.intake.loading import DataFile, kind_by_name
from governance.models import FileLayout, Upload
from governance.record import audit
from governance.roles import Role, require_role
from indices.engine.errors import DataError, Refusal
from indices.intake import Options, kind_of
from indices.intake.headers import squeezed
from indices.intake.layout import SUBJECTS
from indices.intake.options import DEFAULTS
from indices.intake.reading import listed, quoted
from indices.intake.sampling import sample_columns
from indices.store.batches import stated_options


@transaction.atomic
def save_layout(*, upload: Upload, name: str, pattern: str, actor: User, now: datetime) -> FileLayout:
    """Save the way in which an upload was read. It replaces any layout of the same name.

    Only an operator may call it. Refuses an upload without a sound preview, and a pattern that its name does not fit.
    """
    require_role(actor, Role.OPERATOR, to="save a file layout")
    if upload.status != Upload.Status.PREVIEWED or not upload.preview or upload.preview["fault_count"]:
        raise Refusal("A layout is saved from a preview that has no faulty rows.")
    if pattern and not _fits_name(pattern, upload.name):
        raise Invalid("pattern", f"The name {upload.name} does not fit this pattern.")
    # A date or a security belongs to one file. Used again, it would put the next file's figures in the wrong place.
    own = {"layout", "date", *(["id"] if SUBJECTS.get(upload.kind) == "id" else [])}
    options = {option: value for option, value in upload.options.items() if option not in own}
    content = {
        "kind": upload.kind,
        "pattern": pattern,
        "options": options,
        "headers": [each for each, _ in upload.sample],
    }
    before = FileLayout.objects.filter(name=name).values(*content).first()
    layout, _ = FileLayout.objects.update_or_create(name=name, defaults=content | {"saved_by": actor, "saved_at": now})
    audit.record("layout.saved", layout, actor=actor, now=now, before=before, after={"name": name, **content})
    return layout


@transaction.atomic
def delete_layout(*, layout: FileLayout, actor: User, now: datetime) -> None:
    """Delete a layout. Only an operator may call it. Each batch keeps the options with which it was read."""
    require_role(actor, Role.OPERATOR, to="delete a file layout")
    audit.record(
        "layout.deleted", layout, actor=actor, now=now, before={"name": layout.name, "options": layout.options}
    )
    layout.delete()


def pattern_for(name: str) -> str:
    """Suggest a pattern for a vendor's file names, with a star in place of each date or serial number."""
    return re.sub(r"\d+([-_.]\d+)*", "*", glob.escape(name))


def named_layout(name: str) -> FileLayout:
    """Return the layout of this name. Refuses a name that no layout has."""
    if layout := FileLayout.objects.filter(name=name).first():
        return layout
    names = listed(FileLayout.objects.values_list("name", flat=True), 20)
    raise DataError(f"There is no saved layout {quoted(name)}" + (f", only {names}." if names else "."))


def likely_kind(name: str) -> str | None:
    """Return the kind that a file's name suggests, by a layout's pattern or by its first word."""
    return next((layout.kind for layout in _with_pattern(name)), None) or kind_of(name)


def settle(*, name: str, content: bytes, kind: str | None, options: Options) -> tuple[str | None, Options]:
    """Return the kind and the options with which to read a file. The kind is None if nothing says what it holds.

    A layout that the sender names applies, under any options of their own. A file that comes without options gets the
    layout whose pattern and columns it has. Refuses a file that fits two layouts, or not the layout that was named.
    """
    if options.layout:
        layout = named_layout(options.layout)
        if kind and kind != layout.kind:
            raise DataError(f"The layout {quoted(layout.name)} is for {layout.kind}, not {kind}.")
        stated = stated_options(options) | {"columns": layout.options.get("columns", {}) | options.columns}
        options = Options(**layout.options | stated)
        if missing := _missing_columns(layout, name, content, options):
            raise DataError(_changed(name, layout, missing))
        return layout.kind, options
    layouts = [each for each in _with_pattern(name) if kind in (None, each.kind)] if options == DEFAULTS else []
    lacking = {each: _missing_columns(each, name, content, Options(**each.options)) for each in layouts}
    fitting = [each for each in layouts if not lacking[each]]
    if len(fitting) > 1:
        raise DataError(f"{name} fits several saved layouts ({listed(fitting)}): name one, or delete the others.")
    if fitting:
        return fitting[0].kind, replace(Options(**fitting[0].options), layout=fitting[0].name)
    if layouts and not (kind or kind_of(name)):
        raise DataError(_changed(name, layouts[0], lacking[layouts[0]]))
    return kind or kind_of(name), options


def data_file(
    *, name: str, content: bytes, kind: str | None = None, options: Options = DEFAULTS, again: bool = False
) -> DataFile:
    """Prepare a file for loading, with the layout that `settle` finds. Also refuses a file of no known kind."""
    kind, options = settle(name=name, content=content, kind=kind, options=options)
    return DataFile(name, kind or kind_by_name(name), content, options, again)


def _fits_name(pattern: str, name: str) -> bool:
    return fnmatchcase(name.lower(), pattern.lower())


def _with_pattern(name: str) -> list[FileLayout]:
    return [layout for layout in FileLayout.objects.exclude(pattern="") if _fits_name(layout.pattern, name)]


def _missing_columns(layout: FileLayout, name: str, content: bytes, options: Options) -> list[str]:
    """Return the layout's headers that the file lacks, if one of them is mapped or they are more than half."""
    present = set(map(squeezed, sample_columns(name=name, content=content, kind=layout.kind, options=options)))
    missing = [header for header in layout.headers if squeezed(header) not in present]
    mapped = {squeezed(header) for header, column in layout.options.get("columns", {}).items() if column}
    return missing if 2 * len(missing) > len(layout.headers) or mapped & set(map(squeezed, missing)) else []


def _changed(name: str, layout: FileLayout, missing: list[str]) -> str:
    return (
        f"{name} lacks columns of the layout {quoted(layout.name)} ({listed(missing)}). If the vendor has changed its "
        "files, upload this one with its kind, map its columns, and save the layout again."
    )
