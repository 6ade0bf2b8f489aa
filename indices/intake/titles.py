"""What the rows above the header, or the sender, say for every row of a file."""

import re

from indices.intake import vocabulary
from indices.intake.dates import dates_within, unaccented
from indices.intake.headers import is_one_of
from indices.intake.layout import SUBJECTS
from indices.intake.options import Options
from indices.intake.reading import Reading
from indices.intake.sheet import Row

ISIN = re.compile(r"\b[A-Z]{2}[A-Z0-9]{9}[0-9]\b")
_AS_OF = re.compile(r"\b(as of|as at|holdings|stand|stichtag|per|au|al|a fecha de)\b")
_OTHER_DATE = re.compile(
    r"inception|launch|auflage|auflegung|creation|lancement|lanzamiento|download|generated|printed"
)


def sole_subject(titles: list[Row], reading: Reading, options: Options) -> str:
    """The one security, currency or rate of a file that has no column for it."""
    if options.id:
        return options.id
    if SUBJECTS[reading.kind] == "id":
        filled = [[cell for cell in row if cell] for row in titles]
        labelled = {row[1] for row in filled if len(row) == 2 and is_one_of(row[0], vocabulary.ID)}
        for found in ({isin for row in filled for isin in ISIN.findall(" ".join(row))}, labelled):
            if len(found) == 1:
                return found.pop()
    thing = {"fx": "currency", "rates": "rate", "closures": "exchange"}.get(reading.kind, "security")
    raise reading.refusal(
        f"no column names the {thing}; name it with --id, or its column with --column HEADER={SUBJECTS[reading.kind]}"
    )


def holdings_date(titles: list[Row]) -> str | None:
    """The day that a fund's holdings are for, unless the titles leave it open."""
    lines = [unaccented(" ".join(row)) for row in titles]
    dated = [(line, text) for line in lines if not _OTHER_DATE.search(line) for text in dates_within(line)]
    found = {text for line, text in dated if _AS_OF.search(line)} or {text for _, text in dated}
    return found.pop() if len(found) == 1 else None
