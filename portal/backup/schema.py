"""Finds the tables that a set of migrations creates, and reads and sets their id counters."""

from collections.abc import Collection
from typing import Any

from django.db import connection
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.state import ProjectState
from django.db.models import AutoField, Field, Model

from indices.engine.errors import Refusal

Key = tuple[str, str]  # an app, and the name of one of its migrations


def plan_to(applied: Collection[Key], what: str) -> list[tuple[Migration, bool]]:
    """Return the migrations that lead from an empty database to `applied`, in order. Refuse an unknown one."""
    executor = MigrationExecutor(connection)
    loader, wanted = executor.loader, set(applied)
    loader.connection = None  # as if nothing were applied
    squashed = {key: set(each.replaces) for key, each in loader.disk_migrations.items() if each.replaces}
    wanted |= {key for key, parts in squashed.items() if parts <= wanted}
    if unknown := wanted.difference(loader.disk_migrations, *squashed.values()):
        app, name = min(unknown)
        raise Refusal(f"{what} is from a later release, which has the migration {app}.{name}: upgrade first.")
    # A state halfway through a squashed migration can only be reached by the migrations that it replaces.
    halfway = any(key not in wanted and parts & wanted for key, parts in squashed.items())
    loader.replace_migrations = not halfway  # type: ignore[attr-defined]
    loader.build_graph()
    wanted -= squashed.keys() if halfway else set()
    whole = executor.migration_plan(loader.graph.leaf_nodes(), clean_start=True)
    return [(each, backwards) for each, backwards in whole if (each.app_label, each.name) in wanted]


def tables_after(plan: list[tuple[Migration, bool]]) -> dict[str, type[Model]]:
    state = ProjectState()
    for migration, _backwards in plan:
        migration.mutate_state(state, preserve=False)
    models = state.apps.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in models if model._meta.managed and not model._meta.proxy}


def fields_of(model: type[Model]) -> dict[str, "Field[Any, Any]"]:
    """Return the model's stored fields by column name."""
    return {str(field.column): field for field in model._meta.local_concrete_fields if not field.generated}


def last_id(model: type[Model]) -> int | None:
    if not isinstance(model._meta.pk, AutoField):
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s))", _counter(model))
        else:
            cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
        return cursor.fetchone()[0]


def set_last_id(model: type[Model], last: int) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [*_counter(model), last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [model._meta.db_table, last])


def _counter(model: type[Model]) -> list[str]:
    return [connection.ops.quote_name(model._meta.db_table), str(model._meta.pk.column)]
