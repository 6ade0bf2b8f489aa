"""What an auditor needs to follow one index through one period."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from django.contrib.auth.models import User
from django.db.models import Max, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Length
from django.utils.text import get_valid_filename

from governance.models import Announcement, Committee, DataChange, Decision, Enactment, Event, Vote
from governance.record.audit import canonical, record_of
from indices.models import Batch, BatchFile, Index, Level, RulebookVersion, Ruling, Run

MAX_ORIGINALS = 20 * 2**20  # compressed bytes of input files in one export

Sheet = tuple[str, Sequence[str], Iterable[Sequence[object]]]
EVENT_COLUMNS = ("number", "time", "actor", "code", "family_id", "record", "subject", "reason", "before", "after")


def event_sheet(events: QuerySet[Event]) -> Sheet:
    """Return the events as a sheet. Each row has the previous hash, so that it can be checked alone."""
    previous = Event.objects.filter(number=OuterRef("number") - 1).values("hash")
    return _sheet("audit-trail", events.annotate(previous=Subquery(previous)), *EVENT_COLUMNS, "previous", "hash")


@dataclass(frozen=True)
class Evidence:
    index: Index
    first: date
    last: date

    def sheets(self) -> Iterator[Sheet]:
        levels = self._levels.order_by("date", "revision")
        yield _sheet("levels", levels, "date", "revision", "published", "unrounded", "status", "published_at", "run")
        yield _sheet(
            "runs",
            self._runs,
            *("id", "first_day", "day", "revision", "version__subject", "last_batch", "last_ruling", "finished_at"),
        )
        yield _sheet(
            "rulings",
            self._rulings,
            *("id", "kind", "subject", "effective", "authority", "enacted_at", "revokes", "content"),
        )
        yield _sheet(
            "decisions",
            self._decisions,
            *(f"submission__{name}" for name in ("id", "proposal", "kind", "title", "rationale", "effective")),
            *(f"submission__{name}" for name in ("digest", "approval", "quorum", "majority")),
            *("approved", "reason", "decided_at"),
        )
        yield _sheet("votes", self._votes, "submission", "voter__username", "choice", "conflict", "comment", "cast_at")
        yield _sheet(
            "announcements",
            self._announcements,
            *("id", "kind", "title", "summary", "body", "tables", "notice", "effective", "published_at"),
            *("approved_by__username", "submission", "corrects", "withdraws"),
        )
        columns = ["id", "kind", "name", "sha256", "rows", "first_date", "last_date", "source", "loaded_at"]
        inputs = ([*row, self._originals.get(row[0], "")] for row in self._batches.values_list(*columns))
        yield "inputs", [*columns, "original"], inputs
        yield event_sheet(self._events())

    def files(self) -> Iterator[tuple[str, bytes]]:
        for version in self._versions:
            yield f"versions/{get_valid_filename(f'{version.effective} {version.subject}.toml')}", version.text.encode()
        for submission in (decision.submission for decision in self._decisions):
            folder = f"decisions/submission-{submission.pk}"
            yield f"{folder}/content.json", canonical({submission.kind: submission.content}).encode()
            if document := submission.document:
                yield f"{folder}/{get_valid_filename(f'document {document.name}')}", bytes(document.content)
        for batch, path in self._originals.items():
            yield path, BatchFile.objects.get(batch=batch).content

    @property
    def _period(self) -> tuple[date, date]:
        return self.first, self.last

    @property
    def _levels(self) -> QuerySet[Level]:
        return self.index.levels.filter(date__range=self._period)

    @property
    def _runs(self) -> QuerySet[Run]:
        return Run.objects.filter(pk__in=self._levels.values("run")).order_by("pk")

    @cached_property
    def _versions(self) -> list[RulebookVersion]:
        """The versions in force in the period, and any later one under which it was restated."""
        family = self.index.family
        ids = {family.version_on(self.first).pk, *self._runs.values_list("version", flat=True)}
        return [each for each in family.versions() if each.pk in ids or self.first <= each.effective <= self.last]

    @cached_property
    def _rulings(self) -> QuerySet[Ruling]:
        """The period's rulings, and the composition that it begins with."""
        rulings = self.index.family.rulings
        earlier = rulings.standing().filter(kind=Ruling.Kind.COMPOSITION, effective__lt=self.first)
        opening = earlier.filter(subject=self.index.basket).order_by("-effective", "-pk").values_list("pk", flat=True)
        named = [*opening[:1], *(version.pk for version in self._versions)]
        return rulings.filter(Q(effective__range=self._period) | Q(pk__in=named)).order_by("pk")

    @cached_property
    def _decisions(self) -> QuerySet[Decision]:
        """The decisions taken in the period or for it, and the waivers that go with them."""
        behind = Enactment.objects.filter(ruling__in=self._rulings).values("submission")
        dated = Q(decided_at__date__range=self._period) | Q(submission__effective__range=self._period)
        own = Decision.objects.filter((Q(submission__family=self.index.family) & dated) | Q(submission__in=behind))
        with_waivers = Q(pk__in=own) | Q(submission__proposal__waives__decision__in=own)
        return Decision.objects.filter(with_waivers).select_related("submission").order_by("pk")

    @property
    def _votes(self) -> QuerySet[Vote]:
        return Vote.objects.filter(submission__decision__in=self._decisions)

    @property
    def _announcements(self) -> QuerySet[Announcement]:
        """The announcements published in the period or for it, and whatever corrected or withdrew them."""
        published = Announcement.objects.published().order_by("pk")
        behind = Enactment.objects.filter(ruling__in=self._rulings).values("announcement")
        dated = Q(published_at__date__range=self._period) | Q(effective__range=self._period)
        decided = Q(submission__decision__in=self._decisions)
        own = published.filter((Q(family=self.index.family) & dated) | Q(pk__in=behind) | decided)
        return published.filter(Q(pk__in=own) | Q(corrects__in=own) | Q(withdraws__in=own))

    @cached_property
    def _batches(self) -> QuerySet[Batch]:
        """Every batch that the period's runs could read."""
        newest = self._runs.aggregate(newest=Max("last_batch"))["newest"] or 0
        undated = Q(first_date=None) | Q(kind__in=["actions", "closures"])  # these count before their dates too
        return Batch.objects.filter(undated | Q(first_date__lte=self.last), pk__lte=newest).order_by("pk")

    @cached_property
    def _originals(self) -> dict[int, str]:
        """The path of each original file that fits in the export. Files for the period come first, then the newest."""
        sizes = self._batches.exclude(file=None).values_list("pk", "name", "last_date", Length("file__gzipped"))
        room, chosen = MAX_ORIGINALS, {}
        for batch, name, _, size in sorted(sizes, key=lambda row: ((row[2] or date.max) < self.first, -row[0])):
            if size <= room:
                room, chosen[batch] = room - size, f"inputs/{get_valid_filename(f'{batch} {name}')}"
        return chosen

    def _events(self) -> QuerySet[Event]:
        """The family's events in the period, and events of any date about the other rows in this evidence."""
        rows = [
            *self._runs.only("pk"),
            *self._rulings,
            *self._decisions,
            *(decision.submission for decision in self._decisions),
            *self._votes,
            *self._announcements.only("pk"),
            *self._batches.only("pk"),
            *DataChange.objects.filter(batch__in=self._batches).exclude(asked_at=None).only("pk"),
        ]
        proposals = (f"governance.proposal:{decision.submission.proposal_id}" for decision in self._decisions)
        in_period = Q(family=self.index.family, time__date__range=self._period)
        about_rows = Q(record__in=[*map(record_of, rows), *proposals, record_of(self.index.family)])
        return Event.objects.filter(in_period | about_rows | self._about_people()).order_by("number")

    def _about_people(self) -> Q:
        """Select the changes to accounts and to the committees concerned, which show who was allowed to do what.

        They run from the beginning to the end of the period, or to its last decision. Clients' contacts are left out.
        """
        families = {self.index.family, *(decision.family for decision in self._decisions)}
        committees = Committee.objects.filter(family__in=families)
        contacts = User.objects.filter(is_staff=False, memberships=None).exclude(contact=None).only("pk")
        accounts = Q(record__startswith="auth.user:") & ~Q(record__in=[*map(record_of, contacts)])
        until = max([self.last, *(decision.decided_at.date() for decision in self._decisions)])
        return (accounts | Q(record__in=[*map(record_of, committees)])) & Q(time__date__lte=until)


def _sheet(name: str, rows: QuerySet, *fields: str) -> Sheet:
    def cell(value: object) -> object:
        return canonical(value) if isinstance(value, list | dict) else value

    columns = [field.replace("__", "_") for field in fields]
    return name, columns, ([*map(cell, row)] for row in rows.values_list(*fields).iterator())
