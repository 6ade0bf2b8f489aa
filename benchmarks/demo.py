"""How long `index-portal serve --demo` takes to answer /healthz: on an empty database, and again afterwards.

It takes turns with release 0.1.0.

python -m benchmarks.demo
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

from benchmarks.first_release import CHECKOUT, first_release

ROUNDS, MOST_TIMES, MOST_SECONDS_LATER = 2, 0.5, 10


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def seconds_until_ready(code: Path, home: str) -> float:
    port, direct = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    command = [Path(sys.executable).with_name("index-portal"), "serve", "--demo", "--port", str(port)]
    environment = os.environ | {"PYTHONPATH": str(code), "PORTAL_HOME": home, "DATABASE_URL": "", "REDIS_URL": ""}
    started = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as portal:
        try:
            while portal.poll() is None:
                with suppress(OSError), direct.open(f"http://127.0.0.1:{port}/healthz", timeout=5):
                    return time.perf_counter() - started
                time.sleep(0.1)
        finally:
            portal.terminate()
    raise SystemExit(f"The portal stopped with exit code {portal.returncode} before it answered.")


def first_and_later_start(code: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as home:
        return [seconds_until_ready(code, home) for _ in range(2)]


def main() -> int:
    with first_release() as old:
        rounds = [first_and_later_start(old) + first_and_later_start(CHECKOUT) for _ in range(ROUNDS)]
    then, _, first, later = map(min, zip(*rounds, strict=True))
    print(f"Best of {ROUNDS}, in turns")
    print(
        f"First start: {first:.1f} s against {then:.1f} s for release 0.1.0  × {first / then:.2f} (target {MOST_TIMES})"
    )
    print(f"Later start: {later:.1f} s (target {MOST_SECONDS_LATER} s)")
    return int(first / then > MOST_TIMES or later >= MOST_SECONDS_LATER)


if __name__ == "__main__":
    sys.exit(main())
