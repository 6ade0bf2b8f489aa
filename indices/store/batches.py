"""Stores a file that has been read as a batch, in one transaction."""

import gzip
import hashlib
from dataclasses import asdict
from datetime import datetime

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from indices.checks.vendors import COMPARABLE
from indices.engine.errors import DataError
from indices.engine.market.market_data import actions_in
from indices.engine.market.tables import TABLES
from indices.intake import Options, Reading
from indices.intake.options import DEFAULTS
from indices.locks import advisory_lock
from indices.models import Batch, BatchFile, CorporateAction, Security
from indices.models.market_data import ACTION
from indices.prepared import prepared
from indices.store.blocks import StoredTables, blocks_of
from indices.store.keys import key_columns
from indices.store.patches import Patch
from indices.store.vendors import COMPARED

_LONGEST_ID = 100


def is_synthetic() -> bool:
    """Return True if the database is a demo."""
    # The demo's own batches come first, so only the oldest needs checking.
    return any(batch.source == Batch.Source.DEMO for batch in _oldest())


@prepared
def _oldest() -> QuerySet[Batch]:
    return Batch.objects.only("source").order_by("pk")[:1]


def stated_options(options: Options) -> dict[str, object]:
    """Return the reading options that differ from the defaults."""
    default = asdict(Options())
    return {name: value for name, value in asdict(options).items() if value != default[name]}


def earlier_batch(*, kind: str, content: bytes, options: Options) -> Batch | None:
    """Return the latest batch made from the same bytes with the same options, if there is one."""
    same_file = Batch.objects.filter(kind=kind, sha256=hashlib.sha256(content).hexdigest()).order_by("-pk")
    unnamed = {"layout": None}  # it only records where the options came from
    return next((batch for batch in same_file if batch.options | unnamed == stated_options(options) | unnamed), None)


def check_loadable(name: str, kind: str, options: Options = DEFAULTS) -> None:
    if options.vendor and kind not in COMPARABLE:
        raise DataError(f"{name} holds {kind}, but a second source can only hold {', '.join(COMPARABLE)}.")
    if kind == "compositions":
        raise DataError(
            f"{name} holds compositions, which need approval and notice: propose them in the admin, under Proposals, "
            "or give a new family's to `adopt`."
        )


@transaction.atomic
def store_batch(
    *,
    reading: Reading,
    content: bytes,
    options: Options,
    source: str,
    user: User | None,
    now: datetime,
    only: Patch | None = None,
) -> Batch:
    """Store the file and its clean rows as a new batch, and update the lists of securities and actions.

    With `only`, the batch does to the data what that patch says, and no other row of the file counts.
    The rows of a second source are stored apart, where only the checks read them.
    Raise DataError for compositions, a reading with faulty rows, a fact whose type differs from that in earlier files,
    or an id that is too long. The caller checks the user's role and writes the audit trail.
    """
    check_loadable(reading.name, reading.kind, options)
    kind, table = reading.kind, reading.accept()
    # Batches must commit in the order of their numbers, since a run records only the last one that it saw.
    advisory_lock("batches")
    dates = next((table[name] for name in ("date", "ex_date") if name in table and len(table)), None)
    batch = Batch.objects.create(
        kind=kind,
        name=reading.name[-255:],
        sha256=hashlib.sha256(content).hexdigest(),
        options=stated_options(options),
        notes=reading.notes,
        warnings=reading.warnings,
        fact_types=fact_types(reading.name, kind, table),
        rows=len(table),
        first_date=None if dates is None else dates.min().date(),
        last_date=None if dates is None else dates.max().date(),
        source=source,
        loaded_by=user,
        loaded_at=now,
    )
    BatchFile.objects.create(batch=batch, gzipped=gzip.compress(content, compresslevel=1, mtime=0))
    if only and only.erased is not None:
        _erase(batch, TABLES[kind].complete(only.erased[key_columns(kind)]))
    table = only.rows if only else table
    for block in blocks_of(kind, table):
        block.batch, block.kind = batch, COMPARED + kind if options.vendor else kind
        block.save()
    if kind == "securities":
        _list_securities(reading.name)
    if kind == "actions" and not options.vendor:
        _list_actions(batch, table)
    return batch


def fact_types(name: str, kind: str, table: pd.DataFrame) -> dict[str, str]:
    """Return the type of each fact in the table. Raise DataError if an earlier batch gave one another type."""
    words = {"f": "numbers", "b": "true or false"}
    types = {
        str(fact): words.get(table[fact].dtype.kind, "text")
        for fact in table.columns
        if fact not in TABLES[kind].columns and table[fact].notna().any()
    }
    earlier = Batch.objects.filter(kind__in=["facts", "securities"]).values_list("fact_types", flat=True).distinct()
    for known in earlier if types else ():
        for fact in types.keys() & known.keys():
            if types[fact] != known[fact]:
                raise DataError(f"{name} has {types[fact]} under {fact}, where earlier files have {known[fact]}.")
    return types


def _erase(batch: Batch, keys: pd.DataFrame) -> None:
    for block in blocks_of(batch.kind, keys):
        block.batch, block.erases = batch, True
        block.save()
    for ex_date, security, type_, other_id in (
        (each.key for each in actions_in(keys)) if batch.kind == "actions" else ()
    ):
        CorporateAction.objects.filter(security__code=security, ex_date=ex_date, type=type_, other_id=other_id).delete()


def _list_securities(name: str) -> None:
    described = [column for column in TABLES["securities"].columns if column != "id"]
    securities = []
    for row in StoredTables()["securities"].to_dict("records"):
        stated = {str(column): value for column, value in row.items() if pd.notna(value)}
        code, fields = stated.pop("id"), {column: stated.pop(column) for column in described if column in stated}
        if len(code) > _LONGEST_ID:
            raise DataError(f"{name} has the id {code[:30]!r}…, which is longer than {_LONGEST_ID} characters.")
        securities.append(Security(code=code, facts=stated, **fields))
    Security.objects.bulk_create(
        securities, update_conflicts=True, unique_fields=["code"], update_fields=[*described, "facts"]
    )


def _list_actions(batch: Batch, table: pd.DataFrame) -> None:
    securities = dict(Security.objects.values_list("code", "pk"))
    CorporateAction.objects.bulk_create(
        (
            CorporateAction(
                security_id=securities[action.id],
                ex_date=action.ex_date,
                type=action.type,
                other_id=action.other_id or "",
                terms=ACTION.dump_python(action, mode="json", exclude_none=True),
                cancelled=bool(action.cancelled),
                batch=batch,
            )
            for action in actions_in(table)
        ),
        batch_size=5000,
        update_conflicts=True,
        unique_fields=["security", "ex_date", "type", "other_id"],
        update_fields=["terms", "cancelled", "batch"],
    )
