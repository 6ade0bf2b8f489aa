"""Nothing is overwritten: triggers refuse to change or delete a row of the record, whoever asks.

SQLite loses a table's triggers whenever a migration rebuilds it, so they are dropped before every `migrate` and
installed afresh after it.
"""

import re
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
_POSTGRES_TRIGGERS = """
SELECT tgname, relname, pg_get_triggerdef(pg_trigger.oid, true), tgenabled IN ('O', 'A') AND prosrc = %s
FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid JOIN pg_proc ON pg_proc.oid = tgfoid
WHERE NOT tgisinternal AND pg_table_is_visible(tgrelid)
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
        for trigger in _triggers(using):
            cursor.execute(_definition(connection.vendor, *trigger))


def faulty_triggers(using: str = DEFAULT_DB_ALIAS) -> Iterator[str]:
    """Yield a sentence if triggers are missing, as after a `migrate` that was cut short, and one if any are altered."""
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRES_TRIGGERS, [_POSTGRES_FUNCTION.split("$$")[1]])
        else:
            cursor.execute("SELECT name, tbl_name, sql, 1 FROM sqlite_master WHERE type = 'trigger'")
        installed = {(name, table): _words(sql) if works else [] for name, table, sql, works in cursor.fetchall()}
    faulty: dict[str, list[str]] = {"missing": [], "altered or switched off": []}
    for trigger in _triggers(using):
        if (found := installed.get(trigger[:2])) != _words(_definition(connection.vendor, *trigger)):
            faulty["missing" if found is None else "altered or switched off"].append(trigger[0])
    for fault, names in faulty.items():
        if names:
            listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
            yield f"Triggers that protect the record are {fault}: {listed}. `index-portal migrate` puts them back."


def _definition(vendor: str, name: str, table: str, operation: str, condition: str) -> str:
    if operation == "TRUNCATE":
        body = "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    elif vendor == "postgresql":
        body = f"FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION refuse_change()"
    else:
        body = f"FOR EACH ROW WHEN {condition} BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    return f"CREATE TRIGGER {name} BEFORE {operation} ON {table} {body}"


def _words(sql: str) -> list[str]:
    """Return the words of a trigger's definition, without the casts and brackets with which PostgreSQL respells it."""
    sql = re.sub(r"::(text|character varying)\b|\bARRAY\b", "", sql).replace("old.", "OLD.")
    return re.findall(r"'[^']*'|[\w.]+|[^\s()\[\]]", sql.replace("= ANY", "IN").replace("<> ALL", "NOT IN"))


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
