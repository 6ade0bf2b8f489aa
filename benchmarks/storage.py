"""What one live day of a large family adds to the database: python -m benchmarks.storage"""

import sys

import pandas as pd

from benchmarks import administrator  # isort: split

from django.core.management import call_command
from django.db import connection

from indices.models import Run

CONSTITUENTS, HISTORY, DAYS, MOST_MB = 800, 340, 10, 0.25  # a state holds a year's dividends, so history is longer
CURRENCIES = {"EUR": 1.0, "USD": 1.1, "GBP": 0.85, "CHF": 0.95, "SEK": 11.0}
PRAGMAS = ("page_count", "freelist_count", "page_size")


def sizes() -> dict[str, int]:
    """Return the bytes in use, in all and for the details of runs. Every table and index counts."""
    with connection.cursor() as cursor:
        pages, free, size = (cursor.execute(f"PRAGMA {name}").fetchone()[0] for name in PRAGMAS)
        cursor.execute("SELECT sum(length(state)), sum(length(day)) FROM indices_rundetail")
        state, day = cursor.fetchone()
    return {"in all": (pages - free) * size, "closing state": state, "baskets": day or 0}


def main() -> int:
    call_command("migrate", verbosity=0, skip_checks=True)
    days = pd.bdate_range(end="2025-05-30", periods=HISTORY + DAYS + 6)
    market = administrator.Market(securities=CONSTITUENTS, sectors=1, days=days)
    now = administrator.evening(days[HISTORY])

    def arriving(first: int, last: int | None = None) -> dict[str, pd.DataFrame]:
        tables = market.arriving(first, last)
        dollars = tables["fx"][tables["fx"]["currency"] == "USD"]
        more = [dollars.assign(currency=name, per_eur=dollars["per_eur"] * CURRENCIES[name]) for name in ("CHF", "SEK")]
        return tables | {"fx": pd.concat([tables["fx"], *more])}

    administrator.load(market.standing_data() | arriving(0, HISTORY), now)
    terms = {"code": "large", "sector": 0, "by_rule": False, "base": days[5].date(), "now": now}
    family = administrator.adopt_family(market, **terms, currencies=CURRENCIES, decrements=("EUR", "USD"))
    administrator.close(family, now)
    before = sizes()
    for row in range(HISTORY + 1, HISTORY + DAYS + 1):
        administrator.load(arriving(row), now := administrator.evening(days[row]))
        administrator.close(family, now)
    held = len(Run.objects.head(family).state.baskets["main"].shares)
    print(f"{DAYS} live days of {family.indices.count()} indices on {held} constituents, with their data, on SQLite")
    added = {name: (size - before[name]) / DAYS / 1e6 for name, size in sizes().items()}
    print(", ".join(f"{name} {size:.3f} MB" for name, size in added.items()) + f" a day; at most {MOST_MB} in all")
    return int(added["in all"] > MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
