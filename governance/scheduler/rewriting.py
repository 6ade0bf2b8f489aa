"""Restates past levels for a version that applies to history, before the first close under that version."""

from datetime import date, datetime

from django.db import transaction

from governance.models import Announcement, Enactment
from governance.record.seals import seal
from governance.wording.tables import table
from governance.workflow.publication import announce
from indices.daily.inputs import Inputs
from indices.daily.restatement import changes_in, recalculate, restate
from indices.models import Run


def rewrite_history_if_due(*, inputs: Inputs, now: datetime) -> None:
    """Restate and announce the levels since the base date, if such a version has just come into force."""
    family, head = inputs.family, Run.objects.head(inputs.family)
    if head is None or head.version is None or head.version_id == inputs.version.pk:
        return
    since_then = (
        each for each in family.versions() if head.version.effective < each.effective <= inputs.version.effective
    )
    if (version := next((each for each in since_then if each.rulebook.applies_to_history), None)) is None:
        return
    calculation = recalculate(inputs=inputs, since=date.min)
    changes = changes_in(calculation, date.min)
    latest = {change.new.code: change for change in changes}
    rows = (
        [
            code,
            sum(each.new.code == code for each in changes),
            last.new.day,
            last.old and last.old.published,
            f"{last.new.published:f}",
        ]
        for code, last in latest.items()
    )
    with transaction.atomic():
        run = restate(calculation=calculation, since=date.min, changes=changes, now=now)
        seal("run.restated", run, actor=None, now=now, reason=version.authority, levels=len(changes))
        announce(
            family=family,
            kind=Announcement.Kind.RESTATEMENT,
            title=f"{family}: history restated under version {version.subject}",
            summary=f"As announced, the levels since the base date now follow version {version.subject}.",
            tables=table("Restated", ["Index", "Levels", "Last day", "Was", "Is"], rows),
            effective=version.effective,
            submission_id=Enactment.objects.filter(ruling=version.pk).values_list("submission", flat=True).first(),
            now=now,
        )
