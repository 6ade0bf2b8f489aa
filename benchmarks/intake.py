"""Ten million prices through a whole `load` process, into an empty SQLite database: python -m benchmarks.intake"""

import os
import sys
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.backtest import cost_of

SECURITIES, DAYS, MOST_MEGABYTES = 2000, 5000, 2000


def write_folder(folder: Path) -> None:
    import numpy as np  # in a process of its own: a child's peak memory starts from its parent's
    import pyarrow as pa
    from pyarrow import csv

    random, ids = np.random.default_rng(1), [f"S{number:04}" for number in range(SECURITIES)]
    (folder / "securities.csv").write_text(
        "id,name,currency,country\n" + "".join(f"{each},{each},EUR,FR\n" for each in ids)
    )
    prices = {
        "date": np.busday_offset(np.datetime64("2005-01-03"), np.arange(DAYS)).repeat(SECURITIES),
        "id": pa.array(ids).take(np.tile(np.arange(SECURITIES), DAYS)),
        "close": (100 * np.exp(random.normal(0, 0.01, (DAYS, SECURITIES)).cumsum(axis=0))).round(4).ravel(),
        "volume": random.integers(1000, 5_000_000, DAYS * SECURITIES),
    }
    csv.write_csv(pa.table(prices), folder / "prices.csv", csv.WriteOptions(quoting_style="none"))


def main() -> int:
    with TemporaryDirectory() as data, TemporaryDirectory() as home:
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_folder, [Path(data)])
        size = (Path(data) / "prices.csv").stat().st_size
        with patch.dict(os.environ, PORTAL_HOME=home, DATABASE_URL="", REDIS_URL=""):
            cost = cost_of([str(Path(__file__).parents[1] / "manage.py"), "load", data], Path(home))
    print(f"{SECURITIES * DAYS:,} prices with volumes, {size / 1e6:.0f} MB of CSV")
    print(
        f"load {cost.seconds:.1f} s, {cost.cpu_seconds:.1f} s of CPU, {cost.megabytes:.0f} MB (under {MOST_MEGABYTES})"
    )
    return int(cost.megabytes >= MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
