"""The base class of the commands that use the database."""

from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandError
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from indices.engine.errors import Refusal
from indices.models import Family
from portal.management.base import PortalCommand


def pending_migrations() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def known_family(code: str) -> Family:
    if family := Family.objects.filter(code=code).first():
        return family
    known = ", ".join(Family.objects.values_list("code", flat=True))
    raise Refusal(f"There is no family {code!r}: " + (f"the portal runs {known}." if known else "adopt one first."))


class DatabaseCommand(PortalCommand):
    """Sets up an empty database first. Refuses one from an earlier release, unless `upgrades` is set."""

    migrates = True  # False for a command that must never migrate the database
    upgrades = False  # True to migrate a database that holds data, and not only an empty one

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.migrates and pending_migrations():
                if not self.upgrades and "indices_batch" in connection.introspection.table_names():
                    raise CommandError("The database is from an earlier release: run `index-portal migrate` first.")
                call_command("migrate", verbosity=0, skip_checks=True)
            return super().execute(*args, **options)
        except OperationalError as error:
            raise CommandError(f"The database cannot be used: {' '.join(str(error).split())}") from error
