"""How much the reader takes. Ten million prices are about 350 MB of CSV, well inside the limits."""

from indices.engine.errors import DataError

MB = 1_000_000
FILE_BYTES = 1000 * MB
UNZIPPED_BYTES = 1000 * MB
ROWS = 20_000_000
COLUMNS = 20_000
CELLS = 160_000_000
# These are handled one at a time, which takes far more time and memory.
UNZIPPED_WORKBOOK_BYTES = 300 * MB
WORKBOOK_CELLS = 6_000_000
WORKBOOK_TEXT = 100 * MB  # characters in all its cells; many cells can share one long text
JSON_BYTES = 100 * MB
JSON_CELLS = 10_000_000
FILES = 20_000  # in one archive or folder
UNEVEN_ROWS = 500_000
DIFFERENT_VALUES = 1_000_000  # in a column of dates, text or numbers with signs and suffixes
ACTIONS = 1_000_000

HEAD_ROWS = 150  # the header is looked for in these
FOOTER_ROWS = 100
FAULTS_LISTED = 200


def check_size(name: str, size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise DataError(f"{name} is larger{state} than the limit of {limit / MB:,.0f} MB: split it.")


def check_count(name: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise DataError(f"{name} has more {things} than the limit of {limit:,}: split it.")
