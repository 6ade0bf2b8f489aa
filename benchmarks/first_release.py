"""The code of release 0.1.0, for the benchmarks that take turns with it. It comes from this clone's history."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
COMMIT = "58efb7b"


@contextmanager
def first_release() -> Iterator[Path]:
    """Yield a folder that, first on PYTHONPATH, makes the installed commands run that release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "-C", CHECKOUT, "archive", COMMIT], stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for code in (folder, CHECKOUT):  # so that neither side is timed compiling
            packages = [Path(code, name) for name in ("portal", "indices", "governance", "tasks")]
            subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)
        yield Path(folder)
