"""What staff can do about a run. All but trying again are proposals, for a second person to approve."""

from typing import Any, ClassVar

from django import forms
from django.contrib.auth.models import User
from django.db.models import Min
from django.utils import timezone

from governance.models import Proposal
from governance.proposal_types.holds import FIGURES
from governance.quality import holds
from governance.roles import Role
from governance.wording.findings import in_words
from governance.wording.tables import names_of
from indices.daily import runs
from indices.daily.due import next_day
from indices.daily.interventions import in_effect
from indices.daily.publication_checks import open_findings, overridable
from indices.engine.errors import Refusal
from indices.models import Family, Level, Ruling, Run, Security
from portal.admin.fields import PercentField
from portal.admin.steps import Step, reason_field

MOST_OVERRIDES = 200
_PUBLIC = "Clients will read this in the announcement."


class Answer(Step):
    roles: ClassVar[tuple[Role, ...]] = (Role.OPERATOR, Role.PUBLISHER)
    submit, done = "Put it to a second person", "It is proposed. A second member of staff must now approve it."


class TryAgain(Step):
    route = "try-again"
    label, done = "Try again", "The run is queued."
    explanation = "A run is tried again by itself when data or a decision arrives. This is for any other cause."

    @classmethod
    def offered(cls, user: User, run: Run) -> bool:
        return run.status in (Run.Status.FAILED, Run.Status.WAITING, Run.Status.HELD)

    def perform(self) -> None:
        runs.retry(run=self.subject)


class Accept(Answer):
    route = "accept"
    label = "Accept figures"
    explanation = (
        "An acceptance covers the very figure that you see here. A missing close is carried from the last one."
    )
    findings = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple,
        error_messages={"invalid_choice": "The findings have changed since you opened this page: read them again."},
    )
    reason = reason_field("Why they are right")

    @classmethod
    def offered(cls, user: User, run: Run) -> bool:
        return bool(open_findings(run))

    def prepare(self) -> None:
        if not (findings := open_findings(self.subject)):
            raise Refusal("No finding holds this run.")
        self.fields["findings"].choices = [(each.key, in_words(each)) for each in findings]  # type: ignore[attr-defined]

    def perform(self) -> Proposal:
        keys, reason = self.cleaned_data["findings"], self.cleaned_data["reason"]
        return holds.accept(run=self.subject, keys=keys, reason=reason, actor=self.actor, now=self.now)


class Override(Answer):
    route = "override"
    label, roles = "Override figures", (Role.OPERATOR,)
    explanation = "Once approved, the new values are stored as a batch. Leave empty those that are to stay."

    @classmethod
    def offered(cls, user: User, run: Run) -> bool:
        return any(map(overridable, open_findings(run)))

    def prepare(self) -> None:
        figures = {each: finding for finding in open_findings(self.subject) for each in overridable(finding)}
        if not figures:
            raise Refusal("No figure that could be overridden holds this run.")
        names = names_of(subject for _, subject in figures)
        for (topic, subject), finding in list(figures.items())[:MOST_OVERRIDES]:
            hint = "It has none." if finding.topic == "missing" else finding.message
            label = f"{FIGURES[topic]} {subject}" + (f", {names[subject]}" if names[subject] else "")
            name, field = f"{topic}:{subject}", forms.FloatField(label=label, required=False, help_text=hint)
            self.fields[name] = field
            if topic == "free_float":  # its own field still takes a fraction that is posted
                field.widget = forms.HiddenInput()
                self.fields[f"%{name}"] = PercentField(label=f"{label}, in percent", required=False, help_text=hint)
        self.fields["reason"] = reason_field("Reason and source")

    def perform(self) -> Proposal:
        reason = self.cleaned_data.pop("reason")
        stated = ((name.partition(":"), value) for name, value in self.cleaned_data.items() if value is not None)
        figures = {(topic.removeprefix("%"), subject): value for (topic, _, subject), value in stated}
        return holds.override(run=self.subject, figures=figures, reason=reason, actor=self.actor, now=self.now)


class Announced(Answer):
    """An answer that clients are told about. Above the list of runs, it asks for the family and the day."""

    done = "It is proposed. A second member of staff must approve it, and a publisher its announcement."
    service: Any
    family = forms.ModelChoiceField(Family.objects.all())

    @classmethod
    def offered(cls, user: User, run: Run | None) -> bool:
        return run is None or (run.status != Run.Status.PUBLISHED and run.first_day >= run.family.live_from)

    def prepare(self) -> None:
        self.fields["reason"] = reason_field(help_text=_PUBLIC)
        if run := self.subject:
            self.initial = {"family": run.family, "first": run.first_day, "last": run.day}
            self.fields["family"].disabled = True

    def perform(self) -> Proposal:
        return type(self).service(**self.cleaned_data, actor=self.actor, now=self.now)


class Pause(Announced):
    route = "pause"
    label, service = "Delay or suspend", holds.pause
    explanation = "Nothing is published from that day on until the delay ends, or publication is resumed."
    first = forms.DateField(label="First day", required=False, help_text="By default the next that is to be published.")
    until = forms.DateTimeField(label="Delay until (UTC)", required=False, help_text="Leave it empty to suspend.")

    def perform(self) -> Proposal:
        self.cleaned_data["first"] = self.cleaned_data["first"] or next_day(self.cleaned_data["family"])
        return super().perform()


class MarkIndicative(Announced):
    route = "mark-indicative"
    label, service = "Mark indicative", holds.mark_indicative
    explanation = (
        "Those days are published whatever the checks find, and are marked until they are confirmed. "
        "Levels that are out already get a new revision with the mark."
    )
    first = forms.DateField(label="First day")
    last = forms.DateField(label="Last day")

    @classmethod
    def offered(cls, user: User, run: Run | None) -> bool:
        return run is None or run.first_day >= run.family.live_from


class DeclareDisruption(Announced):
    route = "declare-disruption"
    label, service = "Declare a disruption", holds.declare_disruption
    explanation = "The last prices stand in for missing closes. The other checks still apply."
    first = forms.DateField(label="First day")
    last = forms.DateField(label="Last day")
    exchanges = forms.MultipleChoiceField(
        choices=lambda: {mic: mic for mic in Security.objects.order_by("mic").values_list("mic", flat=True) if mic},
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="Tick none for all of them.",
    )
    indicative = forms.BooleanField(label="The levels are indicative meanwhile", required=False, initial=True)


class Resume(Announced):
    route = "resume"
    label, service = "Resume publication", holds.resume
    explanation = "It ends the family's delay, suspension, disruption or period of indicative levels."

    @classmethod
    def offered(cls, user: User, run: Run | None) -> bool:
        return any(in_effect(family, timezone.now()) for family in ([run.family] if run else Family.objects.all()))


class ConfirmLevels(Announced):
    route = "confirm-levels"
    label, service = "Confirm indicative levels", holds.confirm_levels
    explanation = "They become official as they are, through a new revision."
    last = forms.DateField(label="Up to")

    @classmethod
    def offered(cls, user: User, run: Run | None) -> bool:
        marked = Level.objects.current().filter(status=Level.Status.INDICATIVE)
        if run:
            return marked.filter(run=run).exists()
        first = Ruling.objects.filter(kind__in=[Ruling.Kind.INDICATIVE, Ruling.Kind.ACCEPTANCE]).aggregate(
            day=Min("effective")
        )
        return bool(first["day"]) and marked.filter(date__gte=first["day"]).exists()  # spares a look at all history
