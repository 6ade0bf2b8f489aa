"""A file's way from bytes to a clean table."""

import io
from collections.abc import Callable

import pandas as pd

from indices.engine.tables import FLAG, TABLES, TEXT
from indices.intake.options import Options
from indices.intake.reading import Reading


def read_file(
    *,
    name: str,
    content: bytes,
    kind: str,
    options: Options = Options(),
    securities: pd.DataFrame | None = None,
    progress: Callable[[float], None] | None = None,
) -> Reading:
    table = TABLES[kind]
    types = {column: dtype for column, dtype in table.columns.items() if dtype in (TEXT, FLAG)}
    frame = pd.read_csv(io.BytesIO(content), dtype=types, keep_default_na=False, na_values=[""], float_precision="round_trip")
    frame.index += 2
    for column in frame.columns.difference(list(table.columns)):
        kind_of_values = pd.api.types.infer_dtype(frame[column])
        frame[column] = frame[column].astype({"boolean": FLAG, "string": TEXT}.get(kind_of_values, "float64"))
    defaults = {"fx": {"source": "close"}, "taxes": {"table": "default"}}.get(kind, {})
    return Reading(name, kind, table.complete(frame).fillna(defaults))
