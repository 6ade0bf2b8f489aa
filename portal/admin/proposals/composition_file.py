"""Compositions that come as a file in a form."""

import csv
import io

import pandas as pd
from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.db.models import Q

from governance.errors import Invalid
from governance.intake.loading import DataFile, read
from indices.engine.errors import Refusal
from indices.intake import Options, Reading
from indices.intake.headers import candidates
from indices.intake.unpacking import files_in, sheets_in
from indices.models import Security

MAX_BYTES = 50 * 2**20


def compositions_field(label: str) -> forms.FileField:
    hint = "CSV or Excel, with the columns date, id, and shares or weight; and basket, if the family has several."
    return forms.FileField(label=label, required=False, help_text=hint)


def compositions_in(file: UploadedFile | None, field: str, options: Options = Options()) -> pd.DataFrame | None:
    """Read an uploaded file of compositions. A fault in it is shown beside `field`."""
    if not file:
        return None
    if (file.size or 0) > MAX_BYTES:
        raise Invalid(field, f"{file.name} is larger than {MAX_BYTES // 2**20} MB.")
    try:
        name, content = file.name or "", file.read()
        if options.date:
            content = _single_column_with_dates(name, content, options) or content
        return read(DataFile(name, "compositions", content, options)).accept()
    except Refusal as refusal:
        raise Invalid(field, str(refusal)) from None


def _single_column_with_dates(name: str, content: bytes, options: Options) -> bytes | None:
    """Give a file of one column its dates, and a header if it has none. The reader takes a lone cell for a title."""
    files = files_in(content, Reading(name, "compositions"), options)
    sheets = [each for own, data, _ in files for each in sheets_in(data, own, options) if any(map(any, each.head))]
    if len(sheets) != 1 or any(any(row[1:]) for row in sheets[0].head):
        return None
    body = sheets[0].body(0, 1, (), lambda share: None)
    rows = [row for row in map(body.row, range(len(body.rows))) if any(row)]
    if any(rest for _cell, rest in rows):
        return None
    cells = [cell for cell, _rest in rows]
    is_a_security = Security.objects.filter(Q(code=cells[0]) | Q(ticker=cells[0])).exists()
    header = cells.pop(0) if candidates(cells[:1], "compositions", {}) and not is_a_security else "id"
    text = io.StringIO()
    csv.writer(text).writerows([[header, "date"], *([cell, options.date] for cell in cells)])
    return text.getvalue().encode()
