from zlib import crc32

from django.db import connection


def advisory_lock(name: str) -> None:
    """Wait until no other transaction holds the lock `name`, and hold it to the end of this one.

    On SQLite every transaction holds the whole database from its start, so there is nothing to take.
    """
    assert connection.in_atomic_block
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [crc32(name.encode())])
