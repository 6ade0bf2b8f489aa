"""Which rows of market data change a family's constituents or terms, and from which day."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from governance.models import DataChange, Proposal
from indices.engine.calendars import is_known_calendar
from indices.engine.market.action_types import ENDINGS, MERGERS, types_with
from indices.engine.market.effects import ISSUE, RIGHTS, SPIN_OFF, TENDER
from indices.engine.market.facts import Facts
from indices.engine.market.market_data import MarketData
from indices.engine.rules.definitions import BasketIndex
from indices.engine.rules.family import ONE_DAY
from indices.engine.rules.rulebook import Rulebook
from indices.models import CorporateAction, Family, Run, Security
from indices.rulings import decisions_of
from indices.store.blocks import StoredTables, calendars
from indices.store.comparison import beside
from indices.store.keys import Record

KINDS = ("securities", "facts", "actions", "taxes", "closures")
TERMS = ("currency", "country", "mic", "reit")
NEW_TERMS = frozenset({"redenomination", "listing_change"})
SPIN_OFFS = types_with(SPIN_OFF)
HALTS = frozenset({"suspension", "resumption"})  # they suspend the checks too, and may end in a removal
# Above these ratios a holding more than doubles or halves. Near the market price, that shows in no level on the day.
LARGE_RATIOS = dict.fromkeys(types_with(RIGHTS, ISSUE), 1.0) | dict.fromkeys(types_with(TENDER), 0.5)
WATCHED_TYPES = ENDINGS | SPIN_OFFS | HALTS | NEW_TERMS | {"conversion", *LARGE_RATIOS}


def changes_something(kind: str, rows: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    """Return True for each row that would change constituents or terms, if it were about a constituent."""
    if kind == "facts":
        return _changes_a_dated_term(rows)
    old, new, differs = beside(kind, rows, stored)
    if kind == "securities":
        differs["reit"] &= rows["reit"].fillna(False) != old["reit"].fillna(False)
        return differs[list(TERMS)].any(axis=1)
    if kind == "actions":
        cancels, was_off = rows["cancelled"].fillna(False), new | old["cancelled"].fillna(False)
        other_terms = differs.drop(columns=["cancelled", "announced"]).any(axis=1)
        return (rows["type"].isin(WATCHED_TYPES) & ((cancels != was_off) | (~cancels & other_terms))).astype(bool)
    if kind == "closures":
        return (new | (rows["open"].fillna(False) != old["open"].fillna(False))).astype(bool)
    return new | differs.any(axis=1)


def _changes_a_dated_term(rows: pd.DataFrame) -> pd.Series:
    """A dated fact outranks the column of the same name in the securities, so it is another way to change one."""
    changes = pd.Series(False, rows.index)
    for term in (each for each in TERMS if each in rows):
        data = MarketData(StoredTables(since=date.max))
        for _day, stated in rows[rows[term].notna()].groupby("date"):
            in_force = Facts.of(data).values(term, stated["date"].iloc[0].date())
            before = in_force[data.securities.index.get_indexer(pd.Index(stated["id"].astype("str")))]
            changes.loc[stated.index] |= np.where(pd.isna(before), np.array(False), before) != stated[term].to_numpy(
                object
            )
    return changes


def is_about_terms(kind: str, row: Record) -> bool:
    """Return True if the row describes a security from its date on, however long ago that is."""
    return kind in ("securities", "facts") or row.get("type") in NEW_TERMS


def first_day_of(row: Record) -> date:
    """Return the earliest day on which a row can take effect. One without a date applies to every day."""
    return min(_days_in(row), default=date.min)


def last_day_of(row: Record) -> date:
    return max(_days_in(row), default=date.min)


def _days_in(row: Record) -> list[date]:
    dated_by = ("date", "from", "ex_date", "unconditional", "offer_close")
    return [date.fromisoformat(row[name]) for name in dated_by if name in row]


@dataclass(frozen=True)
class Reach:
    """The securities, exchanges and tax tables on which a family's live days depend."""

    family: Family
    head: Run
    today: date

    @classmethod
    def of_all(cls, now: datetime) -> list["Reach"]:
        return [reach for family in Family.objects.order_by("pk") if (reach := cls.of(family, now))]

    @classmethod
    def of(cls, family: Family, now: datetime) -> "Reach | None":
        """Return None for a family that has published nothing yet."""
        head = Run.objects.head(family)
        return cls(family, head, family.today(now)) if head else None

    @cached_property
    def rules(self) -> Rulebook:
        return self.family.version_on(max(self.today, self.family.live_from)).rulebook

    @property
    def is_guarded(self) -> bool:
        return self.rules.governance.confirm_data

    @cached_property
    def securities(self) -> dict[str, date]:
        """The constituents, and the securities about to join, each with the first day whose close needs it."""
        last, decisions = self.head.day, decisions_of(self.family, since=self.head.day + ONE_DAY)
        needed = [(each, date.min) for holdings in self.head.state.baskets.values() for each in holdings.shares]
        needed += [(each, coming.effective) for coming in decisions.compositions for each in coming.ids]
        needed += [
            (each.id, each.ex_date) for each in decisions.actions if each.type == "inclusion" and each.ex_date > last
        ]
        proposed = Proposal.objects.filter(family=self.family, status__in=Proposal.UNDER_WAY, effective__gt=last)
        for content, effective in proposed.values_list("content", "effective"):
            assert effective is not None
            needed += [(line["id"], effective) for line in content.get("lines", ()) if line["selected"]]
            needed += [(action["id"], effective)] if (action := content.get("action")) else []
        known = {security for security, _day in needed}
        deals = CorporateAction.objects.filter(ex_date__gt=last, type__in=MERGERS | SPIN_OFFS, cancelled=False)
        parties = deals.exclude(other_id="").values_list("security__code", "other_id", "ex_date")
        needed += [(other, day) for security, other, day in parties if security in known]
        return dict(sorted(needed, key=lambda each: each[1], reverse=True))

    @cached_property
    def exchanges(self) -> set[str]:
        """The exchanges that its rulebook names, and those of its securities."""
        listed = Security.objects.filter(code__in=self.securities).values_list("mic", flat=True)
        moves = CorporateAction.objects.filter(type="listing_change", cancelled=False)
        moved = (
            terms.get("mic", "") for terms in moves.values_list("terms", flat=True) if terms["id"] in self.securities
        )
        return {*self._calendars, *listed, *moved}

    def needs_from(self, kind: str, row: Record) -> date | None:
        """Return the first day that cannot be published without an answer on the row.

        That is None if the row does not concern the family, and `date.max` if it does but no known day needs it.
        """
        day = first_day_of(row)
        if kind == "taxes":
            return self._tax_needed_from(row, day)
        if kind == "closures":
            return day if self._follows_closure(row, day) else None
        if row["id"] not in self.securities or not (is_about_terms(kind, row) or self._changes_a_holding(row)):
            return None
        return max(day, self.securities[row["id"]])

    def needs_change_from(self, change: DataChange) -> date | None:
        rows = [*change.rows, *filter(None, change.earlier)]  # the terms that it replaces may apply sooner
        return min((day for row in rows if (day := self.needs_from(change.kind, row))), default=None)

    @cached_property
    def _calendars(self) -> set[str]:
        """The calendars of its calculation days, its reviews and its notice periods."""
        periods = (period for _kind, period in self.rules.notice if period)
        return {*self.rules.calendar_names, *(period.calendar for period in periods if period.calendar)}

    def _changes_a_holding(self, row: Record) -> bool:
        if row["type"] in LARGE_RATIOS and row.get("ratio", 0) <= LARGE_RATIOS[row["type"]]:
            return False
        if row["type"] == "conversion" and "other_id" not in row:  # it is no more than a split
            return False
        # An ending or a halt lasts, so one with the wrong year would excuse a constituent's missing closes today.
        has_history = self.head.day >= self.family.live_from - timedelta(weeks=1)
        return last_day_of(row) >= self.family.live_from or (has_history and row["type"] in ENDINGS | HALTS)

    def _follows_closure(self, row: Record, day: date) -> bool:
        if row["mic"] in self.exchanges and day > calendars().last_day(row["mic"]):
            return True  # any one day would extend the calendar by a year, so a year's holidays wait together
        if day < self.family.live_from or row["mic"] not in self.exchanges or not is_known_calendar(row["mic"]):
            return False
        if row["mic"] in self._calendars or row.get("open"):  # any extra session shortens a notice period
            return True
        calendar = calendars().get(self.rules.calendar)
        return day > calendar.last or calendar.is_open(day)

    def _tax_needed_from(self, row: Record, day: date) -> date | None:
        indices = (index for version in self.family.versions() for index in version.rulebook.indices)
        if not any(
            isinstance(each, BasketIndex) and each.type == "net" and each.tax_table == row["table"] for each in indices
        ):
            return None
        domiciled = Security.objects.filter(code__in=self.securities, country=row["country"])
        return max(day, min((self.securities[each.code] for each in domiciled), default=date.max))
