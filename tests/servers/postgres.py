"""A private PostgreSQL server in a temporary folder.

`python -m tests.servers.postgres COMMAND...` runs a command with TEST_DATABASE_URL pointing at one.
"""

import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import psycopg

from tests.servers.machine import Process, free_port


def programs():
    """The folder of the server's programs, which Debian keeps off the PATH."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    if found := list(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        return max(found, key=lambda path: float(path.parts[-3])).parent
    raise FileNotFoundError("PostgreSQL's initdb is not on the PATH: install the PostgreSQL server.")


class Postgres:
    def __init__(self, *, durable=False):
        self.port, self._durable, self._numbers = free_port(), durable, count(1)

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="index-portal-postgres-"))
        self.owner = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            self.owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        options = ["--username=portal", "--auth=trust", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"]
        subprocess.run([programs() / "initdb", *options, "data"], check=True, stdout=subprocess.DEVNULL, **self.owner)
        self.start()
        return self

    def __exit__(self, *_):
        self.process.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        options = ["--listen_addresses=127.0.0.1", f"--port={self.port}", "--unix_socket_directories="]
        command = [programs() / "postgres", "-D", "data", *options, f"--fsync={self._durable}"]
        self.process = Process(command, self.folder / "log", **self.owner)
        self.process.wait_for(self._answers, "PostgreSQL to answer")

    def stop(self):
        """Cuts every connection, as a restart does."""
        self.process.stop(signal.SIGINT)

    def url(self, database="postgres"):
        return f"postgres://portal@127.0.0.1:{self.port}/{database}"

    def connect(self, database="postgres"):
        return psycopg.connect(self.url(database), autocommit=True, connect_timeout=30)

    def new_database(self, template="template1"):
        name = f"portal_{next(self._numbers)}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return name

    def _answers(self):
        try:
            self.connect().close()
        except psycopg.OperationalError:
            return False
        return True


def main(command):
    if not command:
        return __doc__
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the server is stopped
    with Postgres() as server:
        return subprocess.call(command, env=os.environ | {"TEST_DATABASE_URL": server.url(server.new_database())})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
