"""Corrections. New data for a published day opens one, and the committee decides what follows.

Until it decides, live days go on from the published state and terms. If it restates the levels or lets them stand,
later days go on from the corrected state, with today's constituents. If it rejects the data, the rows are undone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from math import isclose
from typing import Any

from django.db.models import Min

from governance.intake.undoing import undo
from governance.messages import alerts
from governance.models import Correction, CorrectionWatch, Proposal
from governance.models.corrections import ChangedLevel, Difference
from governance.quality.differences import in_constituents
from governance.quality.extraordinary import keep_constituents, propose_review
from governance.quality.late_actions import announce_late_actions
from governance.quality.late_rows import let_in
from governance.record import audit
from governance.record.seals import seal
from governance.wording.corrections import cause_of, rationale_of, restatement_content, title_of
from governance.workflow import proposals
from indices.daily.correction_policy import criteria_for
from indices.daily.inputs import Inputs
from indices.daily.restatement import Change, changes_in, recalculate, restate
from indices.daily.runs import Calculation
from indices.daily.stored import TOLERANCE, alike
from indices.engine.errors import Refusal
from indices.models import Run
from indices.rulings import last_ruling
from indices.store.blocks import calendars, last_batch
from indices.store.late_data import LateBatch, late_batches

Status = Correction.Status
Row = dict[str, Any]
STALE = "New data has come for these days: try again in a moment, when it has been taken into account."
MOST_TRIED = 6  # batches, since trying one takes a recalculation


@dataclass(frozen=True)
class Recalculated:
    """The published days since `since`, calculated again from the current data."""

    calculation: Calculation
    since: date
    changes: list[Change]
    reviews: Sequence[Difference] = ()  # the live reviews that would have had another result

    @property
    def differences(self) -> list[Row]:
        return [each.to_json() for each in [*in_constituents(self.calculation), *self.reviews]]

    @property
    def day(self) -> date:
        return self.calculation.result.state.day

    @property
    def moves_the_state(self) -> bool:
        head = self.calculation.head
        return head is not None and not alike(head.detail.state, self.calculation.result.state)


def follow_up(
    correction: Correction | None, found: Recalculated, late: list[LateBatch], only_later_days: bool, now: datetime
) -> None:
    """Open, update or close the family's correction to match a recalculation. Only the scheduler calls it."""
    family, rows, differences = found.calculation.inputs.family, rows_of(found.changes), found.differences
    if correction and is_before_committee(correction) and correction.proposal:
        submission = correction.proposal.submission
        voted = only_later_days and submission is not None and submission.votes.exists()
        same_levels = alike(correction.changes, _up_to(correction.through, rows) if voted else rows)
        if same_levels and (voted or correction.constituents == differences):
            return
    if not (correction or rows or differences or found.moves_the_state):
        return
    known = correction is not None
    correction = correction or Correction(family=family, opened_at=now)
    causes = {each.batch: each.to_json() for each in correction.late_batches}
    late = _that_matter(late, found, others=bool(causes)) if rows or differences else late
    correction.causes = list((causes | {each.batch.pk: cause_of(each) for each in late}).values())
    correction.since, correction.through, correction.constituents = found.since, found.day, differences
    if rows or differences:
        _put_to_committee(correction, rows, now)
        return
    correction.save()
    if known:
        reason = "Newer data gives the published levels again."
        if correction.proposal and is_before_committee(correction):
            proposals.withdraw(proposal=correction.proposal, reason=reason, actor=None, now=now)
        _close(correction, Status.REVERTED, found, [], reason, now)
    else:
        news = "data" if correction.causes else "release"
        reason = f"The new {news} changes no published level, only the state from which the next day goes on."
        _close(correction, Status.CARRIED, found, [], reason, now)
        topic = f"correction/{correction.pk}/carried"
        alerts.raise_alert(topic, f"{reason} It has been taken in.", family=family, about=correction, now=now)


def _that_matter(late: list[LateBatch], found: Recalculated, *, others: bool) -> list[LateBatch]:
    """Leave out the batches that make no difference, so that they are neither set aside nor rejected with the rest."""

    def matters(each: LateBatch) -> bool:
        try:
            without = recalculated(found.calculation.inputs.trying(each.undoing(), with_late_rows=True), found.since)
        except Refusal:
            return True
        same_state = alike(without.calculation.result.state.to_json(), found.calculation.result.state)
        return not (same_state and alike(rows_of(without.changes), rows_of(found.changes)))

    if found.reviews or not 1 < len(late) + others <= MOST_TRIED:
        return late
    return list(filter(matters, late)) or ([] if others else late)


