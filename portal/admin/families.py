from typing import Any, cast

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from governance.families.discarding import can_be_discarded, discard_family
from governance.models import Proposal
from governance.scheduler.lodging import waiting_lists
from governance.wording.tables import names_of
from governance.workflow.seats import voting_seats
from indices.models import Family, Index, RulebookVersion, Ruling, Run
from portal.admin.announcements import WriteAnnouncement
from portal.admin.consultations import OpenConsultation
from portal.admin.indices import with_latest_levels
from portal.admin.proposals import forms as proposal_forms
from portal.admin.proposals.version_steps import DraftVersion, LaunchFamily
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.admin.trials.starting import Adopt
from portal.admin.upcoming import Upcoming
from portal.templatetags.portal import badge


class DiscardFamily(Step):
    route = "discard"
    label = "Discard the family"
    explanation = "It has published nothing, so its adoption can be undone. Its codes are then free again."
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, family: Family) -> bool:
        return can_be_discarded(family)

    def perform(self) -> HttpResponse:
        discard_family(family=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)
        messages.success(self.request, "The family is discarded.")
        return redirect("admin:indices_family_changelist")


@admin.register(Family)
class FamilyAdmin(RecordAdmin):
    menu = ("Indices", 10, "account_tree")
    about = "A family is a set of indices that share one rulebook and one committee."
    empty = "No family so far. An operator adopts one, or designs one from a template. Either begins as a trial."
    list_steps = (Adopt,)
    steps = (
        DraftVersion,
        proposal_forms.SupplyComposition,
        WriteAnnouncement,
        OpenConsultation,
        proposal_forms.ProposeInclusion,
        proposal_forms.ProposeRemoval,
        proposal_forms.ProposeTreatment,
        proposal_forms.ProposeCase,
        proposal_forms.ProposeTermination,
        proposal_forms.ReviewMethodology,
        LaunchFamily,
        proposal_forms.WithdrawList,
        DiscardFamily,
    )
    page_template = "admin/indices/family.html"
    list_display = ("name", "code", "version", "live_from", "published_to", "next_run")
    search_fields = ("name", "code")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Family]:
        runs = Run.objects.filter(family=OuterRef("pk"))
        begun = RulebookVersion.objects.standing().filter(family=OuterRef("pk"), effective__lte=timezone.now().date())
        ending = Ruling.objects.standing().filter(kind=Ruling.Kind.TERMINATION)
        ended = ending.filter(effective__lt=timezone.now().date())
        running = Index.objects.filter(family=OuterRef("pk")).exclude(code__in=ended.values("subject"))
        columns = {
            "running_index": running.values("code"),
            "lasting_index": running.exclude(code__in=ending.values("subject")).values("code"),
            "version": begun.order_by("-effective").values("subject"),
            "published_to": runs.published().order_by("-day").values("day"),
            "open_status": runs.exclude(status=Run.Status.PUBLISHED).values("status"),
        }
        return super().get_queryset(request).annotate(**{name: Subquery(rows[:1]) for name, rows in columns.items()})

    @admin.display(description="Version in force")
    def version(self, family: Any) -> str:
        return family.version

    def published_to(self, family: Any) -> str:
        return family.published_to

    @admin.display(description="Status")
    def next_run(self, family: Any) -> str:
        if family.open_status:
            return badge(family.open_status, f"Run {family.open_status}")
        if not family.running_index:
            return badge("terminated")
        if not family.lasting_index:
            return badge("coming", "Ending")
        return badge("live") if family.published_to else badge("waiting", "Not yet calculated")

    def page_context(self, request: HttpRequest, family: Family) -> dict[str, Any]:
        upcoming = Upcoming(family, timezone.now())
        unfinished = [Proposal.Status.DRAFT, *Proposal.UNDER_WAY]
        endings = family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION).order_by("effective", "subject")
        return {
            "upcoming": upcoming,
            "endings": endings.select_related("enactment__announcement"),
            "lists": [(each, sorted(names_of(each.ids).items())) for each in waiting_lists(family)],
            "may_withdraw": proposal_forms.WithdrawList.allowed(cast(User, request.user)),
            "in_force": family.version_on(upcoming.today),
            "versions": family.versions()[::-1],
            "indices": with_latest_levels(family.indices.all()),
            "seats": voting_seats(family.committee, upcoming.today),
            "proposals": Proposal.objects.filter(family=family, status__in=unfinished).defer("content").order_by("pk"),
        }
