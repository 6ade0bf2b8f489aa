"""The scheduler's duties between two closes."""

import logging
from datetime import datetime

from django.db import transaction
from django.db.models import Count, Q

from governance.messages import alerts
from governance.models import Alert, Proposal, Watch
from governance.proposal_types.compositions import SuppliedComposition
from governance.quality.confirming import ask_about_newcomers
from governance.quality.data_notices import correct_rejected_data
from governance.scheduler.coming import announce_changed_compositions
from governance.scheduler.deadlines import keep_deadlines
from governance.scheduler.decisions import flag_undecided_actions, follow_decided_actions
from governance.scheduler.maintenance import announce_coming_actions, announce_updates
from governance.scheduler.reviews import fix_due_shares, flag_newcomers, open_due_reviews
from governance.workflow.types import type_names
from indices.daily.due import next_day
from indices.daily.forward_view import ForwardView
from indices.engine.errors import Refusal
from indices.models import Family, Run
from indices.rulings import last_ruling, lock
from indices.store.blocks import last_batch

log = logging.getLogger(__name__)

# The keys are stored in the topics of alerts, so they stay the same when a function is renamed.
DUTIES = {
    "open_due_reviews": open_due_reviews,
    "announce_changed_compositions": announce_changed_compositions,  # before the final shares take the changes in
    "fix_due_shares": fix_due_shares,
    "announce_updates": announce_updates,
    "follow_decided_actions": follow_decided_actions,
    "announce_coming_actions": announce_coming_actions,
    "correct_rejected_data": correct_rejected_data,
    "flag_newcomers": flag_newcomers,
    "flag_undecided_actions": flag_undecided_actions,
}


def has_news(*, family: Family, now: datetime) -> bool:
    """Return True if the date, a close, a batch, a ruling or a review has changed since the duties last ran."""
    return not Watch.objects.filter(family=family, seen=_situation(family, now)).exists()


def advance(*, family: Family, now: datetime) -> None:
    """Run the duties that are due. It is safe to repeat, and a duty that fails raises an alert and delays nothing."""
    keep_deadlines(family=family, now=now)
    seen = Watch.objects.filter(family=family).values_list("seen", flat=True).first()
    while (situation := _situation(family, now)) != seen:  # one duty's ruling may give another duty work
        seen, day = situation, next_day(family)
        if day and day >= family.live_from and Run.objects.head(family):
            ask_about_newcomers(family=family, now=now)  # first, so that nothing unconfirmed is announced
            _look_ahead(ForwardView.of(family, family.today(now)), now)
        Watch.objects.update_or_create(family=family, defaults={"seen": situation})


def _look_ahead(view: ForwardView, now: datetime) -> None:
    family = view.family
    has_failed = Alert.objects.filter(resolved_at=None, topic__startswith=f"duty/{family.code}/").exists()
    for name, duty in DUTIES.items():
        branch = f"duty/{family.code}/{name}/"
        try:
            with transaction.atomic():
                lock(family)
                if (Run.objects.head(family), last_ruling(family)) != (view.head, view.inputs.last_ruling):
                    return  # the view is out of date, and the loop comes round again
                duty(view, now)
                if has_failed:
                    alerts.resolve(branch, now=now)
        except Exception as error:
            if not isinstance(error, Refusal):
                log.exception("%s failed for %s", name, family.code)
            message = f"The scheduler could not {name.replace('_', ' ')}: {error}"
            alerts.raise_alert(f"{branch}{view.today}", message, family=family, about=family, now=now)


def _situation(family: Family, now: datetime) -> str:
    head = Run.objects.head(family)
    done = Q(status__in=[Proposal.Status.ANNOUNCED, Proposal.Status.ENACTED])
    reviewing = Q(kind__in=type_names(SuppliedComposition), status__in=Proposal.UNDER_WAY)
    marks = Proposal.objects.filter(family=family).aggregate(
        done=Count("pk", filter=done), reviewing=Count("pk", filter=reviewing)
    )
    return f"{family.today(now)} {head and head.pk} {last_batch()} {last_ruling(family)} {[*marks.values()]}"
