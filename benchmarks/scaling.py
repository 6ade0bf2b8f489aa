"""What ten times the securities, or ten times the days, costs the engine: python -m benchmarks.scaling"""

import gc
import sys
import tracemalloc
from time import process_time

from benchmarks import generated
from indices.engine.data.market_data import MarketData

SECURITIES, YEARS, ROUNDS, MOST_TIMES = 300, 3, 3, 12


def cost(securities: int, years: int) -> tuple[float, float]:
    """Seconds of CPU and the peak of allocated megabytes, from clean tables in memory to levels."""
    family = generated.family("price", "net", "gross")
    tables = generated.clean(generated.tables(generated.closes(securities, years), rebalance_months=1, dividends=True))
    seconds = []
    for _ in range(ROUNDS):
        gc.collect()
        start = process_time()
        generated.levels(family, MarketData(tables))
        seconds.append(process_time() - start)
    tracemalloc.start()
    generated.levels(family, MarketData(tables))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def main() -> int:
    print(f"Monthly rebalances, quarterly dividends, 3 indices; best of {ROUNDS}; ratios at most {MOST_TIMES}")
    sizes = (SECURITIES, YEARS), (10 * SECURITIES, YEARS), (SECURITIES, 10 * YEARS)
    costs, worst = [cost(*size) for size in sizes], 0.0
    for (securities, years), (seconds, megabytes) in zip(sizes, costs, strict=True):
        time, memory = seconds / costs[0][0], megabytes / costs[0][1]
        print(
            f"{securities:5} securities{years:3} years{seconds:7.2f} s of CPU{megabytes:6.0f} MB  "
            f"time × {time:.1f}, memory × {memory:.1f}"
        )
        worst = max(worst, time, memory)
    return int(worst > MOST_TIMES)


if __name__ == "__main__":
    sys.exit(main())
