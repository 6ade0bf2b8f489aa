"""A family's trading day. It is prepared once, and cached until a close, a batch or a ruling changes it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import OuterRef, QuerySet, Subquery

from indices.daily.due import next_day
from indices.daily.inputs import Inputs
from indices.daily.interventions import Interventions, end_of
from indices.engine.errors import Refusal
from indices.engine.levels.intraday import OpenBasket, open_basket
from indices.engine.market.series import SUBUNITS
from indices.engine.rules.definitions import BasketIndex
from indices.engine.rules.policies import Intraday, Publication
from indices.models import Family, Ruling, Run
from indices.store.blocks import last_batch

log = logging.getLogger(__name__)

LEAD = timedelta(minutes=15)  # how long before its hours a session's baskets are opened

Guard = Callable[[Family], AbstractContextManager[None]]  # keeps one family's failure from the others


@contextmanager
def log_failure(family: Family) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("%s has no intraday levels: %s", family.code, error, exc_info=not isinstance(error, Refusal))


@dataclass(frozen=True)
class OpeningBaskets:
    baskets: dict[int, tuple[OpenBasket, int]]  # each index's basket and decimals, by its primary key
    closing_rates: dict[str, float]  # per euro
    limit: float = 0.25  # how far a quote or a spot rate may be from its last close


@dataclass(frozen=True)
class TradingSession:
    """The calculation day that follows a family's last published close."""

    family: Family
    day: date
    hours: Intraday
    publication: Publication
    paused_until: datetime | None

    def moment(self, at: time) -> datetime:
        return self.publication.moment(self.day, at)

    def is_open(self, now: datetime) -> bool:
        paused = self.paused_until is not None and now < self.paused_until
        return not paused and self.moment(self.hours.start) <= now <= self.moment(self.hours.end)

    def opens_soon(self, now: datetime) -> bool:
        return now < self.moment(self.hours.start) <= now + LEAD

    @property
    def opened(self) -> OpeningBaskets | None:
        """Return the opening baskets, or None if they cannot be calculated."""
        return self.opening if isinstance(self.opening, OpeningBaskets) else None

    @cached_property
    def opening(self) -> OpeningBaskets | Refusal:
        """The opening baskets, or why there are none. Either stands until the data changes."""
        try:
            return self._open()
        except Refusal as refusal:
            return refusal

    def _open(self) -> OpeningBaskets:
        head, inputs = Run.objects.head(self.family), Inputs.current(self.family, self.day)
        assert head is not None
        state, rules = head.state, inputs.version.rulebook
        opening, rows = inputs.next_opening(state, self.day), dict(self.family.indices.values_list("code", "pk"))
        baskets = {}
        for snapshot in opening.snapshots:
            if snapshot.divisor and isinstance(index := rules.index(snapshot.code), BasketIndex):
                basket = open_basket(opening, snapshot, rules.basket(index.basket).name, index.currency)
                baskets[rows[index.code]] = basket, index.decimals
        quoted = {currency for basket, _ in baskets.values() for currency in [basket.currency, *basket.currencies]}
        fx, cum_day = inputs.market(state, self.day).data.fx, np.array([head.day], "datetime64[D]")
        rates = {
            each: fx.between("EUR", each, cum_day).item() for each in {SUBUNITS.get(code, code) for code in quoted}
        }
        return OpeningBaskets(
            baskets, {currency: rate for currency, rate in rates.items() if rate > 0}, rules.checks.move
        )


_ready: dict[int, tuple[object, TradingSession | None]] = {}


def open_sessions(now: datetime, guard: Guard = log_failure) -> Iterator[TradingSession]:
    """Yield the sessions that are open at `now`."""
    return (session for session in next_sessions(guard) if session.is_open(now))


def next_sessions(guard: Guard = log_failure) -> Iterator[TradingSession]:
    """Yield each family's next session. While the cache is valid, this takes two queries for all families."""

    def latest(rows: QuerySet[Any]) -> Subquery:
        return Subquery(rows.filter(family=OuterRef("pk")).order_by("-pk").values("pk")[:1])

    batch = last_batch()
    for family in Family.objects.annotate(run=latest(Run.objects.published()), ruling=latest(Ruling.objects.all())):
        mark = family.adopted_at, family.run, family.ruling, batch
        if family.pk not in _ready or _ready[family.pk][0] != mark:
            _ready.pop(family.pk, None)
            with guard(family):
                _ready[family.pk] = mark, _session(family) if family.run else None
        if family.pk in _ready and (session := _ready[family.pk][1]):
            yield session


def forget() -> None:
    """Empty the cache of sessions."""
    _ready.clear()


def _session(family: Family) -> TradingSession | None:
    if not any(version.rulebook.publication.intraday for version in family.versions()):
        return None
    day = next_day(family)
    if day is None or day < family.live_from:
        return None
    publication = family.version_on(day).rulebook.publication
    if publication.intraday is None:
        return None
    paused_until = max(map(end_of, Interventions.on(family, day).pauses), default=None)
    return TradingSession(family, day, publication.intraday, publication, paused_until)
