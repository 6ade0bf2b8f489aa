from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet


def in_chunks(rows: QuerySet[Any, Any], size: int = 2000) -> Iterator[Any]:
    """Yield the rows in the order of their keys, with `size` of them in memory at a time.

    `QuerySet.iterator` needs a server-side cursor for that, which a pool that shares connections does not keep.
    """
    rest = rows = rows.order_by(rows.model._meta.pk.attname)
    while last := rest.values_list("pk", flat=True)[size - 1 : size]:
        yield from rest.filter(pk__lte=last[0])
        rest = rows.filter(pk__gt=last[0])
    yield from rest
