"""Shows a file's columns without interpreting them, so that a person can say which is which."""

from indices.engine.errors import DataError
from indices.intake.dates import is_date
from indices.intake.numbers import is_number
from indices.intake.options import Options
from indices.intake.reading import Reading
from indices.intake.sheet import SURE_POINT, Row
from indices.intake.unpacking import files_in, sheets_in

_MOST_COLUMNS, _EXAMPLES, _LONGEST = 200, 3, 200


def sample_columns(*, name: str, content: bytes, kind: str, options: Options) -> dict[str, list[str]]:
    """Return each header with the first cells below it, or nothing for a file that cannot be opened.

    The header is taken to be the first of the rows with the most words. Of a zip, the first file is sampled.
    """
    try:
        reading, data, _ = next(files_in(content, Reading(name, kind), options))
        heads = [sheet.head for sheet in sheets_in(data, reading, options)]
    except DataError:
        return {}
    head = max(heads, key=len, default=[])
    rows = [[cell[:_LONGEST].replace(SURE_POINT, ".") for cell in row[:_MOST_COLUMNS]] for row in head if any(row)]
    if not rows:
        return {}
    number = rows.index(max(rows, key=_count_words))
    below = [row for row in rows[number + 1 :] if sum(map(bool, row)) > 1][:_EXAMPLES]
    return {
        header: [row[place] for row in below if place < len(row) and row[place]]
        for place, header in enumerate(rows[number])
        if header and header.isprintable()
    }


def _count_words(row: Row) -> int:
    return sum(bool(cell) and not is_number(cell) and not is_date(cell) for cell in row)
