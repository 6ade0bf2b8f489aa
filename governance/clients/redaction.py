"""An announcement as one reader may see it. Weights, free floats and shares are for those licensed to see them.

A published announcement is sealed, so the figures are taken out as it is read. They are known by the words below,
which earlier releases stored too: add to them, and never change one.
"""

import re
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Case, F, TextField, Value, When
from django.db.models.functions import Left, StrIndex

from governance.clients.access import Access
from governance.models import Announcement
from governance.wording.tables import TextTable

# A table with one of these columns lists the constituents, which is licensed even without their figures.
_LISTS = {"Weight", "Free float", "Shares", "New figure"}
_COLUMNS = {"Shares before", "Shares after"}
# In the terms of these types of action, the amount is a number of shares and the ratio a free float.
_COUNTING_TYPES, _COUNTS = {"Inclusion", "Shares", "Free float"}, {"Amount", "Ratio"}
_TERMS = {"Remaining float"}
_WEIGHT = ", with a weight of about "  # in the summary of an early inclusion

# What a search may look at, or else a weight could be found by trying one figure after another.
SEARCHABLE_SUMMARY = Case(
    When(summary__contains=_WEIGHT, then=Left("summary", StrIndex("summary", Value(_WEIGHT)))),
    default=F("summary"),
    output_field=TextField(),
)


@dataclass(frozen=True)
class Reading:
    """Take an announcement's summary and tables from here, whenever they go to a client."""

    announcement: Announcement
    in_full: bool

    @classmethod
    def by(cls, access: Access, announcement: Announcement) -> "Reading":
        return cls(announcement, access.sees_weights(announcement.family))

    @cached_property
    def summary(self) -> str:
        summary = self.announcement.summary
        return summary if self.in_full else re.sub(rf"{_WEIGHT}[\d.]+%", "", summary)

    @cached_property
    def tables(self) -> list[TextTable]:
        tables = self.announcement.tables
        return tables if self.in_full else [_public(each) for each in tables if _LISTS.isdisjoint(each["columns"])]

    @property
    def withheld(self) -> bool:
        """Whether anything has been taken out."""
        return (self.summary, self.tables) != (self.announcement.summary, self.announcement.tables)


def _public(table: TextTable) -> TextTable:
    columns, rows = table["columns"], table["rows"]
    if columns == ["Term", "Value"]:
        hidden = _TERMS | (_COUNTS if dict(rows).get("Type") in _COUNTING_TYPES else set())
        rows = [row for row in rows if row[0] not in hidden]
    kept = [position for position, name in enumerate(columns) if name not in _COLUMNS]
    return table | {"columns": [columns[at] for at in kept], "rows": [[row[at] for at in kept] for row in rows]}
