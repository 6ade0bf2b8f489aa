"""Which rows are sealed, and what a seal covers: every field of the row, and of the rows that are part of it."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from hashlib import sha256
from typing import Any

from django.apps import apps
from django.db import models
from django.db.models import ExpressionWrapper, F, Min, Q

from governance.models import (
    Announcement,
    Consultation,
    Correction,
    DataChange,
    Decision,
    Document,
    Enactment,
    Proposal,
    Response,
    Study,
    Submission,
    Vote,
)
from governance.record import audit
from governance.record.scope import Scope
from indices.models import Batch, BatchFile, Block, CompactedYear, Family, Level, Ruling, Run, RunDetail
from indices.models.packed import PackedJSONField

FORMAT = "2:"  # begins each seal. Those of release 0.1.0 have no such mark, and cover fewer fields.
SETTLED = (Proposal.Status.ENACTED, Proposal.Status.REJECTED, Proposal.Status.WITHDRAWN)

LEFT_OUT: dict[type[models.Model], set[str]] = {
    # Large contents are checked against a SHA-256 that the seal covers.
    BatchFile: {"gzipped"},
    Block: {"parquet"},
    CompactedYear: {"parquet"},
    Document: {"content"},
    Family: {"name", "discarded_at"},  # they are checked against the rulebook and the trail
    Consultation: {"outcome"},  # it comes later, and is a sealed announcement
}


@dataclass(frozen=True)
class Sealed:
    final: Q = field(default_factory=Q)  # the rows that must have a seal
    parts: dict[type[models.Model], str] = field(default_factory=dict)  # each with its key to the sealed row
    # A check of a period covers the rows that were sealed in it, and these, which bear on it.
    bearing_on: Callable[[Scope], Q] | None = None


def _of_family(scope: Scope, key: str = "family") -> Q:
    return Q(**{f"{key}__in": scope.families})


def _with_newer_parts(part: type[models.Model], key: str, rows: Q, scope: Scope) -> Q:
    """Widen a period that has no end to every part stored since it began, even one that was hung on an old row."""
    if scope.last < scope.last.max:
        return rows
    parts, owners = part._default_manager, part._meta.get_field(key).related_model._default_manager  # type: ignore[union-attr]
    oldest = parts.filter(**{f"{key}__in": owners.filter(rows)}).aggregate(oldest=Min("pk"))["oldest"]
    return rows | Q(pk__in=parts.filter(pk__gte=oldest).values(key)) if oldest else rows


def _batches(scope: Scope) -> Q:
    return _with_newer_parts(Block, "batch", Q(last_date__gte=scope.first, first_date__lte=scope.last), scope)


def _rulings(scope: Scope) -> Q:
    return _of_family(scope) & (Q(kind=Ruling.Kind.VERSION) | Q(effective__range=(scope.first, scope.last)))


def _runs(scope: Scope) -> Q:
    days = Q(day__gte=scope.first, first_day__lte=scope.last)
    return _of_family(scope) & _with_newer_parts(Level, "run", days, scope)


SEALED: dict[type[models.Model], Sealed] = {
    Family: Sealed(bearing_on=lambda scope: Q(pk__in=[family.pk for family in scope.families])),
    Batch: Sealed(parts={BatchFile: "batch", Block: "batch"}, bearing_on=_batches),
    CompactedYear: Sealed(),
    Ruling: Sealed(parts={Enactment: "ruling"}, bearing_on=_rulings),
    Run: Sealed(Q(status=Run.Status.PUBLISHED), {RunDetail: "run", Level: "run"}, _runs),
    Proposal: Sealed(Q(status__in=SETTLED)),
    Submission: Sealed(),
    Study: Sealed(),
    Vote: Sealed(),
    Decision: Sealed(),
    Announcement: Sealed(Q(status__in=[Announcement.Status.PUBLISHED, Announcement.Status.DISCARDED])),
    Consultation: Sealed(),
    Response: Sealed(),
    Correction: Sealed(~Q(status=Correction.Status.OPEN)),
    DataChange: Sealed(~Q(status__in=[DataChange.Status.DORMANT, DataChange.Status.OPEN])),
    # By name, since that app is a layer above this one.
    **{apps.get_model("clients", name): Sealed() for name in ("Statement", "Complaint", "ComplaintEntry")},
}


def seal_of(row: models.Model) -> str:
    """Return the hash of the row as the database has it, with its parts and its supporting document."""
    model = row._meta.concrete_model
    assert model is not None
    tables = [model._base_manager.filter(pk=row.pk)]
    tables += [part._default_manager.filter(**{key: row.pk}) for part, key in SEALED[model].parts.items()]
    if document := getattr(row, "document_id", None):
        tables.append(Document.objects.filter(pk=document))
    return hash_of(*tables)


def hash_of(*tables: models.QuerySet) -> str:
    content = {rows.model._meta.label_lower: values for rows in tables if (values := list(_values(rows)))}
    return FORMAT + sha256(json.dumps(content, default=str, sort_keys=True).encode()).hexdigest()


def _values(rows: models.QuerySet) -> Iterator[dict[str, Any]]:
    """Yield each row without its empty fields, so that a field added by a later release leaves old seals valid."""
    fields = _fields(rows.model)  # type: ignore[arg-type]
    # A compressed value is hashed as it is stored, which is many times as fast.
    packed = {each.name for each in rows.model._meta.concrete_fields if isinstance(each, PackedJSONField)}
    columns = [ExpressionWrapper(F(name), models.JSONField()) if name in packed else name for name, _, _ in fields]
    for row in rows.order_by("pk").values_list(*columns):
        yield {
            name: reduce(value) if reduce else value
            for (name, is_nullable, reduce), value in zip(fields, row, strict=True)
            if value or (is_nullable and value is not None)
        }


@cache
def _fields(model: type[models.Model]) -> list[tuple[str, bool, Callable[[Any], str] | None]]:
    reducers = {"JSONField": audit.digest, "BinaryField": lambda value: sha256(value).hexdigest()}
    return [
        (each.attname, each.null, reducers.get(each.get_internal_type()))
        for each in model._meta.concrete_fields
        if each.name not in LEFT_OUT.get(model, ())
    ]
