"""Undoing an adoption, as long as nothing has come of it."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.families.taking_over import was_adopted
from governance.models import Membership, Proposal
from governance.record import audit
from governance.roles import Role, require_role
from governance.workflow import proposals
from governance.workflow.transitions import mark_discarded
from indices.engine.errors import Refusal
from indices.locks import advisory_lock
from indices.models import Family
from indices.rulings import lock


def can_be_discarded(family: Family) -> bool:
    return was_adopted(family) and not Family.objects.public().filter(pk=family.pk).exists()


@transaction.atomic
def discard_family(*, family: Family, reason: str, actor: User | None, now: datetime) -> None:
    """Put a family out of sight and free its codes. Its rulebook stays on the record, and so does the reason.

    An operator or a command may call it. Refuses a family that has published a level or an announcement, and one whose
    launch has been announced.
    """
    if actor:
        require_role(actor, Role.OPERATOR, to="discard a family")
    advisory_lock("batches")  # as an adoption takes it
    lock(family)
    if not Family.objects.filter(pk=family.pk).exists():
        raise Refusal(f"{family} has been discarded already.")
    if not can_be_discarded(family):
        raise Refusal(
            f"Clients have been told of {family}, so it cannot be discarded: propose its termination instead."
        )
    unfinished = [Proposal.Status.DRAFT, Proposal.Status.VOTING, Proposal.Status.APPROVED, Proposal.Status.LAPSED]
    while proposal := Proposal.objects.filter(family=family, status__in=unfinished).first():
        proposals.withdraw(proposal=proposal, reason="Its family is discarded.", actor=None, now=now)
    for announcement in family.announcements.unpublished():
        mark_discarded(announcement, reason="Its family is discarded.", actor=actor, now=now)
    codes = list(family.indices.values_list("code", flat=True))
    Membership.objects.filter(committee__family=family).delete()
    for rows in (family.committee, family.runs.all(), family.indices.all(), family.alerts.all()):
        rows.delete()
    Family.objects.filter(pk=family.pk).update(discarded_at=now)
    audit.record("family.discarded", family, actor=actor, now=now, reason=reason, before={"indices": codes})
