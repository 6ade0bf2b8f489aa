"""Restores a backup: creates the tables of its release, fills them, and then applies the later migrations."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from django.apps import apps
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, DataError, IntegrityError, connection, connections, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import JSONField, Model

from indices.engine.errors import Refusal
from portal.backup.archive import Manifest, open_backup, read_rows
from portal.backup.schema import fields_of, plan_to, set_last_id, tables_after

_FILLED_BY_MIGRATE = {model._meta.db_table for model in (ContentType, Permission, MigrationRecorder.Migration)}


def restore(*, path: Path) -> Manifest:
    """Restore a backup into an empty database, in one transaction, and return its manifest.

    Refuse a database that holds data, a file that is unreadable or damaged, a backup from a later release, and one
    whose tables or rows do not fit its migrations.
    """
    with open_backup(path) as (archive, manifest):
        plan = plan_to(manifest.migrations, str(path))
        models = tables_after(plan)
        expected = {name: set(fields_of(model)) for name, model in models.items()}
        if not plan or expected != {name: set(table.columns) for name, table in manifest.tables.items()}:
            raise Refusal(f"{path} does not hold the tables that its migrations make: restore it with its own release.")
        # SQLite changes a schema inside a transaction only if its foreign keys were switched off before.
        with connection.constraint_checks_disabled(), transaction.atomic():
            _clear()
            MigrationExecutor(connection).migrate([(each.app_label, each.name) for each, _ in plan], plan)
            connection.check_constraints()  # also defers any constraint that a migration made immediate
            try:
                for name, table in manifest.tables.items():
                    _fill(models[name], table.columns, read_rows(archive, name))
                    if table.last_id:
                        set_last_id(models[name], table.last_id)
                connection.check_constraints()
            except (DataError, IntegrityError, ValidationError, ValueError, TypeError) as error:
                cause = " ".join(str(error).split())[:300]
                raise Refusal(f"{path} holds a row that this database cannot take: {cause}") from None
            ContentType.objects.clear_cache()
            _migrate_forward()
    return manifest


def _clear() -> None:
    """Drop every table, or refuse if one holds data. An empty database may be migrated further than the backup."""
    tables = connection.introspection.table_names()
    ours = _FILLED_BY_MIGRATE | {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    with connection.cursor() as cursor:
        for table in sorted(set(tables) - _FILLED_BY_MIGRATE):
            cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} LIMIT 1")
            if cursor.fetchone() or table not in ours:
                raise Refusal(f"The database is not empty (see its table {table}): restore into a new one.")
        for table in tables:
            cursor.execute(
                f"DROP TABLE {connection.ops.quote_name(table)}"
                + (" CASCADE" if connection.vendor == "postgresql" else "")
            )


def _fill(model: type[Model], columns: list[str], rows: Iterable[list[Any]]) -> None:
    """Insert the rows without the ORM, which would stamp them with the current time."""
    table = connection.ops.quote_name(model._meta.db_table)
    target, rows = f"{table} ({', '.join(map(connection.ops.quote_name, columns))})", _adapted(model, columns, rows)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.execute(f"DELETE FROM {table}")  # what a migration may have put there
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            insert = f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})"
            cursor.executemany(insert, rows)  # type: ignore[arg-type]


def _adapted(model: type[Model], columns: list[str], rows: Iterable[list[Any]]) -> Iterator[list[Any]]:
    database, fields = connections[DEFAULT_DB_ALIAS], [fields_of(model)[column] for column in columns]
    for row in rows:
        yield [
            value
            if value is None or isinstance(field, JSONField)
            else field.get_db_prep_save(field.to_python(value), database)
            for field, value in zip(fields, row, strict=True)
        ]


def _migrate_forward() -> None:
    """Apply the later migrations one at a time, since PostgreSQL cannot alter a table with checks pending."""
    executor = MigrationExecutor(connection)
    for migration, _ in executor.migration_plan(executor.loader.graph.leaf_nodes()):
        MigrationExecutor(connection).migrate([(migration.app_label, migration.name)])
        connection.check_constraints()
    call_command("migrate", verbosity=0, skip_checks=True)  # for the triggers and the permissions
