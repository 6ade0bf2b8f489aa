"""The whole database in one file that either kind of database can be restored from.

`archive` is the file, `schema` finds the tables at any state of the migrations, and `saving` and `restoring` move
the rows. None of them names a model, so an app that is installed later is included.
"""

from portal.backup.restoring import restore
from portal.backup.saving import back_up

__all__ = ["back_up", "restore"]
