"""A correction in words and tables: for the committee, and for its announcement."""

from typing import Any

from governance.models import Correction
from governance.models.corrections import Cause, ChangedLevel, Difference
from governance.record import audit
from governance.wording.data_changes import lines_of, row_in_words, sender_of
from governance.wording.tables import TextTable, named, table
from indices.engine.rules.policies import Corrections
from indices.store.blocks import rows_of
from indices.store.comparison import beside
from indices.store.keys import records_of, shares_key
from indices.store.late_data import LateBatch
from indices.store.patches import Patch

MOST_ANNOUNCED = 250
MOST_ROWS = 50  # of one batch, for the committee to read
_DATA = {
    "prices": "closes",
    "fx": "exchange rates",
    "rates": "interest rates",
    "actions": "corporate actions",
    "taxes": "withholding tax",
    "securities": "the securities",
    "facts": "company figures",
    "holders": "large holders",
    "closures": "exchange closures",
}


def cause_of(late: LateBatch) -> dict[str, Any]:
    """Describe a late batch in the form that `Correction.causes` stores."""
    batch, comparison = late.batch, late.comparison
    return Cause(
        batch=batch.pk,
        name=batch.name,
        kind=batch.kind,
        new=comparison.new,
        changed=comparison.changed,
        only_cancels=comparison.cancelled == comparison.new + comparison.changed,
        additions=comparison.additions,
        examples=comparison.examples[:10],
        sender=sender_of(batch),
        lines=_late_lines(late),
    ).to_json()


def _late_lines(late: LateBatch) -> list[list[str]]:
    kind, keys, rows = late.batch.kind, late.keys.head(MOST_ROWS), rows_of(late.batch)
    rows, earlier = rows[shares_key(kind, rows, keys)], Patch.back_to(late.batch.pk - 1, kind, keys).rows
    old, new, _differs = beside(kind, rows, earlier)
    stored = [None if is_new else row for row, is_new in zip(records_of(old), new, strict=True)]
    gone = records_of(earlier[~shares_key(kind, earlier, rows)])
    return lines_of(kind, records_of(rows), stored) + [
        [row_in_words(kind, row), "", "Entered", "Taken out"] for row in gone
    ]


def difference_in_words(difference: Difference) -> str:
    moves = [f"{named(each)} would be out" for each in difference.leaving]
    moves += [f"{named(each)} would be in" for each in difference.joining]
    if difference.review is None:
        return f"With the new data, {' and '.join(moves)}."
    review = f"With the new data, the review of proposal {difference.review}"
    if difference.fault:
        return f"{review} cannot be run. {difference.fault}"
    moves.append(f"a weight would differ by {difference.weight * 100:.2f} percentage points")
    return f"{review} has another result: {' and '.join(moves)}."


def evidence_of(correction: Correction) -> list[TextTable]:
    """Return what the committee sees and clients do not: the rows, their senders, and today's constituents."""
    tables = []
    for cause in correction.late_batches:
        listed = cause.lines or [*map(list, cause.examples), *([row, "", "", "Entered"] for row in cause.additions)]
        title = f"Batch {cause.batch}, {cause.name}" + (f", from {cause.sender}" if cause.sender else "")
        if cause.new + cause.changed > MOST_ROWS:
            title += f": the first of {cause.new + cause.changed:,} rows"
        tables += table(title, ["Row", "Term", "Was", "Becomes"], listed)
    kept = (
        "Nothing changes by this vote. Unless the data is rejected, the change is proposed next, with its own notice."
    )
    effects = [[each.basket, f"{difference_in_words(each)}\n{kept}"] for each in correction.differences]
    unchanged = [["All", "No constituent would join or leave."]]
    return tables + table("Today's constituents", ["Basket", "Effect"], effects or unchanged)


def basis_points(row: dict[str, Any]) -> float | None:
    """Return the size of the change in one stored row of a correction."""
    return ChangedLevel.model_validate(row).basis_points


def signed(size: float | None) -> str:
    return "" if size is None else f"{size:+,.4f}"


def days_of(correction: Correction) -> str:
    first, last = (ChangedLevel.model_validate(correction.changes[at]).day for at in (0, -1))
    return str(first) if first == last else f"{first} to {last}"


def title_of(correction: Correction) -> str:
    if not correction.changes:
        return f"Corrected data behind the constituents of {correction.family}"
    return f"Restatement of {correction.family}: {days_of(correction)}"


def rationale_of(correction: Correction, policy: Corrections) -> str:
    if not correction.changes:
        return "No published level changes, but the new data would have given another composition."
    source = f"clause {policy.clause}" if policy.clause else "the policy on corrections"
    verdict = "the levels are restated" if correction.prescribes_restating else "the published levels would stand"
    grounds = " ".join(words for _met, words in correction.grounds)
    return f"{grounds} By {source}, {verdict}, unless the committee decides otherwise."


def by_index(correction: Correction) -> list[TextTable]:
    rows: dict[str, list[ChangedLevel]] = {}
    for row in correction.changed_levels:
        rows.setdefault(row.index, []).append(row)
    lines = (
        [code, len(own), own[0].day, own[-1].day, signed(max((row.basis_points or 0.0 for row in own), key=abs))]
        for code, own in sorted(rows.items())
    )
    return table("Indices affected", ["Index", "Levels", "First day", "Last day", "Largest change (bp)"], lines)


def restatement_content(correction: Correction) -> dict[str, Any]:
    """Return the content of the correction's proposal. Its digest covers every figure, even those not listed."""
    rows, data = correction.changed_levels, dict.fromkeys(_DATA[cause.kind] for cause in correction.late_batches)
    title = "Levels" if len(rows) <= MOST_ANNOUNCED else f"The last {MOST_ANNOUNCED} of {len(rows):,} levels"
    lines = ([row.day, row.index, row.was, row.becomes, signed(row.basis_points)] for row in rows[-MOST_ANNOUNCED:])
    cause = f"late or corrected data on {' and '.join(data)}" if data else "a correction to the calculation software"
    outcome = "no published level changes."
    if rows:
        outcome = f"the levels of {days_of(correction)} are restated as follows. The earlier figures stay on record."
    if correction.constituents:
        outcome += " The constituents stay as they are, and any change to them is announced separately."
    return {
        "correction": correction.pk,
        "digest": audit.digest([*correction.changes, *correction.constituents]),
        "summary": f"After {cause}, {outcome}",
        "tables": by_index(correction) + table(title, ["Day", "Index", "Was", "Is", "Change (bp)"], lines),
    }
