"""Caches the SQL of the few small queries that every licensed API request or every duty of a close repeats.

The ORM takes longer to write them than to run them. Without this, such a request takes 1.8 times the processor time,
which is too slow for the `api` benchmark. `many_families` needs it too. Use it only where a benchmark shows a need.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model, QuerySet

Row = TypeVar("Row", bound=Model)


def prepared(query: Callable[..., QuerySet[Row]]) -> Callable[..., list[Row]]:
    """Cache a query's SQL for each set of arguments, but never its answer. It cannot follow `select_related`."""

    @lru_cache(maxsize=4096)
    def written(_vendor: str, *arguments: Hashable) -> tuple[type[Row], str, tuple[Any, ...]]:
        rows = query(*arguments)
        return rows.model, *rows.query.sql_with_params()

    def ask(*arguments: Hashable) -> list[Row]:
        model, sql, parameters = written(connection.vendor, *arguments)
        return list(model._default_manager.raw(sql, parameters))

    return ask