def _put_to_committee(correction: Correction, rows: list[Row], now: datetime) -> None:
    """Propose the restatement. A proposal under way is submitted again, since its votes were for other figures."""
    family, verb = correction.family, "recalculated" if correction.pk else "opened"
    correction.changes = rows
    errors = [(row.day, row.basis_points or 0.0) for row in correction.changed_levels]
    found = family.today(correction.opened_at)
    rules = family.version_on(found).rulebook
    correction.largest = max((size for _day, size in errors), key=abs, default=0.0)
    if not rows:
        correction.grounds = []
    elif earlier := correction.follows:
        decided = f"These days were published during the vote on correction {earlier.pk}, which ended as"
        correction.grounds = [(earlier.status == Status.RESTATED, f"{decided} “{earlier.get_status_display()}”.")]
    else:
        cancelled = bool(correction.causes) and all(cause.only_cancels for cause in correction.late_batches)
        calendar = calendars().get(rules.calendar)
        correction.grounds = list(
            criteria_for(rules.corrections, errors, found=found, calendar=calendar, cancelled=cancelled)
        )
    correction.save()
    rationale = rationale_of(correction, rules.corrections)
    fields: dict[str, Any] = {
        "title": title_of(correction)[:300],
        "rationale": rationale,
        "content": restatement_content(correction),
    }
    after = {"levels": len(rows), "largest_bp": correction.largest, "digest": audit.digest(rows)}
    audit.record(f"correction.{verb}", correction, actor=None, now=now, reason=rationale, after=after)
    if (proposal := correction.proposal) and is_before_committee(correction):
        if proposal.status != Proposal.Status.DRAFT:
            proposals.reopen(proposal=proposal, reason="The figures have changed.", actor=None, now=now)
        Proposal.objects.filter(pk=proposal.pk).update(**fields)
        proposals.submit(proposal=proposal, actor=None, now=now)
    else:
        correction.proposal = proposals.propose(family=family, kind="restatement", **fields, actor=None, now=now)
        correction.save()
    news = "New data" if correction.causes else "The new release"
    message = f"{news} would change {len(rows):,} published levels. The committee is asked whether to restate them."
    if not rows:
        message = f"{news} would have given another composition. The committee is asked what follows."
    alerts.raise_alert(f"correction/{correction.pk}/open", message, family=family, about=correction, now=now)


def settle(*, correction: Correction, restating: bool, reason: str, now: datetime) -> None:
    """Carry out the committee's decision. Days published during the vote get a correction of their own.

    Refuses if new data has changed the figures that the committee saw.
    """
    family = correction.family
    inputs = Inputs.current(family, _examined_head(correction).day).trying(with_late_rows=True)
    reviews = [each for each in correction.differences if each.review]
    found = replace(recalculated(inputs, correction.since), reviews=reviews)
    seen = [change for change in found.changes if change.new.day <= correction.through]
    if not alike(correction.changes, rows_of(seen)):
        raise Refusal(STALE)
    _close(correction, Status.RESTATED if restating else Status.STANDS, found, seen if restating else [], reason, now)
    if later := rows_of([change for change in found.changes if change.new.day > correction.through]):
        span = {"since": correction.through + timedelta(days=1), "through": found.day}
        sequel = Correction(family=family, causes=correction.causes, follows=correction, opened_at=now, **span)
        _put_to_committee(sequel, later, now)
        CorrectionWatch.objects.filter(family=family).update(differences=audit.digest(later))


def reject_data(*, correction: Correction, reason: str, now: datetime) -> None:
    """Carry out the committee's decision that the data is wrong: the late rows are undone, for every family.

    Refuses if newer data has come for the published days.
    """
    head = _examined_head(correction)
    why = f"The committee of {correction.family} rejected the data of {str(correction).lower()}."
    for each in reversed(causes_of(correction, head)):
        undo(batch=each.batch, keys=each.keys, why=why, actor=None, now=now)
    let_in(correction.family, authority=str(correction), now=now)
    _end(correction, Status.REJECTED, reason, now)


