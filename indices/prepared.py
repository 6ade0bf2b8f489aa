"""For the few small queries that every close or request asks: the ORM takes far longer to write one than to run it."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model, QuerySet

Row = TypeVar("Row", bound=Model)


def prepared(query: Callable[..., QuerySet[Row]]) -> Callable[..., list[Row]]:
    """Keeps the SQL for each set of arguments, and never the answer. It cannot follow `select_related`."""

    @lru_cache(maxsize=4096)
    def written(_vendor: str, *arguments: Hashable) -> tuple[type[Row], str, tuple[Any, ...]]:
        rows = query(*arguments)
        return rows.model, *rows.query.sql_with_params()

    def ask(*arguments: Hashable) -> list[Row]:
        model, sql, parameters = written(connection.vendor, *arguments)
        return list(model._default_manager.raw(sql, parameters))

    return ask
