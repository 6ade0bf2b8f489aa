"""How much the reader takes. Ten million prices are about 350 MB of CSV, well inside every limit."""

from indices.engine.errors import DataError

MB = 1_000_000
FILE_BYTES = 1000 * MB
UNZIPPED_BYTES = 1000 * MB
# A workbook is held cell by cell, which takes far more memory than text.
UNZIPPED_WORKBOOK_BYTES = 300 * MB
WORKBOOK_CELLS = 10_000_000
ROWS = 20_000_000
COLUMNS = 20_000
CELLS = 150_000_000
ROWS_ABOVE_HEADER = 100
FAULTS_LISTED = 200


def check_size(name: str, size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise DataError(f"{name} is {size / MB:,.0f} MB{state}, above the limit of {limit / MB:,.0f} MB: split it.")


def check_count(name: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise DataError(f"{name} has {count:,} {things}, above the limit of {limit:,}: split it.")
