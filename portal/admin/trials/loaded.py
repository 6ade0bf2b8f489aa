"""What the market data that has been loaded offers to someone who designs an index."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from uuid import UUID

import pandas as pd
from django.db.models import Max, Min

from indices.models import Block
from indices.store.blocks import StoredTables, last_batch, token_of

_NOT_FACTS = ("date", "name", "isin", "ticker")


@dataclass(frozen=True)
class Loaded:
    first: date | None  # of the prices
    last: date | None
    shares_from: date | None  # if the numbers of shares are dated
    currency: str  # the commonest
    numbers: list[str]  # the facts that are numbers
    labels: dict[str, list[str]]  # the other facts, each with its values

    @property
    def prices_in_words(self) -> str:
        return f"Your prices run from {self.first} to {self.last}." if self.first else "No prices have been loaded yet."


def loaded() -> Loaded:
    return _loaded(batch := last_batch(), token_of(batch))


@lru_cache(maxsize=1)
def _loaded(batch: int, _token: UUID | None) -> Loaded:
    tables = StoredTables(batch)
    securities, facts = tables["securities"], tables["facts"]
    numbers, labels = set(), dict[str, set[str]]()
    for table in (securities, facts):
        for name in table.columns.difference(list(_NOT_FACTS)):
            if (known := table[name].dropna()).dtype.kind in "fiu" and len(known):
                numbers.add(name)
            elif len(known):
                labels.setdefault(name, set()).update(map(str, known.unique()))
    counted = facts["date"][facts["shares"].notna()].min() if "shares" in facts else None
    return Loaded(
        **Block.objects.filter(kind="prices").aggregate(first=Min("first_date"), last=Max("last_date")),
        shares_from=counted.date() if isinstance(counted, pd.Timestamp) and "shares" not in securities else None,
        currency=str(next(iter(securities["currency"].mode()), "EUR")).replace("GBX", "GBP"),
        numbers=sorted(numbers),
        labels={name: sorted(values) for name, values in sorted(labels.items())},
    )
