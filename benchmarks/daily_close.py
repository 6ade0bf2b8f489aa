"""What a daily close costs after 20 years, against after 2: python -m benchmarks.daily_close [FOLDER]

With a folder, the two filled databases are kept there for the next run.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from statistics import mean, median

YEARS, DAYS = (2, 20), 30
MOST_TIMES = {median: 1.2, max: 1.5}


def in_portal(function: str, *arguments: object) -> object:
    return getattr(import_module("benchmarks.years_of_service"), function)(*arguments)


def main(folder: str | None = None) -> int:
    """Run each portal in its own process. They take turns, so that a busy machine slows both alike."""
    print(f"{DAYS} daily closes of 10 indices over 500 securities, on SQLite")
    print(f"Targets: the median at most × {MOST_TIMES[median]}, and the slowest at most × {MOST_TIMES[max]}")
    spawn = get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as young, ProcessPoolExecutor(1, spawn) as old:
        portals = young, old
        built = [
            portal.submit(in_portal, "build", years, DAYS + 1, folder)
            for portal, years in zip(portals, YEARS, strict=True)
        ]
        for years, counts in zip(YEARS, built, strict=True):
            print(f"{years:2} years: " + ", ".join(f"{count:,} {name}" for name, count in counts.result().items()))
        first, *days = [
            [portal.submit(in_portal, "close_next_day").result() for portal in portals] for _ in range(DAYS + 1)
        ]
    short, long = (sum(each.values()) * 1000 for each in first)
    print(f"The first day of a new process, both families: {short:.0f} ms and {long:.0f} ms of CPU")
    missed = False
    for family in days[0][0]:
        for name, figure in {"median": median, "mean": mean, "slowest": max}.items():
            short, long = (figure(day[portal][family] for day in days) for portal in (0, 1))
            print(f"{family:11}{name:8}{short * 1000:6.0f} ms and{long * 1000:6.0f} ms of CPU  × {long / short:.2f}")
            missed |= long / short > MOST_TIMES.get(figure, float("inf"))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
