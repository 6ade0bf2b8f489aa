"""The scheduler's duties between two closes."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Count, Q

from governance.messages.duties import Duties, Postponed
from governance.models import Proposal, Watch
from governance.proposal_types.compositions import SuppliedComposition
from governance.quality.confirming import ask_about_newcomers
from governance.quality.data_notices import correct_rejected_data
from governance.scheduler.calendar_ends import warn_of_calendar_ends
from governance.scheduler.coming import announce_changed_compositions
from governance.scheduler.deadlines import keep_deadlines
from governance.scheduler.decisions import flag_undecided_actions, follow_decided_actions
from governance.scheduler.final_shares import fix_due_shares
from governance.scheduler.maintenance import announce_coming_actions, announce_updates
from governance.scheduler.newcomers import flag_newcomers
from governance.scheduler.review_warnings import warn_of_reviews
from governance.scheduler.reviews import open_due_reviews
from governance.workflow.types import type_names
from indices.daily.due import next_day
from indices.daily.forward_view import ForwardView
from indices.models import Family, Run
from indices.rulings import last_ruling, lock
from indices.store.blocks import last_batch

RETRY = timedelta(minutes=15)  # while a duty fails, since the cause may pass by itself

# The keys are stored in the topics of alerts, so they stay the same when a function is renamed.
DUTIES = {
    "open_due_reviews": open_due_reviews,
    "announce_changed_compositions": announce_changed_compositions,  # before the final shares take the changes in
    "fix_due_shares": fix_due_shares,
    "warn_of_reviews": warn_of_reviews,
    "announce_updates": announce_updates,
    "follow_decided_actions": follow_decided_actions,
    "announce_coming_actions": announce_coming_actions,
    "correct_rejected_data": correct_rejected_data,
    "flag_newcomers": flag_newcomers,
    "flag_undecided_actions": flag_undecided_actions,
    "warn_of_calendar_ends": warn_of_calendar_ends,
}


def has_news(*, family: Family, now: datetime) -> bool:
    """Return True if the date, a close, a batch, a ruling or a review has changed, or a failed duty is due again."""
    return not Watch.objects.filter(family=family, seen=_situation(family, now)).exists()


def advance(*, family: Family, now: datetime) -> None:
    """Run the duties that are due. It is safe to repeat, and a duty that fails raises an alert and delays nothing."""
    with Duties(family, now).run("keep_deadlines"):
        keep_deadlines(family=family, now=now)
    seen = Watch.objects.filter(family=family).values_list("seen", flat=True).first()
    while (situation := _situation(family, now)) != seen:  # one duty's ruling may give another duty work
        seen, day = situation, next_day(family)
        if day and day >= family.live_from and Run.objects.head(family):
            # This comes first, and its failure stops the family, so that nothing unconfirmed is announced or applied.
            ask_about_newcomers(family=family, now=now)
            _look_ahead(ForwardView.of(family, family.today(now)), now)
        Watch.objects.update_or_create(family=family, defaults={"seen": situation})


def _look_ahead(view: ForwardView, now: datetime) -> None:
    family, duties = view.family, Duties(view.family, now)
    for name, duty in DUTIES.items():
        with duties.run(name), transaction.atomic():
            lock(family)
            if (Run.objects.head(family), last_ruling(family)) != (view.head, view.inputs.last_ruling):
                raise Postponed  # the view is out of date, and the loop comes round again
            duty(view, now)


def _situation(family: Family, now: datetime) -> str:
    head = Run.objects.head(family)
    done = Q(status__in=[Proposal.Status.ANNOUNCED, Proposal.Status.ENACTED])
    reviewing = Q(kind__in=type_names(SuppliedComposition), status__in=Proposal.UNDER_WAY)
    marks = Proposal.objects.filter(family=family).aggregate(
        done=Count("pk", filter=done), reviewing=Count("pk", filter=reviewing)
    )
    moment = now.timestamp() // RETRY.total_seconds() if Duties(family, now).any_failing(DUTIES) else family.today(now)
    return f"{moment} {head and head.pk} {last_batch()} {last_ruling(family)} {[*marks.values()]}"
