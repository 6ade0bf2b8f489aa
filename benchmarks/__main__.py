"""Every benchmark in turn, or those named: python -m benchmarks [NAME ...]"""

import os
import platform
import subprocess
import sys
from importlib.util import find_spec

NAMES = [
    "backtest",
    "review",
    "scaling",
    "sub_indices",
    "peers",
    "daily_close",
    "storage",
    "many_families",
    "intake",
    "intraday",
    "demo",
    "admin",
    "api",
]


def main(names: list[str]) -> int:
    if unknown := sorted(set(names).difference(NAMES)):
        sys.exit(f"There is no benchmark {unknown[0]!r}: choose from {', '.join(NAMES)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    missed = []
    for name in names or NAMES:
        print(f"\n== {name}", flush=True)
        if name == "peers" and not (find_spec("vectorbt") and find_spec("bt")):
            print('Left out: it needs `pip install ".[peers]"`.')
        elif subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:  # a process each, for its memory
            missed.append(name)
    print(f"\nMissed a target or failed: {', '.join(missed)}." if missed else "\nEvery target that was run is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
