"""The rows below the header that are not data: footers, blank rows, comments and repeats of the header."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indices.intake import limits
from indices.intake.dates import is_date, unaccented
from indices.intake.layout import Layout
from indices.intake.numbers import is_number
from indices.intake.reading import Reading, quoted
from indices.intake.sheet import Body, Mask, Row

BLANK = r"^[\s\x{a0}\x{feff}]*$"
_REMARK = re.compile(
    r"[#©*]|((grand )?totale?s?|sum|summe|gesamt|somme|average|mean|count|highest|lowest|sources?|quelle|fuente|fonte"
    r"|bron|notes?|disclaimer|copyright|generated|exported|end of|\(?\d+ (rows?|records?))\b"
)


def matching(column: pa.ChunkedArray, pattern: str) -> Mask:
    """Return which cells match. A column kept as a dictionary is tested once for each value."""
    found = [np.zeros(0, bool)]
    for chunk in column.chunks:
        if not pa.types.is_dictionary(chunk.type):
            found.append(pc.match_substring_regex(chunk, pattern).to_numpy(zero_copy_only=False))
        elif (hits := pc.match_substring_regex(chunk.dictionary, pattern).to_numpy(zero_copy_only=False)).any():
            found.append(np.ones(len(chunk), bool) if hits.all() else hits[chunk.indices.to_numpy()])
        else:
            found.append(np.zeros(len(chunk), bool))
    return np.concatenate(found)


def data_rows(body: Body, layout: Layout, reading: Reading) -> Mask:
    """Return which rows hold data, and warn of a footer."""
    key = min(layout.blocks[0].places.values())
    header = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", layout.headers[key][:200])
    suspect = matching(body.columns[key], rf"^[\s\x{{a0}}\x{{feff}}]*({header}\s*$|$|# |-{{3}}|={{3}}|`{{3}})")
    data = ~suspect
    if suspect.any():
        places = np.flatnonzero(suspect)
        filled = sum(~matching(column.take(places), BLANK) for column in body.columns)
        written = places[np.asarray(filled) > 0]
        data[written] = True
        # Only a file with very many of these is slow to look through, and then the rest are faults.
        for position in written[: 1 + 200_000 // len(body.columns)]:
            data[position] = not _is_filler(body.row(position), layout)
    footer = []
    for position in np.flatnonzero(data)[: -limits.FOOTER_ROWS - 1 : -1]:
        if not _is_footer(row := body.row(position), layout, reading.kind):
            break
        data[position] = False
        footer.append((body.rows[position], " ".join(filter(None, row))))
        layout.titles.append(row)
    if footer:
        reading.warn(f"the footer from row {footer[-1][0]} on is left out ({quoted(footer[-1][1])})")
    return data


def _is_filler(row: Row, layout: Layout) -> bool:
    """Say whether the row is a repeat of the header, a comment, a ruled line or a row of units."""
    return row[:-1] == layout.headers or row[0].startswith("# ") or bool(re.fullmatch("[-=+`%$€£ ]+", "".join(row)))


def _is_footer(row: Row, layout: Layout, kind: str) -> bool:
    """Say whether a last row is plainly prose or a total. A record with a typing error must stay a fault."""
    cells = [cell for cell in row if cell]
    dates = [row[place] for place in layout.places_of("date", "ex_date")]
    if not cells:
        return True
    if any(is_date(cell) or re.match(r"\d+[-/.]\d", cell) for cell in dates):
        return False
    is_short = len(cells) < len(set(layout.blocks[0].places.values()))
    # In a full row that no date marks as a record, Total may be a company.
    if _REMARK.match(unaccented(cells[0][:30])) and (is_short or dates or kind == "taxes"):
        return True
    if len(cells) == 1:
        return " " in cells[0] or cells[0].endswith(":")
    is_prose = " " in cells[0] and not any(map(is_number, cells[1:]))
    return is_prose and (cells[0].count(" ") > 3 or ":" in cells[0]) and (bool(dates) or is_short)
