"""Nothing is overwritten: triggers refuse to change or delete a row of the record, whoever asks.

SQLite loses a table's triggers whenever a migration rebuilds it, so they are dropped before every `migrate` and
installed afresh after it.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, connections, models

_POSTGRES_FUNCTION = """
CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only';
END $$
"""


class AppendOnly(models.Model):
    # An SQL condition on the OLD row, for rows that may change until they become part of the record.
    final_when: ClassVar[str] = "1 = 1"

    class Meta:
        abstract = True


def install_triggers(using: str = DEFAULT_DB_ALIAS, **_: Any) -> None:
    drop_triggers(using)
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRES_FUNCTION)
        for name, table, operation, condition in _triggers(using):
            if operation == "TRUNCATE":
                body = "EXECUTE FUNCTION refuse_change()"
            elif connection.vendor == "postgresql":
                body = f"FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION refuse_change()"
            else:
                body = f"FOR EACH ROW WHEN {condition} BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
            cursor.execute(f"CREATE TRIGGER {name} BEFORE {operation} ON {table} {body}")


def drop_triggers(using: str = DEFAULT_DB_ALIAS, **_: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for name, table, _operation, _condition in _triggers(using):
            cursor.execute(f"DROP TRIGGER IF EXISTS {name}" + (f" ON {table}" if connection.vendor != "sqlite" else ""))


def _triggers(using: str) -> Iterator[tuple[str, str, str, str]]:
    connection = connections[using]
    tables = connection.introspection.table_names()
    operations = ["UPDATE", "DELETE", *(["TRUNCATE"] if connection.vendor == "postgresql" else [])]
    for model in apps.get_models():
        if issubclass(model, AppendOnly) and not model._meta.proxy and (table := model._meta.db_table) in tables:
            for operation in operations:
                yield f"{table}_no_{operation.lower()}", table, operation, model.final_when
