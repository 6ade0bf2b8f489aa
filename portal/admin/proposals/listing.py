from typing import Any, cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern
from django.utils import timezone

from governance.models import AbstractProposal, Proposal
from governance.workflow.comments import comments_on, recused_from
from governance.workflow.inbox import awaiting_vote_of
from governance.workflow.types import all_types, type_of
from portal.admin.proposals import steps as proposal_steps
from portal.admin.proposals.page import ProposalPage, Terms
from portal.admin.proposals.version_steps import EditVersion
from portal.admin.records import RecordAdmin
from portal.exports import attachment
from portal.templatetags.portal import badge


class Inbox(admin.SimpleListFilter):
    title, parameter_name = "inbox", "show"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("vote", "Needs my vote"), ("mine", "Proposed by me"), ("open", "Under way")]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        match self.value():
            case "vote":
                waiting = awaiting_vote_of(cast(User, request.user), timezone.now())
                return queryset.filter(pk__in=[proposal.pk for proposal in waiting])
            case "mine":
                return queryset.filter(proposer=request.user)
            case "open":
                return queryset.filter(status__in=Proposal.UNDER_WAY)
        return queryset


class OfKind(admin.SimpleListFilter):
    title, parameter_name = "type", "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return sorted(((name, each.label) for name, each in all_types().items()), key=lambda choice: choice[1])

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset.filter(kind=self.value()) if self.value() else queryset


@admin.register(Proposal)
class ProposalAdmin(RecordAdmin):
    menu = ("Governance", 10, "how_to_vote")
    about = "Every change is proposed, approved and announced. Start one from its family's page."
    empty = "No proposals so far. The scheduler opens each review by itself."
    steps = (
        proposal_steps.CastVote,
        proposal_steps.Submit,
        proposal_steps.Edit,
        EditVersion,
        proposal_steps.CloseVote,
        proposal_steps.SetDate,
        proposal_steps.AskForWaiver,
        proposal_steps.Reopen,
        proposal_steps.Withdraw,
        proposal_steps.Comment,
    )
    page_template = "admin/governance/proposal.html"
    list_display = ("title", "id", "family", "what", "effective", "standing")
    list_filter = (Inbox, "status", "family", OfKind)
    list_select_related = ("family",)
    search_fields = ("title", "rationale", "=id")
    ordering = ("-pk",)

    @admin.display(description="Type", ordering="kind")
    def what(self, proposal: Proposal) -> str:
        return type_of(proposal).label

    @admin.display(description="Status", ordering="status")
    def standing(self, proposal: Proposal) -> str:
        return badge(proposal.status, proposal.get_status_display())

    def get_queryset(self, request: HttpRequest) -> QuerySet[Proposal]:
        return super().get_queryset(request).defer("content")

    def list_links(self, request: HttpRequest) -> list[tuple[str, str]]:
        return [("Needs my vote", self.address("changelist", show="vote"))]

    def get_urls(self) -> list[URLPattern]:
        return [
            *super().get_urls(),
            self.route("<int:object_id>/minutes/", self.minutes_view, "minutes"),
            self.route("<int:object_id>/study/", self.study_view, "study"),
            self.route("<int:object_id>/document/", self.document_view, "document"),
        ]

    def page_context(self, request: HttpRequest, proposal: Proposal) -> dict[str, Any]:
        page, user = _page(proposal), cast(User, request.user)
        may_comment = proposal_steps.Comment.allowed(user) and user.pk not in recused_from(proposal)
        return {
            "page": page,
            "links": [("Minutes", self.address("minutes", proposal))] if page.submissions else [],
            "comments": comments_on(proposal),
            "comment_form": proposal_steps.Comment(request=request, subject=proposal) if may_comment else None,
        }

    def minutes_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        proposal = self.subject(request, object_id)
        minutes = [(submission, Terms(submission)) for submission in _page(proposal).submissions]
        title = f"Minutes of proposal {proposal.pk}"
        context = {"subject": proposal, "minutes": minutes, "comments": comments_on(proposal)}
        return self.render(request, "admin/governance/minutes.html", title, **context)

    def study_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        proposal = self.subject(request, object_id)
        return TemplateResponse(request, "admin/governance/study.html", {"subject": proposal, "page": _page(proposal)})

    def document_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        return attached_document(self.subject(request, object_id))


def attached_document(proposal: AbstractProposal | None) -> HttpResponse:
    if proposal is None or proposal.document is None:
        raise Http404("No document is attached.")
    return attachment(bytes(proposal.document.content), proposal.document.name)


def _page(proposal: Proposal) -> ProposalPage:
    return ProposalPage(proposal, proposal.family.today(timezone.now()))
