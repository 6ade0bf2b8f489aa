"""A whole `backtest` process against one that only reads and pivots the prices: python -m benchmarks.backtest"""

import os
import subprocess
import sys
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

SECURITIES, YEARS, ROUNDS = 500, 20, 10
MOST_TIMES, MOST_MEGABYTES = 2, 1500
READ_AND_PIVOT = "import pandas; pandas.read_csv('prices.csv').pivot(index='date', columns='id', values='close')"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def write_folder(folder: Path) -> None:
    from benchmarks import generated  # in a process of its own: a child's peak memory starts from its parent's

    wide = generated.closes(SECURITIES, YEARS)
    for kind, table in generated.tables(wide, rebalance_months=3, dividends=True).items():
        table.to_csv(folder / f"{kind}.csv", index=False)
    (folder / "rulebook.toml").write_text(generated.rulebook("price", "net", "gross"))


def cost_of(arguments: list[str], folder: Path) -> Cost:
    """Measure a process with Python's usual settings: buffered output, and bytecode kept between runs."""
    usual = {"PYTHONUNBUFFERED": "", "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    start = perf_counter()
    command = [sys.executable, *arguments]
    process = subprocess.Popen(command, cwd=folder, env=os.environ | usual, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def main() -> int:
    commands = {
        "read and pivot": ["-c", READ_AND_PIVOT],
        "backtest": [str(Path(__file__).parents[1] / "manage.py"), "backtest", "rulebook.toml", "."],
    }
    with TemporaryDirectory() as name:
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_folder, [Path(name)])
        rounds = [[cost_of(command, Path(name)) for command in commands.values()] for _ in range(ROUNDS)]
    reading, backtest = (Cost(*map(min, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True))

    print(f"{SECURITIES} securities, {YEARS} years, quarterly dividends and rebalances, 3 indices; best of {ROUNDS}")
    for label, cost in zip(commands, (reading, backtest), strict=True):
        print(f"{label:<16}{cost.seconds:6.2f} s{cost.cpu_seconds:7.2f} s of CPU{cost.megabytes:7.0f} MB")
    ratio = backtest.seconds / reading.seconds
    print(f"ratio {ratio:.2f} (at most {MOST_TIMES}); by CPU time {backtest.cpu_seconds / reading.cpu_seconds:.2f}")
    return int(ratio > MOST_TIMES or backtest.megabytes >= MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
