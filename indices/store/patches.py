"""The stored data with some rows in place of others, for one calculation. Nothing here is stored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from indices.engine.market.tables import TABLES
from indices.store.blocks import WINDOWED, StoredTables
from indices.store.keys import shares_key
from indices.store.merging import merged


@dataclass(frozen=True, eq=False)
class Patch:
    """Rows to be read as if they were a later batch. The stored rows with the keys in `erased` are dropped first."""

    kind: str
    rows: pd.DataFrame
    erased: pd.DataFrame | None = None

    @classmethod
    def back_to(cls, last_batch: int, kind: str, keys: pd.DataFrame) -> "Patch":
        """Return the patch that puts the rows with these keys back as they were after `last_batch`."""
        days = keys[WINDOWED[kind]] if kind in WINDOWED else None
        window = () if days is None else (days.min().date(), days.max().date())
        earlier = StoredTables(last_batch, *window)[kind]
        return cls(kind, earlier[shares_key(kind, earlier, keys)], keys)

    def applied_to(self, table: pd.DataFrame) -> pd.DataFrame:
        kept = table if self.erased is None else table[~shares_key(self.kind, table, self.erased)]
        return TABLES[self.kind].complete(merged(self.kind, [kept, self.rows]))


class PatchedTables(Mapping[str, pd.DataFrame]):
    """The stored tables, with the patches applied in order."""

    def __init__(self, stored: StoredTables, patches: Sequence[Patch]) -> None:
        self._stored, self._patches = stored, patches
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, kind: str) -> pd.DataFrame:
        if kind not in self._read:
            table = self._stored[kind]
            for patch in self._patches:
                table = patch.applied_to(table) if patch.kind == kind else table
            self._read[kind] = table
        return self._read[kind]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)
