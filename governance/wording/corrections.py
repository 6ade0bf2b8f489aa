"""A correction in words and tables: for the committee, and for its announcement."""

from typing import Any

from governance.models import Correction
from governance.models.corrections import Cause, ChangedLevel
from governance.record import audit
from governance.wording.tables import TextTable, table
from indices.engine.rules.policies import Corrections
from indices.store.late_data import LateBatch

MOST_ANNOUNCED = 250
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
    ).to_json()


def basis_points(row: dict[str, Any]) -> float | None:
    """Return the size of the change in one stored row of a correction."""
    return ChangedLevel.model_validate(row).basis_points


def signed(size: float | None) -> str:
    return "" if size is None else f"{size:+,.4f}"


def days_of(correction: Correction) -> str:
    first, last = (ChangedLevel.model_validate(correction.changes[at]).day for at in (0, -1))
    return str(first) if first == last else f"{first} to {last}"


def title_of(correction: Correction) -> str:
    return f"Restatement of {correction.family}: {days_of(correction)}"


def rationale_of(correction: Correction, policy: Corrections) -> str:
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
    return {
        "correction": correction.pk,
        "digest": audit.digest(correction.changes),
        "summary": f"After {cause}, the levels of {days_of(correction)} "
        "are restated as follows. The earlier figures stay on record.",
        "tables": by_index(correction) + table(title, ["Day", "Index", "Was", "Is", "Change (bp)"], lines),
    }
