"""Finds what the sender, the rows above the header or the file's name say for every row of a file."""

import re

from indices.intake import vocabulary
from indices.intake.codes import CURRENCIES
from indices.intake.dates import dates_within, unaccented
from indices.intake.file_names import ISIN, subject_in_name
from indices.intake.headers import is_one_of
from indices.intake.layout import SUBJECTS
from indices.intake.options import Options
from indices.intake.pairs import pair_in, pair_in_name
from indices.intake.reading import Reading
from indices.intake.sheet import Row

_LOOKS_LIKE_ID = re.compile(r"[A-Z0-9^][A-Z0-9.&^=-]{0,11}")
_AS_OF = re.compile(r"\b(as of|as at|holdings|stand|stichtag|per|au|al|a fecha de)\b")
_OTHER_DATE = re.compile(
    r"inception|launch|auflage|auflegung|creation|lancement|lanzamiento|download|generated|printed"
)


def sole_subject(titles: list[Row], reading: Reading, options: Options) -> str:
    """Return the one security, currency or rate of a file that has no column for it. Refuse if nothing names it."""
    if options.id:
        return options.id
    if SUBJECTS[reading.kind] == "id":
        filled = [[cell for cell in row if cell] for row in titles]
        labelled = {row[1] for row in filled if len(row) == 2 and is_one_of(row[0], vocabulary.ID)}
        for found in ({isin for row in filled for isin in ISIN.findall(" ".join(row))}, labelled):
            if len(found) == 1:
                return found.pop()
    if name := _subject_by_name(titles, reading):
        reading.note("The file's name says whose figures these are.")
        return name
    thing = {"fx": "currency", "rates": "rate", "closures": "exchange", "official": "index"}.get(
        reading.kind, "security"
    )
    raise reading.refusal(
        f"no column names the {thing}; name it with --id, or its column with --column HEADER={SUBJECTS[reading.kind]}"
    )


def _subject_by_name(titles: list[Row], reading: Reading) -> str | None:
    name = subject_in_name(reading.path)
    if reading.kind == "fx":
        pair = next(filter(None, [*(pair_in(" ".join(row)) for row in titles), pair_in_name(reading.path)]), None)
        return str(pair) if pair else name if name.upper() in CURRENCIES else None
    if reading.is_one_of_many:
        return name
    # A single file may be called anything, so its name must look like a ticker or an ISIN, and not like a year.
    is_id = _LOOKS_LIKE_ID.fullmatch(name) and not re.fullmatch(r"(19|20)\d\d(-?\d\d)?|\d{1,3}", name)
    return name if is_id and SUBJECTS[reading.kind] == "id" else None


def holdings_date(titles: list[Row]) -> str | None:
    """Return the day that a fund's holdings are for, or None if the titles leave it open."""
    lines = [unaccented(" ".join(row)) for row in titles]
    dated = [(line, text) for line in lines if not _OTHER_DATE.search(line) for text in dates_within(line)]
    found = {text for line, text in dated if _AS_OF.search(line)} or {text for _, text in dated}
    return found.pop() if len(found) == 1 else None
