"""Checks the whole record, or the part of it that concerns one family or one period."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date

from django.db.models import Max, Min, Q

from governance.models import Document, Event, Submission
from governance.record.audit import broken_links, record_of
from governance.record.catalogue import misdescribed, wrongly_discarded
from governance.record.download_seals import broken_download_seals
from governance.record.scope import Scope
from governance.record.seals import broken_seals
from indices.append_only import faulty_triggers
from indices.daily.replay import Difference, altered_files, compare_with_replay
from indices.engine.errors import Refusal
from indices.models import Batch, CompactedYear
from indices.store.compaction import is_faithful


def faults_in_the_record(scope: Scope | None = None, *, saved_head: str = "") -> Iterator[str]:
    """Yield a sentence for each difference between the record and its hashes, or between a level and its replay.

    It leaves out the differences that a later engine or calendar explains.
    """
    return (each.words for each in differences_in_the_record(scope, saved_head=saved_head) if each.is_fault)


def differences_in_the_record(scope: Scope | None = None, *, saved_head: str = "") -> Iterator[Difference]:
    scope = scope or Scope()
    yield from map(Difference, faults_in_the_trail(scope, saved_head=saved_head))
    yield from map(Difference, _altered_contents(scope))
    for family in scope.families:
        yield from compare_with_replay(family, scope.first, scope.last, scope.progress)


def faults_in_the_trail(scope: Scope, *, saved_head: str = "") -> Iterator[str]:
    """Check the triggers, the chain and the seals, without reading the stored files or replaying a run.

    With `saved_head`, the chain must also lead to that hash. Refuses a text that is not a hash.
    """
    if saved_head := saved_head.strip().lower():
        if not re.fullmatch("[0-9a-f]{64}", saved_head):
            raise Refusal(f"{saved_head[:80]!r} is not a hash of the audit trail, which has 64 hexadecimal digits.")
        if not Event.objects.filter(hash=saved_head).exists():
            yield f"No audit event has the hash {saved_head}: the trail was rewritten or cut off, or is another's."
    yield from faulty_triggers()
    if saved_head or (scope.first, scope.last) == (date.min, date.max):
        yield from broken_links(progress=scope.progress)
    elif (span := scope.events_of_period.aggregate(first=Min("number"), last=Max("number")))["first"]:
        yield from broken_links(span["first"], span["last"], scope.progress)
    yield from broken_seals(scope)
    yield from broken_download_seals(scope)
    yield from wrongly_discarded()
    for family in scope.families:
        yield from misdescribed(family)


def _altered_contents(scope: Scope) -> Iterator[str]:
    days = (scope.first, scope.last)
    of_period = Q(loaded_at__date__range=days) | Q(last_date__gte=scope.first, first_date__lte=scope.last)
    is_whole = days == (date.min, date.max)
    yield from altered_files(Batch.objects.filter(Q() if is_whole else of_period), scope.progress)
    sealed_then = set(scope.events.filter(code="record.year_compacted").values_list("record", flat=True))
    years = [
        each.pk
        for each in CompactedYear.objects.only("year").order_by("pk")
        if scope.first.year <= each.year <= scope.last.year or record_of(each) in sealed_then
    ]
    for key in scope.progress(years, len(years), "compacted years") if years else ():
        if not is_faithful(year := CompactedYear.objects.get(pk=key)):
            yield f"{year} are not the rows that their batches give."
    documents = Document.objects.all()
    if not is_whole:
        submitted = Submission.objects.filter(submitted_at__date__range=days)
        documents = documents.filter(pk__in=submitted.values("document"))
    for key in documents.values_list("pk", flat=True):
        document = Document.objects.get(pk=key)
        if hashlib.sha256(document.content).hexdigest() != document.sha256:
            yield f"The document {document} does not match its hash."
