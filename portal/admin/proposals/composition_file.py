"""Compositions that come as a file in a form."""

import pandas as pd
from django import forms
from django.core.files.uploadedfile import UploadedFile

from governance.errors import Invalid
from governance.intake.loading import DataFile, read
from indices.engine.errors import Refusal
from indices.intake import Options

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
        return read(DataFile(file.name or "", "compositions", file.read(), options)).accept()
    except Refusal as refusal:
        raise Invalid(field, str(refusal)) from None
