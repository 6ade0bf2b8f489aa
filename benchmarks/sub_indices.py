"""What 500 sub-indices add to the cost of their parent: python -m benchmarks.sub_indices"""

import sys
from functools import partial

import numpy as np

from benchmarks import generated
from benchmarks.scaling import cpu_seconds
from indices.engine.market.market_data import MarketData
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook

SECURITIES, YEARS, ROUNDS, MOST_TIMES = 500, 10, 5, 10
# Each security is in one sub-index for each of these facts, which have so many values.
GROUPS = {"region": 5, "sector": 20, "market": 40, "niche": 435}


def declarations(parent: str) -> str:
    return "".join(
        f'[[sub_index]]\nparent = "{parent}"\ncode = "{fact}"\nname = "{fact}"\nby = "{fact}"\n'
        f"values = {[f'G{number}' for number in range(count)]}\n"
        for fact, count in GROUPS.items()
    )


def facts(securities: int) -> dict[str, list[str]]:
    random = np.random.default_rng(1)
    return {fact: [f"G{each % count}" for each in random.permutation(securities)] for fact, count in GROUPS.items()}


def main() -> int:
    made = generated.tables(generated.closes(SECURITIES, YEARS), rebalance_months=3, dividends=True)
    tables = generated.clean(made | {"securities": made["securities"].assign(**facts(SECURITIES))})

    def levels(text: str) -> object:
        return generated.levels(Family([parse_rulebook(text)]), MarketData(tables))

    texts = generated.rulebook("gross"), generated.rulebook("gross") + declarations("gross")
    rounds = [[cpu_seconds(partial(levels, text)) for text in texts] for _ in range(ROUNDS)]
    alone, together = map(min, zip(*rounds, strict=True))
    print(f"{SECURITIES} securities, {YEARS} years, quarterly dividends and rebalances; best of {ROUNDS}")
    print(f"The parent alone: {alone:.2f} s of CPU. With {sum(GROUPS.values())} sub-indices: {together:.2f} s")
    print(f"ratio {together / alone:.1f} (less than {MOST_TIMES})")
    return int(together / alone >= MOST_TIMES)


if __name__ == "__main__":
    sys.exit(main())