def _examined_head(correction: Correction) -> Run:
    head = Run.objects.head(correction.family)
    assert head is not None
    if unexamined(head, CorrectionWatch.objects.get(family=correction.family), last_batch()):
        raise Refusal(STALE)
    return head


def _close(
    correction: Correction, status: str, found: Recalculated, changes: list[Change], reason: str, now: datetime
) -> None:
    family, calculation, inputs = correction.family, found.calculation, found.calculation.inputs
    moved = in_constituents(calculation)
    let_in(family, authority=str(correction), now=now)
    keep_constituents(correction, calculation, [each.basket for each in moved], now)
    if changes or found.moves_the_state:
        if last_ruling(family) != inputs.last_ruling:  # the run has to follow from what it records
            recorded = replace(inputs, last_ruling=last_ruling(family)).trying()
            calculation = recalculate(inputs=recorded, since=found.since)
        correction.run = run = restate(calculation=calculation, since=found.since, changes=changes, now=now)
        seal("run.restated", run, actor=None, now=now, reason=str(correction), levels=len(changes))
    if status != Status.REVERTED and not correction.follows:
        announce_late_actions(correction, found.calculation.result.adjustments, now)
    _end(correction, status, reason, now)
    # A review's corrected selection starts from the recalculated holdings, so one proposal covers both.
    for basket, difference in {each.basket: each for each in [*moved, *found.reviews]}.items():
        propose_review(correction, difference, found.calculation.result.state.baskets[basket], now)


def _end(correction: Correction, status: str, reason: str, now: datetime) -> None:
    correction.status, correction.reason, correction.closed_at = status, reason, now
    correction.save()
    seal(f"correction.{status}", correction, actor=None, now=now, reason=reason, status=status)
    alerts.resolve(f"correction/{correction.pk}/", now=now)


def causes_of(correction: Correction | None, head: Run) -> list[LateBatch]:
    """Return the late batches on which the committee has yet to decide, in order."""
    decided = {each.batch for each in correction.follows.late_batches} if correction and correction.follows else ()
    numbers = sorted(each.batch for each in correction.late_batches if each.batch not in decided) if correction else ()
    return [late for number in numbers for late in late_batches(head, after=number - 1, last=number)]


def unexamined(head: Run, watch: CorrectionWatch, last: int) -> list[LateBatch]:
    """Return the late batches not yet examined, including any that arrived while a day was being calculated."""
    since_then = head.family.runs.published().filter(revision=0, day__gt=watch.last_day or date.min)
    marks = watch.last_batch, since_then.aggregate(first=Min("last_batch"))["first"]
    return late_batches(head, after=min(mark for mark in marks if mark is not None), last=last)


def recalculated(inputs: Inputs, since: date) -> Recalculated:
    """Calculate the published days again, and list the levels that differ.

    A level that the committee let stand is listed only if newer data moves it past the threshold again.
    """
    family, since = inputs.family, max(since, inputs.rules.base_date)
    calculation = recalculate(inputs=inputs, since=since)
    decided = family.corrections.filter(status=Status.STANDS, through__gte=since).order_by("pk")
    left = {(row.index, row.day, row.was): row.new for each in decided for row in each.changed_levels}
    tolerance = max(inputs.version.rulebook.corrections.threshold_bp / 10_000, TOLERANCE)

    def stands(change: Change) -> bool:
        judged = left.get((change.new.code, change.new.day, change.old.published if change.old else None))
        return judged is not None and isclose(judged, change.new.level, rel_tol=tolerance)

    return Recalculated(calculation, since, [each for each in changes_in(calculation, since) if not stands(each)])


def rows_of(changes: list[Change]) -> list[Row]:
    """Return the changes in the form that `Correction.changes` stores."""
    return [
        ChangedLevel(
            index=each.new.code,
            day=each.new.day,
            was=each.old.published if each.old else None,
            becomes=f"{each.new.published:f}",
            old=each.old.unrounded if each.old else None,
            new=each.new.level,
        ).to_json()
        for each in sorted(changes, key=lambda each: (each.new.day, each.new.code))
    ]


def _up_to(day: date, rows: list[Row]) -> list[Row]:
    return [row for row in rows if ChangedLevel.model_validate(row).day <= day]


def is_before_committee(correction: Correction) -> bool:
    """Return True if the correction has a proposal that is not withdrawn. Without one, it is proposed again."""
    return correction.proposal is not None and correction.proposal.status != Proposal.Status.WITHDRAWN
