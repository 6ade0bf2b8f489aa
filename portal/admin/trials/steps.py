"""What staff can do with a trial."""

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.shortcuts import redirect

from governance.models import Proposal, Trial
from governance.roles import Role, has_role
from governance.trials import editing, going_live
from governance.trials.handover import handovers_of
from governance.workflow.proposals import PROPOSERS
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import MAX_CHARACTERS, parse_rulebook
from indices.models import Family
from indices.store.blocks import last_batch
from portal.admin.proposals.composition_file import compositions_field, compositions_in
from portal.admin.proposals.proposing import date_field
from portal.admin.proposals.version_form import TomlField
from portal.admin.steps import Step, reason_field
from portal.admin.trials.rulebook_form import Editing, OnATrial
from portal.admin.trials.starting import announced_on_field


class EditFile(Editing):
    route = "edit-file"
    label, template = "Edit the file", "admin/trials/editing.html"
    explanation = "The file can say everything that the form can, and more."
    text = TomlField(
        label="Rulebook file",
        max_length=MAX_CHARACTERS,
        widget=forms.Textarea({"class": "code", "rows": 36, "spellcheck": "false"}),
    )

    def prepare(self) -> None:
        super().prepare()
        self.initial["text"] = self.subject.text

    def perform(self) -> None:
        parse_rulebook(self.cleaned_data["text"], "In the file")
        self.save(self.cleaned_data["text"])

    def refuse(self, refusal: Refusal) -> None:
        self.add_error("text", str(refusal))


class GiveCompositions(OnATrial):
    route = "give-compositions"
    label, submit, done = "Give compositions", "Save and backtest", "The compositions are saved."
    explanation = (
        "They replace any that the trial has. A supplied basket needs them. In any other, "
        "each takes the place of the review of its day."
    )
    compositions = compositions_field("Compositions, or no file to have none")
    announced_on = announced_on_field()

    def perform(self) -> None:
        self.cleaned_data["compositions"] = compositions_in(self.cleaned_data["compositions"], "compositions")
        editing.give_compositions(trial=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class RunAgain(Step):
    route = "run-again"
    label, done = "Backtest it", "The backtest is queued."
    explanation = "It runs on the market data as it now is."
    roles = PROPOSERS

    @classmethod
    def offered(cls, user: User, trial: Trial) -> bool:
        return trial.status not in (*Trial.BUSY, Trial.Status.ADOPTED)

    def perform(self) -> None:
        editing.run_again(trial=self.subject, actor=self.actor)


class OnceBacktested(OnATrial):
    @classmethod
    def offered(cls, user: User, trial: Trial) -> bool:
        return trial.is_open and trial.status == Trial.Status.DONE and cls.suits(user, trial)

    @classmethod
    def suits(cls, user: User, trial: Trial) -> bool:
        raise NotImplementedError


class RunInParallel(OnceBacktested):
    route = "run-in-parallel"
    label, done = "Run in parallel", "The parallel run has begun."
    explanation = (
        "From today on, each day is calculated when it would be published, and is compared with the official level "
        "once you have loaded that. Clients see nothing until a second person approves going live."
    )

    @classmethod
    def suits(cls, user: User, trial: Trial) -> bool:
        return not trial.parallel_from

    def perform(self) -> None:
        going_live.start_parallel_run(trial=self.subject, actor=self.actor, now=self.now)


class AskToGoLive(OnceBacktested):
    route = "ask-to-go-live"
    label, done = "Ask to go live", "An operator or a publisher who has not worked on the trial can now approve."
    explanation = "Funds already depend on this index, so a second person looks at the gaps and approves."

    @classmethod
    def suits(cls, user: User, trial: Trial) -> bool:
        return going_live.needs_second_person(trial) and not trial.asked_by_id

    def perform(self) -> None:
        going_live.ask_to_go_live(trial=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class GoLive(OnceBacktested):
    route = "go-live"
    label, done = "Go live", "The family is adopted. The scheduler now publishes its history."
    explanation = (
        "The family is adopted, and its history is published up to the last close, with no vote and no notice. "
        "From then on every change goes to its committee, and data that comes late needs a correction."
    )
    template, roles = "admin/trials/go_live.html", going_live.APPROVERS
    batch = forms.IntegerField(widget=forms.HiddenInput)
    reason = reason_field("What you have checked", required=False, help_text="It goes into the audit trail.")

    @classmethod
    def as_read(cls, trial: Trial) -> dict[str, object]:
        return super().as_read(trial) | {"batch": trial.last_batch}

    def prepare(self) -> None:
        super().prepare()
        self.handovers = handovers_of(self.subject, self.now)

    @classmethod
    def suits(cls, user: User, trial: Trial) -> bool:
        if trial.last_batch < last_batch():
            return False
        if going_live.needs_second_person(trial):
            return going_live.may_approve(trial, user)
        return has_role(user, Role.OPERATOR)

    def perform(self) -> Family:
        return going_live.go_live(trial=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class SendBack(Step):
    route = "send-back"
    label, done = "Send it back", "The request to go live is closed."
    explanation = "It stays a trial, and a parallel run goes on. An operator can ask again."
    roles = going_live.APPROVERS
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, trial: Trial) -> bool:
        return trial.is_open and trial.asked_by_id is not None

    def perform(self) -> None:
        going_live.send_back(trial=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class ProposeLaunch(OnceBacktested):
    route = "propose-launch"
    label, submit, done = "Propose its launch", "Save the draft", "The draft is saved. Read it over, then submit it."
    explanation = "A committee votes on it, and clients get notice. That committee then becomes the new family's too."
    family = forms.ModelChoiceField(Family.objects.all(), label="For the committee of")
    effective = date_field(
        "Launched on", help_text="Leave time for the vote, and for this rulebook's notice of a rule change."
    )
    rationale = reason_field("Why it is proposed", help_text="It goes into the announcement.")

    @classmethod
    def suits(cls, user: User, trial: Trial) -> bool:
        return not (going_live.needs_second_person(trial) or trial.earlier) and Family.objects.exists()

    def perform(self) -> Proposal:
        return going_live.propose_launch(trial=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Discard(OnATrial):
    route = "discard"
    label = "Discard"
    explanation = (
        "The trial is deleted, and its codes are free again. Download its rulebook first if you want to keep it."
    )

    def perform(self) -> HttpResponse:
        editing.discard_trial(trial=self.subject, actor=self.actor, now=self.now)
        messages.success(self.request, "The trial is discarded.")
        return redirect("admin:governance_trial_changelist")
