"""The pages of rulebook versions and compositions."""

from itertools import groupby
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.utils import timezone

from governance.models import Enactment, Submission
from governance.record import audit
from governance.wording.new_indices import index_changes_in_words, other_differences
from governance.wording.tables import names_of
from indices.engine.rules.differences import parameters
from indices.models import Composition, RulebookVersion, Ruling
from portal.admin.proposals.listing import attached_document
from portal.admin.records import RecordAdmin
from portal.exports import attachment
from portal.templatetags.portal import badge, in_words


class RulingAdmin(RecordAdmin):
    list_filter = ("family",)
    list_select_related = ("family", "revoked_by")
    ordering = ("-effective", "-pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Ruling]:
        return super().get_queryset(request).filter(family__discarded_at=None).defer("content", "revoked_by__content")

    def status(self, ruling: Ruling) -> str:
        if hasattr(ruling, "revoked_by"):
            return badge("withdrawn")
        return badge("coming") if ruling.effective > timezone.now().date() else badge("", "Has taken effect")

    def page_context(self, request: HttpRequest, ruling: Ruling) -> dict[str, Any]:
        enactment = Enactment.objects.filter(ruling=ruling.pk).first()
        return {"status": self.status(ruling), "enactment": enactment, "events": audit.history_of(ruling)}


@admin.register(RulebookVersion)
class VersionAdmin(RulingAdmin):
    menu = ("Indices", 30, "menu_book")
    about = "The engine runs the same file that was approved. To change one, draft a version from its family's page."
    empty = "Versions come with their family: adopt a family first."
    page_template = "admin/indices/version.html"
    list_display = ("__str__", "family", "effective", "authority", "status")
    search_fields = ("subject", "family__name")

    def get_urls(self) -> list[URLPattern]:
        return [
            *super().get_urls(),
            self.route("<int:object_id>/file/", self.file_view, "file"),
            self.route("<int:object_id>/document/", self.document_view, "document"),
        ]

    def document_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        submission = Submission.objects.filter(enactments__ruling=self.subject(request, object_id).pk).first()
        return attached_document(submission)

    def file_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        version = self.subject(request, object_id)
        return attachment(version.text.encode(), f"{version.family.code}-{version.effective}.toml")

    def page_context(self, request: HttpRequest, version: Any) -> dict[str, Any]:
        family, context = version.family, super().page_context(request, version)
        earlier = [each for each in family.versions() if each.effective < version.effective]
        if family.version_on(family.today(timezone.now())) == version and version.effective <= timezone.now().date():
            context["status"] = badge("in force")
        rows = [
            (_section(key), clause, key, _text(value))
            for key, (clause, value) in parameters(version.rulebook).items()
            if not key.endswith("clause")
        ]
        sections = list(dict.fromkeys(row[0] for row in rows))
        rows.sort(key=lambda row: sections.index(row[0]))
        return context | {
            "sections": [(section, list(group)) for section, group in groupby(rows, lambda row: row[0])],
            "earlier": earlier[-1] if earlier else None,
            "differences": other_differences(earlier[-1].rulebook, version.rulebook) if earlier else None,
            "paragraphs": index_changes_in_words(earlier[-1].rulebook, version.rulebook) if earlier else None,
            "links": [("Download the file", self.address("file", version))],
        }


@admin.register(Composition)
class CompositionAdmin(RulingAdmin):
    menu = ("Indices", 40, "donut_small")
    about = "These were supplied, or approved since the adoption. An index's page lists its current constituents."
    empty = "None so far. A review that is approved and announced shows here, and so does a supplied composition."
    page_template = "admin/indices/composition.html"
    list_display = ("effective", "family", "basket", "authority", "status")
    search_fields = ("subject", "family__name")

    @admin.display(ordering="subject")
    def basket(self, composition: Composition) -> str:
        return composition.subject

    def page_context(self, request: HttpRequest, composition: Any) -> dict[str, Any]:
        constituents = composition.content["members"]
        names = names_of(constituent["id"] for constituent in constituents)
        rows = [constituent | {"name": names[constituent["id"]]} for constituent in constituents]
        return super().page_context(request, composition) | {"constituents": rows}


def _section(key: str) -> str:
    first, _, rest = key.partition("]") if key.startswith(("index[", "basket[")) else key.partition(".")
    return in_words(first.partition("[")[0]) + f" {first.partition('[')[2]}" if rest else "General"


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
