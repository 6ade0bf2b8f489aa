"""Turns a table of rows into a CSV, XLSX or JSON download."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import Any

import xlsxwriter
from django.http import HttpResponse
from django.utils.http import content_disposition_header

from portal.cells import csv_cell
from portal.synthetic import NOTICE, is_synthetic

FORMATS = ("json", "csv", "xlsx")
CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "zip": "application/zip",
}


@dataclass(frozen=True)
class Table:
    name: str  # of the file, without its ending
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]

    @classmethod
    def of(cls, name: str, row: type, rows: Iterable[Mapping[str, Any]]) -> "Table":
        """Build a table from mappings. `row` is the TypedDict that names the columns."""
        columns = list(row.__annotations__)
        return cls(name, columns, map(itemgetter(*columns), rows))

    def marked(self) -> "Table":
        """In a demo, add a last column that says "synthetic". A title row would break programs that read the file."""
        if not is_synthetic():
            return self
        return Table(f"{self.name}-synthetic", [*self.columns, "data"], ((*row, "synthetic") for row in self.rows))


def as_csv(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(map(csv_cell, row) for row in table.rows)
    return text.getvalue().encode()


def as_json(content: object) -> bytes:
    """Encode as JSON. Decimals become text, since most readers would round a number of more than 15 digits."""

    def as_text(value: Decimal | date) -> str:
        return f"{value:f}" if isinstance(value, Decimal) else value.isoformat()

    return json.dumps(content, default=as_text, ensure_ascii=False, separators=(",", ":")).encode()


class _WholeDouble(float):
    """A float that keeps all its digits. XlsxWriter would write 16, and a double may need 17."""

    def __format__(self, _spec: str) -> str:
        return float.__repr__(self)


def as_xlsx(table: Table) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        sheet, bold = book.add_worksheet("Data"), book.add_format({"bold": True})
        day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        decimals = cache(lambda count: book.add_format({"num_format": f"0.{'0' * count}".rstrip(".")}))
        book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})  # the same rows give the same bytes
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(table.columns) - 1, 18)
        for column, name in enumerate(table.columns):
            sheet.write_string(0, column, name, bold)
        for number, row in enumerate(table.rows, 1):
            for column, value in enumerate(row):
                if isinstance(value, date):
                    sheet.write_datetime(number, column, value, moment if isinstance(value, datetime) else day)
                # A cell holds 15 digits, so a longer figure stays text.
                elif isinstance(value, str) or (isinstance(value, Decimal) and len(value.as_tuple().digits) > 15):
                    sheet.write_string(number, column, str(value))
                elif isinstance(value, Decimal):
                    sheet.write_number(number, column, value, decimals(len(f"{value:f}".partition(".")[2])))
                elif isinstance(value, float):
                    sheet.write_number(number, column, _WholeDouble(value))
                elif value is not None:
                    sheet.write(number, column, value)
    return content.getvalue()


def download(table: Table, ending: str) -> HttpResponse:
    table = table.marked()
    return attachment(as_csv(table) if ending == "csv" else as_xlsx(table), f"{table.name}.{ending}")


def attachment(content: bytes, name: str) -> HttpResponse:
    content_type = CONTENT_TYPES.get(name.rpartition(".")[2], "application/octet-stream")
    response = HttpResponse(content, content_type=content_type)
    printable = "".join(character for character in name if character.isprintable())
    response["Content-Disposition"] = content_disposition_header(True, printable) or "attachment"
    if is_synthetic():
        response["X-Synthetic-Data"] = NOTICE
    return response
