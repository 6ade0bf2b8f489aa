"""Clean tables as the files of a data folder."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv


def csv_of(table: pd.DataFrame) -> bytes:
    """Return the table as CSV, without its empty columns. Arrow writes a long file ten times as fast as pandas."""
    rows = pa.Table.from_pandas(table.dropna(axis="columns", how="all"), preserve_index=False)
    columns = [each.cast(pa.date32()) if pa.types.is_timestamp(each.type) else each for each in rows.columns]
    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns, rows.column_names), sink, options)
    return f"{','.join(rows.column_names)}\n".encode() + sink.getvalue().to_pybytes()


def write_folder(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for kind, table in tables.items():
        (folder / f"{kind}.csv").write_bytes(csv_of(table))
