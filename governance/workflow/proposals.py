"""Drafting, editing, submitting and withdrawing proposals. An actor of None is the scheduler."""

import hashlib
import json
from datetime import date, datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from governance.errors import Invalid
from governance.messages import alerts
from governance.models import AbstractProposal, Committee, Document, Proposal, Submission
from governance.record import audit
from governance.record.seals import seal
from governance.roles import NotAllowed, Role, has_role, require_role
from governance.workflow.notice import check_notice_period, ground_of, notice_requirements
from governance.workflow.transitions import cancel_dependents, lock_and_refresh, set_status
from governance.workflow.types import all_types, type_of
from governance.workflow.voting import open_vote, voters_for
from governance.workflow.waiver import Waiver, WaiverContent
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock

Status = Proposal.Status
PROPOSERS = (Role.OPERATOR, Role.PUBLISHER, Role.COMMITTEE)
MAX_DOCUMENT_BYTES = 20 * 2**20
_EDITABLE = {"title", "rationale", "effective", "content", "document", "waiver_ground", "waiver_finding"}


def keep_document(*, name: str, content: bytes) -> Document:
    """Store a supporting document. Refuses one larger than 20 MB."""
    if len(content) > MAX_DOCUMENT_BYTES:
        raise Invalid("document", f"{name} is larger than {MAX_DOCUMENT_BYTES // 2**20} MB.")
    return Document.objects.create(name=name[-255:], sha256=hashlib.sha256(content).hexdigest(), content=content)


@transaction.atomic
def draft(
    *,
    family: Family,
    kind: str,
    title: str,
    rationale: str = "",
    effective: date | None = None,
    content: dict[str, Any],
    document: Document | None = None,
    waiver_ground: str = "",
    waiver_finding: str = "",
    actor: User | None,
    now: datetime,
) -> Proposal:
    """Save a draft proposal. `kind` names its type, and `content` must fit that type's content model.

    Operators, publishers and committee members may call it. Refuses an unknown type, malformed content, a date too
    early for the notice, and whatever the type's own check refuses.
    """
    _may_propose(actor)
    lock(family)
    if kind not in all_types():
        raise Refusal(f"{kind!r} is not a type of proposal.")
    proposal = Proposal(
        family=family,
        kind=kind,
        title=title[:300],
        rationale=rationale,
        effective=effective,
        content=content,
        document=document,
        waiver_ground=waiver_ground,
        waiver_finding=waiver_finding,
        authors=[actor.pk] if actor else [],
        proposer=actor,
        created_at=now,
    )
    # The scheduler keeps a review that is too late as a draft, for staff to give it a new date.
    _check(proposal, now, with_notice=actor is not None)
    type_of(proposal).check_proposer(actor)
    proposal.save()
    audit.record("proposal.drafted", proposal, actor=actor, now=now, reason=rationale, after=_outline(proposal))
    return proposal


@transaction.atomic
def edit(*, proposal: Proposal, actor: User, now: datetime, **changes: Any) -> Proposal:
    """Change a draft. The editor becomes one of its authors, and so has no vote on it.

    Operators and publishers may call it, and so may a committee member who is one of its authors. Refuses a proposal
    that is not a draft, and whatever `draft` refuses.
    """
    _may_propose(actor, proposal)
    lock_and_refresh(proposal, Status.DRAFT, to="be edited")
    if unknown := changes.keys() - _EDITABLE:
        raise TypeError(f"A proposal has no editable {', '.join(unknown)}")
    before = _outline(proposal)
    for name, value in changes.items():
        setattr(proposal, name, value)
    proposal.authors = sorted({*proposal.authors, actor.pk})
    _check(proposal, now)
    proposal.save()
    audit.record("proposal.edited", proposal, actor=actor, now=now, before=before, after=_outline(proposal))
    return proposal


