"""What the market data that has been loaded offers to someone who designs an index."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from uuid import UUID

from django.db.models import Max, Min

from indices.models import Block
from indices.store.blocks import StoredTables, last_batch, token_of

_NOT_FACTS = ("date", "name", "isin", "ticker")


@dataclass(frozen=True)
class Loaded:
    first: date | None  # of the prices
    last: date | None
    facts_from: dict[str, date]  # the first day of each fact that is only known from a day on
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
    dated = (name for name in [*numbers, *labels] if name not in securities or securities[name].isna().all())
    return Loaded(
        **Block.objects.filter(kind="prices").aggregate(first=Min("first_date"), last=Max("last_date")),
        facts_from={name: facts["date"][facts[name].notna()].min().date() for name in dated},
        currency=str(next(iter(securities["currency"].mode()), "EUR")).replace("GBX", "GBP"),
        numbers=sorted(numbers),
        labels={name: sorted(values) for name, values in sorted(labels.items())},
    )
