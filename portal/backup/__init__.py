"""Backs up the whole database to one file, which can be restored to SQLite or PostgreSQL.

`archive` defines the file, `schema` finds the tables at any state of the migrations, and `saving` and `restoring` move
the rows. None of them names a model, so an app that is installed later is included.
"""

from portal.backup.restoring import restore
from portal.backup.saving import back_up

__all__ = ["back_up", "restore"]
