from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest
from django.utils import timezone

from governance.errors import Invalid
from governance.families.adoption import adopt
from governance.models import Proposal
from governance.scheduler.lodging import waiting_lists
from governance.wording.tables import names_of
from governance.workflow.seats import voting_seats
from indices.engine.rules.rulebook import MAX_CHARACTERS, parse_rulebook
from indices.models import Family, Index, RulebookVersion, Ruling, Run
from indices.rulebooks import decode_rulebook, rulebook_texts, shipped_families
from portal.admin.announcements import WriteAnnouncement
from portal.admin.consultations import OpenConsultation
from portal.admin.indices import with_latest_levels
from portal.admin.proposals import forms as proposal_forms
from portal.admin.proposals.composition_file import compositions_field, compositions_in
from portal.admin.proposals.version_steps import DraftVersion, LaunchFamily
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step
from portal.admin.upcoming import Upcoming
from portal.templatetags.portal import badge


class SeveralFiles(forms.FileField):
    class Input(forms.FileInput):
        allow_multiple_selected = True

    widget = Input

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        return [forms.FileField().clean(file) for file in data or []]


class Adopt(Step):
    route = "adopt"
    label = "Adopt a family"
    done = "The family is adopted. The scheduler calculates its history as soon as the market data is there."
    explanation = (
        "Add an existing family. Its history needs no approval or notice. "
        "From today on, every change to it goes to its committee. An adoption cannot be undone. "
        "Load all its data first: the history is published up to the last close of any constituent, "
        "with missing closes carried forward, and data that comes afterwards needs a correction."
    )
    shipped = forms.ChoiceField(label="Rulebook", widget=forms.RadioSelect, required=False, initial="")
    rulebooks = SeveralFiles(
        label="Your own rulebook",
        required=False,
        help_text="One TOML file for each version. The manual's tutorial has a short one to start from.",
    )
    compositions = compositions_field("Past compositions, if the rulebook does not select the constituents")

    def prepare(self) -> None:
        codes = set(shipped_families()) - set(Family.objects.values_list("code", flat=True))
        names = [(code, parse_rulebook(rulebook_texts(code)[-1][1]).name) for code in sorted(codes)]
        self.fields["shipped"].choices = [("", "My own, below"), *names]  # type: ignore[attr-defined]

    def perform(self) -> Family:
        shipped, files = self.cleaned_data["shipped"], self.cleaned_data["rulebooks"]
        if bool(shipped) == bool(files):
            raise Invalid("rulebooks", "Either choose a shipped family or upload a rulebook.")
        own = [(file.name, decode_rulebook(file.name, file.read(4 * MAX_CHARACTERS + 1))) for file in files]
        past = compositions_in(self.cleaned_data["compositions"], "compositions")
        return adopt(texts=own or rulebook_texts(shipped), compositions=past, actor=self.actor, now=self.now)


@admin.register(Family)
class FamilyAdmin(RecordAdmin):
    menu = ("Indices", 10, "account_tree")
    about = "A family is a set of indices that share one rulebook and one committee."
    empty = "No family so far. An operator adopts one of the shipped families, or uploads a rulebook."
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
