import hashlib
import io
import zipfile
from datetime import timedelta
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern

from governance.errors import Invalid
from governance.record.evidence import Evidence
from governance.roles import STAFF
from governance.wording.tables import names_of
from indices.daily.details import published_detail
from indices.engine.errors import Refusal
from indices.models import Index, Level, Ruling
from portal.admin.proposals.proposing import date_field
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step
from portal.charts import level_lines
from portal.exports import Table, as_csv, attachment, download
from portal.synthetic import NOTICE, is_synthetic


def with_latest_levels(indices: QuerySet[Index]) -> QuerySet[Index]:
    latest = Level.objects.filter(index=OuterRef("pk")).order_by("-date", "-revision")[:1]
    return indices.annotate(level=Subquery(latest.values("published")), level_date=Subquery(latest.values("date")))


class ExportEvidence(Step):
    route = "export-evidence"
    label, submit = "Export evidence", "Download the zip"
    explanation = (
        "For this index and period: its levels with every revision, the rulebook versions, the decisions with their "
        "votes, the announcements, the input files with their hashes, and the audit trail."
    )
    roles = STAFF
    first = date_field("First day")
    last = date_field("Last day")

    def prepare(self) -> None:
        self.initial = {"first": self.now.date() - timedelta(days=31), "last": self.now.date()}

    def perform(self) -> HttpResponse:
        index, first, last = self.subject, self.cleaned_data["first"], self.cleaned_data["last"]
        if last < first:
            raise Invalid("last", f"The last day is before the first, {first}.")
        evidence, content, hashes = Evidence(index, first, last), io.BytesIO(), []
        about = f"Evidence for {index.code} from {first} to {last}, exported by {self.actor} at {self.now:%F %T} UTC.\n"
        about += "SHA256SUMS holds the hash of every other file. inputs.csv says which originals are enclosed.\n"
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            tables = (Table(*sheet).marked() for sheet in evidence.sheets())
            readme = [("README.txt", (about + f"{NOTICE}\n" * is_synthetic()).encode())]
            for files in (readme, ((f"{table.name}.csv", as_csv(table)) for table in tables), evidence.files()):
                for name, data in files:
                    archive.writestr(name, data)
                    hashes.append(f"{hashlib.sha256(data).hexdigest()}  {name}\n")
            archive.writestr("SHA256SUMS", "".join(hashes))
        return attachment(
            content.getvalue(), f"evidence-{index.code}-{first}-{last}{'-synthetic' * is_synthetic()}.zip"
        )


@admin.register(Index)
class IndexAdmin(RecordAdmin):
    menu = ("Indices", 20, "show_chart")
    about = "To add an index, draft a version of its family's rulebook."
    empty = "Indices come with their family: adopt a family first."
    steps = (ExportEvidence,)
    page_template = "admin/indices/index.html"
    facts = (
        *("name", "family", "type", "currency", "underlying", "basket"),
        *("base_date", "base_value", "live_from", "isin", "ric", "bloomberg"),
    )
    list_display = ("code", "name", "family", "type", "currency", "level", "level_date")
    list_filter = ("family", "type", "currency")
    list_select_related = ("family",)
    search_fields = ("code", "name", "isin", "ric", "bloomberg")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Index]:
        return with_latest_levels(super().get_queryset(request))

    @admin.display(description="Latest level")
    def level(self, index: Any) -> str:
        return index.level

    @admin.display(description="On")
    def level_date(self, index: Any) -> str:
        return index.level_date

    def get_urls(self) -> list[URLPattern]:
        return [*super().get_urls(), self.route("<int:object_id>/levels/", self.levels_view, "levels")]

    def levels_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        index, ending = self.subject(request, object_id), request.GET.get("format", "csv")
        if ending not in ("csv", "xlsx"):
            raise Http404("Levels come as csv or xlsx.")
        levels = index.levels.current().order_by("date")
        rows = ([each.date, index.code, each.figure, each.status, each.revision] for each in levels)
        return download(Table(f"{index.code}-levels", ["date", "index", "level", "status", "revision"], rows), ending)

    def page_context(self, request: HttpRequest, index: Index) -> dict[str, Any]:
        levels = index.levels.current().order_by("date")
        history = list(levels.values_list("date", "unrounded", "status"))
        ending = index.family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION, subject=index.code).first()
        if (latest := levels.last()) is None:
            return {"ending": ending}
        return {
            "ending": ending,
            "latest": latest,
            "change": history[-1][1] / history[-2][1] - 1 if len(history) > 1 else None,
            "chart": {"lines": level_lines(index.code, history)},
            "links": [
                (f"Download {name}", self.address("levels", index, format=form))
                for name, form in (("CSV", "csv"), ("Excel", "xlsx"))
            ],
            **_constituents(index, latest),
        }


def _constituents(index: Index, latest: Level) -> dict[str, Any]:
    """Return the context that lists the constituents. An index on another index shows those of its underlying."""
    try:
        code = index.family.rules().in_force(latest.date).chain(index.code)[-1].code
        close = published_detail(latest.run, latest.date).snapshot(code, "close")
    except Refusal as refusal:
        return {"obstacle": str(refusal)}
    if close is None:
        return {}
    names = names_of(close.ids)
    amounts = [shares * price * fx for shares, price, fx in zip(close.shares, close.prices, close.fx, strict=True)]
    total, columns = sum(amounts), (close.ids, close.shares, close.prices, close.currencies, close.carried)
    rows = [(amount / total, names[row[0]], *row) for amount, *row in zip(amounts, *columns, strict=True)]
    return {"constituents": sorted(rows, reverse=True), "constituents_of": code}
