from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from governance.models import Committee, Majority, Membership, Proposal
from governance.people import committees
from governance.people.committee_changes import WAITING_TIME, CommitteeChange
from governance.record import audit
from governance.workflow.seats import has_sat, voting_seats
from governance.workflow.types import type_names
from portal.admin.proposals.proposing import date_field
from portal.admin.records import RecordAdmin
from portal.admin.steps import SuperuserStep, reason_field
from portal.templatetags.portal import person


class CommitteeStep(SuperuserStep):
    """Changes a new committee at once, and proposes the change to one that has sat."""

    template = "admin/governance/committee_step.html"
    service: Any

    def waiting_days(self) -> int | None:
        return WAITING_TIME.days if has_sat(self.subject, self.subject.family.today(self.now)) else None

    def perform(self) -> Proposal | None:
        subject = {} if "membership" in self.fields else {"committee": self.subject}
        outcome = type(self).service(**subject, **self.cleaned_data, actor=self.actor, now=self.now)
        if not isinstance(outcome, Proposal):
            return None
        vars(self)["done"] = "The change is put to the committee, and its members have been told."
        return outcome


class Appoint(CommitteeStep):
    route, service = "appoint", committees.appoint
    label, done = "Appoint a member", "The committee member is appointed."
    explanation = "The account gains the role of committee member. If it is missing here, add it under Users first."
    user = forms.ModelChoiceField(
        User.objects.filter(is_active=True, is_superuser=False).order_by("username"), label="Account"
    )
    is_chair = forms.BooleanField(
        label="As the chair", required=False, help_text="The chair settles a tie, and may close a vote."
    )
    start = date_field("First day")
    end = date_field("Last day", required=False, help_text="Leave it empty for an open term.")
    reason = reason_field(required=False)

    def prepare(self) -> None:
        cast(Any, self.fields["user"]).label_from_instance = person
        self.fields["start"].initial = self.subject.family.today(self.now)


class EndMembership(CommitteeStep):
    route, service = "end-membership", committees.end_membership
    label, done = "End a membership", "The membership's last day is set."
    explanation = "Votes already cast still count."
    membership = forms.ModelChoiceField(Membership.objects.none())
    last_day = date_field("Last day")
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, committee: Committee) -> bool:
        return committee.memberships.exists()

    def prepare(self) -> None:
        today, field = self.subject.family.today(self.now), cast(Any, self.fields["membership"])
        field.queryset = self.subject.memberships.exclude(end__lt=today).select_related("user")
        field.label_from_instance = lambda seat: f"{person(seat.user)}, since {seat.start}"
        self.fields["last_day"].initial = today


class SetTerms(CommitteeStep):
    route, service = "set-terms", committees.set_terms
    label, done = "Set quorum and majority", "The terms are set."
    explanation = "They apply to proposals submitted from now on. A vote under way keeps its terms."
    quorum = forms.IntegerField(min_value=1, max_value=100, help_text="Votes needed, abstentions included.")
    majority = forms.ChoiceField(choices=Majority.choices, help_text="Of the votes for and against.")
    reason = reason_field()

    def prepare(self) -> None:
        self.initial = {"quorum": self.subject.quorum, "majority": self.subject.majority}


def with_seat_counts(rows: QuerySet[Committee]) -> QuerySet[Committee]:
    today = timezone.now().date()
    running = Q(memberships__end=None) | Q(memberships__end__gte=today)
    # A seat that begins tomorrow counts, since it may be tomorrow already where the family publishes.
    begun = Q(memberships__start__lte=today + today.resolution, memberships__user__is_active=True)
    return rows.annotate(seat_count=Count("memberships", filter=running & begun))


@admin.register(Committee)
class CommitteeAdmin(RecordAdmin):
    menu = ("Governance", 40, "groups")
    about = "Each family has one committee. A superuser seats it, and later proposes changes to it, but cannot vote."
    empty = "A committee comes with its family: adopt a family first."
    steps = (Appoint, EndMembership, SetTerms)
    page_template = "admin/governance/committee.html"
    facts = ("name", "family", "quorum", "majority")
    list_display = ("name", "family", "members", "quorum", "majority")
    list_select_related = ("family",)
    ordering = ("family__name",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Committee]:
        return with_seat_counts(super().get_queryset(request))

    def members(self, committee: Any) -> int:
        return committee.seat_count

    def page_context(self, request: HttpRequest, committee: Committee) -> dict[str, Any]:
        return {
            "memberships": committee.memberships.select_related("user"),
            "voting": voting_seats(committee, committee.family.today(timezone.now())),
            "changes": Proposal.objects.filter(
                family=committee.family, kind__in=type_names(CommitteeChange), status=Proposal.Status.VOTING
            ).order_by("pk"),
            "events": audit.history_of(committee),
        }
