"""A private PgBouncer in transaction mode, in front of a private PostgreSQL server."""

import shutil

import psycopg

from tests.servers.machine import Process, free_port

# It wipes the session after every transaction, so that whatever leans on one fails each time, and not only under load.
CONFIGURATION = """
[databases]
* = host=127.0.0.1 port={postgres} user=portal
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_reset_query = DISCARD ALL
server_reset_query_always = 1
"""


class PgBouncer:
    def __init__(self, postgres):
        self.postgres, self.port = postgres, free_port()

    def __enter__(self):
        file = self.postgres.folder / f"pgbouncer-{self.port}.ini"
        file.write_text(CONFIGURATION.format(postgres=self.postgres.port, port=self.port))
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        self.process = Process([program, file], file.with_suffix(".log"), **self.postgres.owner)
        self.process.wait_for(self._answers, "PgBouncer to answer")
        return self

    def __exit__(self, *_):
        self.process.kill()

    def url(self, database="postgres"):
        return f"postgres://portal@127.0.0.1:{self.port}/{database}"

    def _answers(self):
        try:
            psycopg.connect(self.url(), connect_timeout=30).close()
        except psycopg.OperationalError:
            return False
        return True
