"""How long `index-portal serve --demo` takes to answer /healthz: on an empty database, and again afterwards.

python -m benchmarks.demo
"""

import os
import resource
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

TARGETS = {"First start": 60, "Later start": 10}  # seconds


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def seconds_until_ready(home: str) -> float:
    port, direct = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    command = [Path(sys.executable).with_name("index-portal"), "serve", "--demo", "--port", str(port)]
    environment = os.environ | {"PORTAL_HOME": home, "DATABASE_URL": "", "REDIS_URL": ""}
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


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    missed = False
    with tempfile.TemporaryDirectory() as home:
        for name, target in TARGETS.items():
            before = cpu_seconds()
            seconds = seconds_until_ready(home)
            print(f"{name}: {seconds:.1f} s (target {target} s), {cpu_seconds() - before:.1f} s of CPU in all")
            missed |= seconds >= target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