@transaction.atomic
def submit(*, proposal: Proposal, actor: User | None, now: datetime) -> Submission:
    """Freeze the draft as a submission, and open the vote. If its date needs a waiver, propose that too.

    Operators and publishers may call it, and so may a committee member who is one of its authors. Refuses a draft
    without a rationale, one that conflicts with a proposal under way, and whatever `draft` refuses.
    """
    _may_propose(actor, proposal)
    lock_and_refresh(proposal, Status.DRAFT, to="be submitted")
    family, proposal_type = proposal.family, type_of(proposal)
    needs_waiver = _check(proposal, now)
    if actor and not proposal.rationale.strip():
        raise Invalid("rationale", "Say why it is proposed: those who approve it need the reason.")
    rivals = Proposal.objects.filter(family=family, topic=proposal.topic, status__in=Proposal.UNDER_WAY)
    if proposal.topic and (rival := rivals.first()):
        raise Refusal(f"Proposal {rival.pk} on the same subject is under way, and the two would undo each other.")

    proposal.authors = sorted({*proposal.authors, *([actor.pk] if actor else [])})
    approval = proposal_type.approval(proposal, family.version_on(family.today(now)).rulebook)
    committee = Committee.objects.get(family=family)
    proposal.submission = submission = Submission.objects.create(
        **{field.name: getattr(proposal, field.name) for field in AbstractProposal._meta.fields},
        proposal=proposal,
        digest=audit.digest([proposal.pk, proposal.submissions.count(), _outline(proposal), proposal.rationale]),
        approval=approval,
        voters=voters_for(proposal, approval, family.today(now)),
        quorum=committee.quorum,
        majority=committee.majority,
        submitted_by=actor,
        submitted_at=now,
    )
    proposal.status, proposal.note = Status.VOTING, ""
    proposal.save()
    seal("proposal.submitted", submission, actor=actor, now=now, reason=proposal.rationale, digest=submission.digest)
    alerts.resolve(f"proposal/{proposal.pk}/", now=now)
    if needs_waiver:
        _propose_waiver(submission, proposal.waiver_ground, proposal.waiver_finding, actor, now)
    open_vote(submission=submission, now=now)
    proposal.refresh_from_db()
    return submission


@transaction.atomic
def propose(*, actor: User | None, now: datetime, **fields: Any) -> Proposal:
    """Draft and submit in one step. It takes the arguments of `draft`, and refuses what `submit` does."""
    proposal = draft(actor=actor, now=now, **fields)
    submit(proposal=proposal, actor=actor, now=now)
    return proposal


@transaction.atomic
def request_waiver(*, proposal: Proposal, ground: str, finding: str, actor: User, now: datetime) -> Proposal:
    """Ask the committee to waive the notice of a proposal that is under way.

    Operators and publishers may call it, and so may a committee member who is one of its authors. Refuses a second
    waiver, and a ground that the rulebook does not allow.
    """
    _may_propose(actor, proposal)
    lock_and_refresh(proposal, *Proposal.UNDER_WAY, to="have its notice waived")
    assert proposal.submission is not None
    if ground_of(proposal.submission, pending=True):
        raise Refusal("A waiver has been asked for already.")
    return _propose_waiver(proposal.submission, ground, finding, actor, now)


@transaction.atomic
def reopen(*, proposal: Proposal, reason: str, actor: User | None, now: datetime) -> None:
    """Turn a submitted proposal back into a draft. Its votes and approval no longer count.

    Operators and publishers may call it, and so may a committee member who is one of its authors. Refuses a waiver, a
    restatement, and a proposal that is announced or has ended.
    """
    _may_propose(actor, proposal)
    lock_and_refresh(proposal, Status.VOTING, Status.APPROVED, Status.LAPSED, to="be reopened")
    if actor and (type_of(proposal).scheduler_only or not may_withdraw(proposal)):
        raise NotAllowed("Only the scheduler reopens this, when its figures change. The committee can vote against it.")
    if proposal.waives_id:
        raise Refusal("A waiver is not edited: withdraw it, and ask for another.")
    cancel_dependents(proposal, actor=actor, now=now)
    proposal.submission = None
    set_status(proposal, Status.DRAFT, "reopened", reason=reason, actor=actor, now=now)


@transaction.atomic
def set_new_date(*, proposal: Proposal, effective: date, reason: str, actor: User, now: datetime) -> None:
    """Submit the proposal again for another effective date. It needs a new approval, and any waiver is dropped.

    Operators and publishers may call it, and so may a committee member who is one of its authors. Refuses a type that
    has no date, and whatever `submit` refuses.
    """
    lock_and_refresh(proposal, Status.DRAFT, Status.VOTING, Status.APPROVED, Status.LAPSED, to="be given a new date")
    if not type_of(proposal).dated:
        raise Refusal("It has no date on which to take effect.")
    if proposal.status != Status.DRAFT:
        reopen(proposal=proposal, reason=reason, actor=actor, now=now)
    moved = {"effective": effective, "content": type_of(proposal).moved_to(proposal, effective)}
    words = {"rationale": proposal.rationale or reason, "waiver_ground": "", "waiver_finding": ""}
    edit(proposal=proposal, **moved, **words, actor=actor, now=now)
    submit(proposal=proposal, actor=actor, now=now)


