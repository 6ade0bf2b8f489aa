"""How fast the API answers, on the demo as `index-portal serve` runs it, with the load coming from the same machine.

python -m benchmarks.api [HOME]

Without the HOME of a demo, it fills one in a temporary folder first.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median, quantiles
from time import perf_counter

INDEX = "SOLREITN"  # its base date is in May 2006
TARGET_MS, TARGET_RATE = 100, 200
CONNECTIONS, SECONDS, DOWNLOADS = 8, 10, 30


def run(home: str | Path, *arguments: str) -> subprocess.Popen[str]:
    inherited = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    environment = inherited | {"PORTAL_HOME": str(home), "DATABASE_URL": "", "REDIS_URL": "", "EMAIL_URL": ""}
    command = [Path(sys.executable).with_name("index-portal"), *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def new_key(home: str | Path, account: str) -> str:
    return run(home, "apikey", account).communicate()[0].strip()


@contextmanager
def demo_serving(home: str | Path) -> Iterator[int]:
    """Start the portal, and yield its port once it answers."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with run(home, "serve", "--demo", "--port", str(port)) as portal:
        try:
            if not (portal.stdout and portal.stdout.readline()):
                raise SystemExit("The portal stopped before it answered.")
            yield port
        finally:
            portal.terminate()


def fetch(connection: HTTPConnection, path: str, key: str) -> tuple[float, bytes]:
    """Make one request. Return its time in milliseconds, and the response."""
    started = perf_counter()
    connection.request("GET", f"/api/v1/{path}", headers={"Authorization": f"Bearer {key}"})
    response = connection.getresponse()
    content = response.read()
    if response.status != 200:
        raise SystemExit(f"{path} answered with {response.status}: {content[:200]!r}")
    return (perf_counter() - started) * 1000, content


def under_load(port: int, path: str, key: str, seconds: float) -> list[float]:
    def keep_asking(_: int) -> list[float]:
        times, end = [], perf_counter() + seconds
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            while perf_counter() < end:
                times.append(fetch(connection, path, key)[0])
        return times

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        return [time for times in pool.map(keep_asking, range(CONNECTIONS)) for time in times]


def measure(port: int, key: str) -> bool:
    """Run the measurements, and return True if a target was missed."""
    latest = f"indices/{INDEX}/"
    under_load(port, latest, key, 2)  # warms up every process and thread
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        day = json.loads(fetch(connection, latest, key)[1])["date"]
        times, files = zip(
            *(fetch(connection, f"{latest}levels/?format=csv", key) for _ in range(DOWNLOADS)), strict=True
        )
    rows = len(files[0].splitlines()) - 1
    print(f"{rows:,} levels as CSV: median {median(times):.0f} ms, slowest {max(times):.0f} ms (target {TARGET_MS} ms)")
    missed = median(times) >= TARGET_MS
    for name, path in {"Latest level": latest, "Last day of the levels route": f"{latest}levels/?from={day}"}.items():
        loaded = under_load(port, path, key, SECONDS)
        rate, slow = len(loaded) / SECONDS, quantiles(loaded, n=20)[-1]
        print(f"{name}: {rate:.0f} a second (target {TARGET_RATE}), 95% within {slow:.0f} ms (target {TARGET_MS} ms)")
        missed |= rate < TARGET_RATE or slow >= TARGET_MS
    return missed


def main(home: str | None = None) -> int:
    with tempfile.TemporaryDirectory() as scratch, demo_serving(home or scratch) as port:
        return int(measure(port, new_key(home or scratch, "client")))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
