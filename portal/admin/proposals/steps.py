"""The steps on a proposal's page."""

from collections.abc import Callable
from typing import Any, ClassVar, cast

from django import forms
from django.contrib.auth.models import User
from django.utils import timezone

from governance.models import Event, Proposal, Submission
from governance.roles import Role
from governance.workflow import comments, proposals, voting
from governance.workflow.notice import ground_of, notice_requirements
from governance.workflow.proposals import may_work_on
from governance.workflow.types import type_of
from indices.engine.errors import Refusal
from portal.admin.proposals.page import Terms
from portal.admin.proposals.proposing import WAIVER, Proposing, date_field, grounds_for, notice_hint
from portal.admin.proposals.version_steps import VERSIONED
from portal.admin.steps import Step, reason_field

Status = Proposal.Status
_REOPENABLE = (Status.VOTING, Status.APPROVED, Status.LAPSED)


class ProposalStep(Step):
    roles = proposals.PROPOSERS
    service: ClassVar[Callable[..., Any]]

    def perform(self) -> None:
        self.service(proposal=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Submit(ProposalStep):
    route = "submit"
    label, done = "Submit", "It is submitted, and those who approve it have been told."
    explanation = "This freezes the draft and puts it to those who approve it. You will have no vote on it yourself."
    service = staticmethod(proposals.submit)

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        return proposal.status == Status.DRAFT and may_work_on(proposal, user)


class Edit(Proposing):
    route = "edit"
    label = "Edit"
    explanation = "Whoever edits a proposal has no vote on it. For other terms, withdraw it and draft another."
    title = forms.CharField(max_length=300)

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        return proposal.status == Status.DRAFT and proposal.kind not in VERSIONED and may_work_on(proposal, user)

    def prepare(self) -> None:
        proposal = self.subject
        self.initial = {name: getattr(proposal, name) for name in ("title", "rationale", "effective", *WAIVER)}
        content = type_of(proposal).content_model.of(proposal)
        for name, label in type_of(proposal).text_fields.items():
            self.fields[name] = reason_field(label, initial=getattr(content, name), required=False)
        if type_of(proposal).dated:
            self.fields["effective"] = date_field()
            self.ask_for_notice(notice_requirements(proposal, self.today))

    def save(self, **details: Any) -> Proposal:
        proposal, data = self.subject, self.cleaned_data
        effective = data.get("effective", proposal.effective)
        texts = {name: data[name] for name in type_of(proposal).text_fields}
        content = type_of(proposal).moved_to(proposal, effective) | texts
        return proposals.edit(proposal=proposal, title=data["title"], effective=effective, content=content, **details)


class OnSubmission(Step):
    """A step on the submission that the user read. The service refuses it if there is a newer one."""

    roles: ClassVar[tuple[Role, ...]] = (Role.COMMITTEE, Role.OPERATOR, Role.PUBLISHER)
    submission = forms.ModelChoiceField(Submission.objects.none(), widget=forms.HiddenInput)

    @classmethod
    def allowed(cls, user: User) -> bool:
        return super().allowed(user) and not user.is_superuser

    @classmethod
    def as_read(cls, proposal: Proposal) -> dict[str, object]:
        return {"submission": proposal.submission_id}

    def prepare(self) -> None:
        if self.subject.status != Status.VOTING:
            raise Refusal(f"Nobody can vote on this now: its status is “{self.subject.get_status_display()}”.")
        cast(forms.ModelChoiceField, self.fields["submission"]).queryset = self.subject.submissions.all()
        self.initial = {"submission": self.initial.get("submission", self.subject.submission_id)}


class CastVote(OnSubmission):
    route = "cast-vote"
    label, submit, done = "Vote", "Record my vote", "Your vote is recorded."
    explanation = "A vote cannot be changed. It goes into the minutes with your name and your reason."
    template = "admin/governance/vote.html"

    conflicted = forms.ChoiceField(
        label="Do you have a conflict of interest in this proposal?",
        choices=[("no", "No, I have none"), ("yes", "Yes, so I am recused")],
        widget=forms.RadioSelect,
        error_messages={"required": "Declare first whether you have a conflict."},
    )
    conflict = reason_field("Your conflict", required=False)
    choice = forms.ChoiceField(label="Your vote", widget=forms.RadioSelect, required=False)
    comment = reason_field("Your reason", required=False)

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        if proposal.status != Status.VOTING or proposal.submission is None:
            return False
        return user in voting.yet_to_vote(proposal.submission, proposal.family.today(timezone.now()))

    def prepare(self) -> None:
        super().prepare()
        cast(forms.ChoiceField, self.fields["choice"]).choices = type_of(self.subject).answers(self.subject).items()

    def terms(self) -> Terms:
        return Terms(self.subject)

    def comments(self) -> list[Event]:
        return list(comments.comments_on(self.subject))

    def clean(self) -> None:
        declared, stated = self.cleaned_data.get("conflicted"), self.cleaned_data.get("conflict")
        if declared == "yes" and not stated:
            self.add_error("conflict", "Say what your conflict is.")
        elif declared == "no" and stated:
            self.add_error("conflict", "You declare no conflict, yet describe one: clear this, or answer yes.")

    def perform(self) -> None:
        ballot = {name: self.cleaned_data[name] for name in ("submission", "choice", "comment", "conflict")}
        voting.cast_vote(**ballot, actor=self.actor, now=self.now)


class CloseVote(OnSubmission):
    route = "close-vote"
    label, done = "Close the vote", "The vote is closed."
    explanation = (
        "Once there is a quorum, the chair need not wait for those who are absent. The votes cast so far decide."
    )
    roles = (Role.COMMITTEE,)
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        if proposal.status != Status.VOTING or (submission := proposal.submission) is None:
            return False
        today = proposal.family.today(timezone.now())
        return voting.may_close(submission, user, today) and voting.tally_of(submission, today).has_quorum

    def perform(self) -> None:
        voting.close_vote(**self.cleaned_data, actor=self.actor, now=self.now)


class SetDate(ProposalStep):
    route = "set-date"
    label, done = "Set a new date", "It is submitted again, for its new date."
    explanation = "It is submitted again. Earlier votes, approval and any waiver were for the old date, and are void."
    service = staticmethod(proposals.set_new_date)
    effective = date_field()
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        left_by_scheduler = proposal.status == Status.DRAFT and not proposal.authors
        movable = type_of(proposal).dated and (proposal.status in _REOPENABLE or left_by_scheduler)
        return movable and may_work_on(proposal, user)

    def prepare(self) -> None:
        today = self.subject.family.today(self.now)
        self.fields["effective"].help_text = notice_hint(
            self.subject.family, notice_requirements(self.subject, today), today
        )


class AskForWaiver(ProposalStep):
    route = "ask-for-waiver"
    label, done = "Ask for a waiver", "The waiver is put to the committee."
    explanation = "For an announcement that would come too late. The committee votes on your finding separately."
    waiver_ground = forms.ChoiceField(label="Ground", widget=forms.RadioSelect)
    waiver_finding = reason_field("Finding", help_text="The facts that support the ground. The announcement states it.")

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        if proposal.status not in Proposal.UNDER_WAY or proposal.submission is None or not may_work_on(proposal, user):
            return False
        return bool(cls.grounds(proposal)) and not ground_of(proposal.submission, pending=True)

    @staticmethod
    def grounds(proposal: Proposal) -> list[tuple[str, str]]:
        return grounds_for(notice_requirements(proposal, proposal.family.today(timezone.now())))

    def prepare(self) -> None:
        if not (grounds := self.grounds(self.subject)):
            raise Refusal("The rulebook allows no waiver of this proposal's notice.")
        cast(forms.ChoiceField, self.fields["waiver_ground"]).choices = grounds

    def perform(self) -> Any:
        ground, finding = (self.cleaned_data[name] for name in WAIVER)
        return proposals.request_waiver(
            proposal=self.subject, ground=ground, finding=finding, actor=self.actor, now=self.now
        )


class Reopen(ProposalStep):
    route = "reopen"
    label, done = "Reopen", "It is a draft again."
    explanation = "It becomes a draft that can be edited. Votes and approval were for what was submitted, and are void."
    service = staticmethod(proposals.reopen)
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        fixed = proposal.waives_id or type_of(proposal).scheduler_only or not proposals.may_withdraw(proposal)
        return proposal.status in _REOPENABLE and not fixed and may_work_on(proposal, user)


class Withdraw(ProposalStep):
    route = "withdraw"
    label, done = "Withdraw", "It is withdrawn."
    explanation = "It ends here for good, and stays on the record."
    service = staticmethod(proposals.withdraw)
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        is_open = proposal.status in (Status.DRAFT, *_REOPENABLE)
        return is_open and may_work_on(proposal, user) and proposals.may_withdraw(proposal)


class Comment(ProposalStep):
    """Its form is on the proposal's page, below the comments so far."""

    route = "comment"
    label, done = "Comment", "Your comment is recorded."
    service = staticmethod(comments.comment)
    text = reason_field("Your comment", help_text="It goes into the minutes for good. Clients do not see it.")

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        return False
