"""News of a corporate action that came after its ex-date had been published."""

from datetime import datetime

from governance.models import Announcement, Correction
from governance.record import audit
from governance.wording.actions import terms_table, type_in_words
from governance.wording.tables import named
from governance.workflow.publication import announce
from indices.engine.market.action_types import ROUTINE
from indices.engine.results import Adjustment
from indices.models import CorporateAction


def announce_late_actions(correction: Correction, adjustments: list[Adjustment], now: datetime) -> None:
    """Announce each action that a correction applied to a live day, and say why it had no notice."""
    family = correction.family
    applied = {(each.security, each.cause, each.ex_date) for each in adjustments if each.day >= family.live_from}
    late = CorporateAction.objects.filter(batch__in=[cause.batch for cause in correction.late_batches], cancelled=False)
    for row in late.exclude(type__in=ROUTINE).filter(ex_date__gte=correction.since).select_related("batch"):
        action, topic = row.action, f"late/{audit.digest(row.terms)}"
        announced = family.announcements.published().filter(topic=topic)
        if (action.id, action.type, action.ex_date) not in applied or announced.exists():
            continue
        notice = (
            f"No notice could be given, since the news reached the administrator on {family.today(row.batch.loaded_at)}"
            ", when the ex-date had been published."
        )
        summary = f"It has been applied as of its ex-date, {action.ex_date}, so that the levels to come are right."
        if any({action.id, action.other_id} & {*each.joining, *each.leaving} for each in correction.differences):
            summary += " The constituents stay as they are until a change to them is announced."
        announcement = announce(
            family=family,
            kind=Announcement.Kind.CORPORATE_ACTION,
            title=f"{type_in_words(action.type)}: {named(action.id)}",
            summary=summary,
            tables=terms_table(action),
            notice=notice,
            effective=action.ex_date,
            topic=topic,
            now=now,
        )
        audit.record("notice.short", announcement, actor=None, now=now, reason=notice)
