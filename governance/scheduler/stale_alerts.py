"""Resolves the alerts whose cause has gone without any one service seeing it go. Services resolve the rest."""

from datetime import date, datetime, timedelta

from django.db.models import Q

from governance.messages.duties import item
from governance.models import Alert, Announcement, Enactment, Mail, Proposal
from governance.record import audit
from governance.workflow.voting import can_be_decided
from indices.daily.due import next_day
from indices.models import Batch, Family, Ruling, Run

NEWS_LASTS = timedelta(days=7)  # for an alert that reports something, and asks for nothing


def clear_stale_alerts(*, family: Family, now: datetime) -> None:
    """Look at each open alert of the family, and at those of no family."""
    for alert in Alert.objects.filter(Q(family=family) | Q(family=None), resolved_at=None):
        with item(["alert", alert.pk], f"tell whether alert {alert.pk} still has its cause", about=alert):
            if _is_stale(alert, family, now):
                Alert.objects.filter(pk=alert.pk, resolved_at=None).update(resolved_at=now)


def _is_stale(alert: Alert, family: Family, now: datetime) -> bool:
    about = alert.record.partition(":")[2]
    match alert.topic.split("/"):
        case ["run", run, *_]:  # a closure or a termination may have overtaken the run
            return not family.runs.filter(pk=run).exclude(status=Run.Status.PUBLISHED).exists()
        case ["quote", _, day, *_]:
            return _is_past(family, date.fromisoformat(day))
        case ["review", *_, day, "idle", _]:
            return _is_past(family, date.fromisoformat(day))
        case ["suspension", *_]:
            return _is_past(family, Announcement.objects.get(pk=about).effective or date.max)
        case ["decided", enactment]:
            return _is_past(family, Enactment.objects.get(pk=int(enactment)).ruling.effective)
        case ["newcomer" | "undecided", *_]:  # their duties resolve them, but stop when the last index ends
            return next_day(family) is None
        case ["announcement", announcement, *_]:
            return Announcement.objects.get(pk=announcement).status != Announcement.Status.PENDING
        case ["proposal", proposal, "quorum", *_]:
            submission = Proposal.objects.get(pk=proposal).submission
            return submission is None or can_be_decided(submission, family.today(now))
        case ["proposal", proposal, "rejected" | "lapsed" | "late", *_]:
            return _has_successor(Proposal.objects.get(pk=proposal), alert)
        case ["duty", _, "study", proposal, *_]:  # nobody runs the study again
            return not Proposal.objects.filter(pk=proposal, status=Proposal.Status.VOTING).exists()
        case ["extraordinary", _, basket, *_]:
            return _is_recomposed(family, basket, alert)
        case ["correction", _, "carried"]:
            return now - alert.raised_at >= NEWS_LASTS
        case ["inbox", name, *_]:  # the mended file may have come another way
            since = Batch.objects.filter(loaded_at__gt=alert.raised_at)
            return name in map(audit.digest, since.values_list("name", flat=True))
        case ["mail", *_]:
            return not Mail.objects.filter(sent_at=None).filter(Q(next_attempt=None) | ~Q(error="")).exists()
    return False


def _is_past(family: Family, day: date) -> bool:
    """Return True if the day has been published, or never will be."""
    coming = next_day(family)
    return coming is None or day < coming


def _has_successor(proposal: Proposal, alert: Alert) -> bool:
    """Return True if another decision has done what the proposal was to do."""
    if proposal.topic.startswith("composition/"):
        return _is_recomposed(proposal.family, proposal.content["basket"], alert)
    # A topic without a path, such as "rulebook", is shared by proposals that do different things.
    later = Proposal.objects.filter(family=proposal.family, topic=proposal.topic, pk__gt=proposal.pk)
    return "/" in proposal.topic and later.filter(status=Proposal.Status.ENACTED).exists()


def _is_recomposed(family: Family, basket: str, alert: Alert) -> bool:
    """Return True if a composition that was decided has taken effect since the alert was raised."""
    decided = family.rulings.standing().filter(
        kind=Ruling.Kind.COMPOSITION, subject=basket, enactment__submission__isnull=False
    )
    days = decided.filter(effective__gte=family.today(alert.raised_at)).values_list("effective", flat=True)
    return any(_is_past(family, day) for day in days)
