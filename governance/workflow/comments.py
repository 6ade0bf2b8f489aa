"""Comments on a proposal. Each is an event of the audit trail, so it can be neither changed nor removed."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet

from governance.errors import Invalid
from governance.messages import outbox
from governance.models import Event, Proposal, Vote
from governance.record import audit
from governance.roles import NotAllowed, holders_of, require_role
from governance.wording.people import person
from governance.workflow.proposals import PROPOSERS
from indices.rulings import lock

CODE = "proposal.commented"
MAX_CHARACTERS = 5000


def comments_on(proposal: Proposal) -> QuerySet[Event]:
    return audit.history_of(proposal).filter(code=CODE)


def recused_from(proposal: Proposal) -> list[int]:
    """Return the ids of those who have declared a conflict in the proposal, or in the one whose notice it waives."""
    concerned = [proposal.pk, *([proposal.waives.proposal_id] if proposal.waives else [])]
    recusals = Vote.objects.filter(submission__proposal__in=concerned, choice=Vote.Choice.RECUSED)
    return list(recusals.values_list("voter", flat=True))


@transaction.atomic
def comment(*, proposal: Proposal, text: str, actor: User, now: datetime) -> None:
    """Record a comment, and mail it to the authors, the voters and those who have commented before.

    Operators, publishers and committee members may call it, and do not become authors by it. Refuses someone who is
    recused, and an empty or overlong text.
    """
    require_role(actor, *PROPOSERS, to="comment on a proposal")
    lock(proposal.family)
    proposal.refresh_from_db()
    if actor.pk in (recused := recused_from(proposal)):
        raise NotAllowed(
            "You have declared a conflict of interest in this proposal, so you take no part in its debate."
        )
    if not 0 < len(text := text.strip()) <= MAX_CHARACTERS:
        raise Invalid("text", f"A comment has from 1 to {MAX_CHARACTERS:,} characters.")
    audit.record(CODE, proposal, actor=actor, now=now, reason=text)
    voters = (proposal.submission and proposal.submission.voters) or []
    involved = Q(pk__in=[*proposal.authors, *voters]) | Q(username__in=comments_on(proposal).values("actor"))
    outbox.queue(
        to=holders_of(*PROPOSERS).filter(involved).exclude(pk__in=[actor.pk, *recused]),
        subject=f"Comment on: {proposal.title}",
        body=f"{person(actor)} writes:\n\n{text}\n\n{outbox.admin_address(audit.record_of(proposal))}",
        now=now,
    )
