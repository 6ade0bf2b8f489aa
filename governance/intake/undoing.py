"""Batches that the portal makes from stored rows: confirmed rows, and the undoing of rows that must not count."""

from datetime import datetime

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction

from governance.record.seals import seal
from indices.engine.market.tables import TABLES
from indices.intake import Options, Reading
from indices.models import Batch
from indices.store.batches import store_batch
from indices.store.keys import key_columns, plain, shares_key
from indices.store.patches import Patch


def undo(*, batch: Batch, keys: pd.DataFrame, why: str, actor: User | None, now: datetime) -> Batch:
    """Put the rows with these keys back as they were before the batch. The caller must have the authority."""
    kind = batch.kind
    patch = Patch.back_to(batch.pk - 1, kind, keys)
    gone = keys.loc[~shares_key(kind, keys, patch.rows), key_columns(kind)]
    listed = TABLES[kind].complete(pd.concat([plain(patch.rows), plain(gone)], ignore_index=True))
    note = f"{why} Rows put back as they were before batch {batch.pk}: {len(patch.rows):,}. Taken out: {len(gone):,}."
    reading = Reading(f"{kind}-undo-batch-{batch.pk}.csv", kind, listed, notes=[note])
    return store_rows(reading=reading, only=patch, source=Batch.Source.UNDO, actor=actor, now=now)


@transaction.atomic
def store_rows(*, reading: Reading, only: Patch | None = None, source: str, actor: User | None, now: datetime) -> Batch:
    """Store clean rows as a sealed batch, without asking anyone. Its file is made from the rows."""
    content = reading.table.dropna(axis="columns", how="all").to_csv(index=False, lineterminator="\n").encode()
    batch = store_batch(
        reading=reading, content=content, options=Options(), source=source, user=actor, now=now, only=only
    )
    seal("batch.loaded", batch, actor=actor, now=now, kind=batch.kind, rows=batch.rows, sha256=batch.sha256)
    return batch
