"""The portal's processes on one machine: started together, and stopped together."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
import urllib.request
from contextlib import suppress
from typing import Self

from django.conf import settings
from kombu.exceptions import OperationalError

from indices.engine.errors import Refusal
from tasks.app import app

GRACE_SECONDS = 8
_PR_SET_PDEATHSIG = 1


def portal_commands(port: int) -> dict[str, list[str]]:
    # -P keeps the current folder off the import path, where a stray `tasks` or `portal` would shadow ours.
    # -W drops Celery's advice to pass --uid when it runs as root, which a user of `serve` cannot follow.
    python = [sys.executable, "-P", "-W", "ignore:::celery.platforms", "-m"]
    celery = [*python, "celery", "--quiet", "--app", "tasks.app"]
    web = ["--bind", f"127.0.0.1:{port}", "--workers", "2", "--threads", "4", "--timeout", "300", "--preload"]

    def worker(queue: str, processes: int) -> list[str]:
        options = ["--queues", queue, "--concurrency", str(processes), "--hostname", f"{queue}@%h"]
        return [*celery, "worker", *options, "--without-mingle", "--without-gossip", "--without-heartbeat"]

    return {
        "web server": [*python, "gunicorn", *web, "--graceful-timeout", "3", "--log-level", "warning", "portal.wsgi"],
        "worker": worker("celery", 2 if settings.REDIS_URL else 1),
        "intraday worker": worker("intraday", 1),
        "delivery worker": worker("deliveries", 1),
        "scheduler": [*celery, "beat"],
    }


def check_port(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise Refusal(f"Port {port} cannot be used ({error}): choose another with --port.") from None


def check_broker() -> None:
    """Refuse if the broker does not answer.

    This also creates the embedded broker's tables, which the worker and the scheduler would otherwise race to create.
    """
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=1)
            for queue in (*settings.CELERY_TASK_QUEUES, "intraday"):
                connection.default_channel.queue_declare(queue)
    except OperationalError as error:
        raise Refusal(f"The broker at REDIS_URL does not answer: {error}") from None


class Supervisor:
    def __init__(self, commands: dict[str, list[str]]) -> None:
        self._commands = commands
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: self._stopping.set())
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children.values():
            child.terminate()
        deadline = threading.Timer(GRACE_SECONDS, self._kill)  # a run that is cut short is simply tried again
        deadline.start()
        for child in self._children.values():
            child.wait()
        deadline.cancel()
        self._kill()

    def start(self, url: str) -> bool:
        """Start the first command, and the rest once `url` answers. Return False if told to stop before that.

        The rest wait because they would slow the first one's start.
        """
        first, *rest = self._commands
        self._spawn(first)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while self._running(0.1):
            try:
                direct.open(url, timeout=5).close()
            except OSError:
                continue
            for name in rest:
                self._spawn(name)
            return True
        return False

    def watch(self) -> None:
        while self._running(0.5):
            pass

    def _spawn(self, name: str) -> None:
        # Each has a session of its own, so that Ctrl-C reaches it once, through us.
        self._children[name] = subprocess.Popen(
            self._commands[name],
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            start_new_session=True,
            preexec_fn=_end_with_parent,
        )

    def _running(self, pause: float) -> bool:
        if self._stopping.wait(pause):
            return False
        for name, child in self._children.items():
            if child.poll() is not None:
                raise Refusal(f"The {name} stopped with exit code {child.returncode}, so the portal has stopped.")
        return True

    def _kill(self) -> None:
        for child in self._children.values():
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