@transaction.atomic
def withdraw(*, proposal: Proposal, reason: str, actor: User | None, now: datetime) -> None:
    """End a proposal before it is announced. After that, its announcement has to be withdrawn instead.

    Operators and publishers may call it, and so may a committee member who is one of its authors. Refuses a restatement
    on which someone has voted, and an extraordinary review that has not lapsed.
    """
    _may_propose(actor, proposal)
    lock_and_refresh(proposal, Status.DRAFT, Status.VOTING, Status.APPROVED, Status.LAPSED, to="be withdrawn")
    if actor and not may_withdraw(proposal):
        raise NotAllowed(
            "Only the scheduler withdraws this while it is before the committee, which can vote against it."
        )
    cancel_dependents(proposal, actor=actor, now=now)
    set_status(proposal, Status.WITHDRAWN, "withdrawn", reason=reason, actor=actor, now=now)


def _propose_waiver(submission: Submission, ground: str, finding: str, actor: User | None, now: datetime) -> Proposal:
    if not any(each.yields_to(ground) for each in notice_requirements(submission, submission.family.today(now))):
        raise Invalid("waiver_ground", "The rulebook allows no waiver of this notice on that ground.")
    waiver = draft(
        family=submission.family,
        kind=Waiver.name,
        title=f"Waiver of notice for: {submission.title}",
        rationale=finding,
        content=WaiverContent(ground=ground, finding=finding, digest=submission.digest).to_json(),
        actor=actor,
        now=now,
    )
    waiver.waives, waiver.authors = submission, sorted({*waiver.authors, *submission.authors})
    waiver.save()
    submit(proposal=waiver, actor=actor, now=now)
    return waiver


def _check(proposal: Proposal, now: datetime, with_notice: bool = True) -> bool:
    """Validate the proposal and set its topic. Return True if it needs a notice waiver."""
    proposal_type = type_of(proposal)
    if not proposal.title.strip():
        raise Invalid("title", "It needs a title.")
    if proposal_type.dated and proposal.effective is None:
        raise Invalid("effective", "It needs a date on which to take effect.")
    if proposal.waiver_ground and not proposal.waiver_finding.strip():
        raise Invalid("waiver_finding", "A waiver needs the finding that supports its ground.")
    try:
        json.dumps(proposal.content, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise Invalid("content", f"The proposal's content cannot be stored as JSON: {error}.") from None
    proposal_type.content_model.of(proposal)
    proposal.content = proposal_type.completed(proposal)
    proposal_type.check(proposal, now)
    proposal.topic = proposal_type.topic(proposal)
    return with_notice and bool(check_notice_period(proposal, proposal.family.today(now), proposal.waiver_ground))


def may_work_on(proposal: Proposal, user: User) -> bool:
    """Return True if the user may edit, reopen or withdraw the proposal.

    Committee members may do so only with their own, since reopening one would void the votes of the others.
    """
    return has_role(user, Role.OPERATOR, Role.PUBLISHER) or (has_role(user, *PROPOSERS) and user.pk in proposal.authors)


def may_withdraw(proposal: Proposal) -> bool:
    """Return False if a person's withdrawal would take from the committee something that has to be decided."""
    if type_of(proposal).ends_by_vote:
        return proposal.status == Status.LAPSED
    return not (type_of(proposal).scheduler_only and proposal.submission and proposal.submission.votes.exists())


def _may_propose(actor: User | None, proposal: Proposal | None = None) -> None:
    if actor:
        require_role(actor, *PROPOSERS, to="work on a proposal")
    if actor and proposal and not may_work_on(proposal, actor):
        raise NotAllowed("A committee member works only on proposals of their own.")


def _outline(proposal: Proposal) -> dict[str, Any]:
    document = proposal.document.sha256 if proposal.document else None
    facts = {name: getattr(proposal, name) for name in ("kind", "title", "effective", "waiver_ground")}
    return facts | {"content": audit.digest(proposal.content), "document": document}
