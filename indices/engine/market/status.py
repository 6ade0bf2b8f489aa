"""The one status that a security has on a day. Prices, treatments, reviews and checks all ask for it here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.market.action_types import MERGERS
from indices.engine.market.actions import Action
from indices.engine.market.effects import LEAVING
from indices.engine.market.events import IndexEvent
from indices.engine.market.market_data import Closes, MarketData
from indices.engine.rules.treatment import Treatment

if TYPE_CHECKING:
    from indices.engine.market.market import Market

# A target goes on trading for some days after a successful offer, so only later trades show that it has not ended.
SETTLEMENT = timedelta(days=10)
RECENT_CLOSES = 5  # a security is trading if it has a close on one of this many latest days with closes


class Status(StrEnum):
    TRADING = "trading"
    SUSPENDED = "suspended"
    FROZEN = "frozen"  # it has ended, and an index that holds it keeps it at a fixed price until the next rebalance
    INSOLVENT = "insolvent"
    ENDED = "ended"
    BACK = "back"  # it had ended, and is in the universe again as a newcomer


@dataclass(frozen=True)
class SecurityStatus:
    status: Status = Status.TRADING
    cause: Action | None = None  # the action that ended it
    suspension: Action | None = None  # the suspension that is still running, whatever has happened since

    @property
    def has_ended(self) -> bool:
        """True if it is outside every universe."""
        return self.status in (Status.FROZEN, Status.INSOLVENT, Status.ENDED)

    @property
    def is_halted(self) -> bool:
        """True if no close is expected of it. After a partial bid or a move to another exchange, one is."""
        trades_on = self.cause is not None and (self.cause.remaining_float or self.cause.type == "listing_change")
        return self.suspension is not None or (self.has_ended and not trades_on)


def changes_status(event: IndexEvent) -> bool:
    return event.kind in LEAVING or event.action.type in ("suspension", "resumption", "listing_change")


def statuses_on(market: "Market", events: list[IndexEvent], day: date, rules: Treatment) -> dict[str, SecurityStatus]:
    """Return the status of each security that is not simply trading. `rules` say whether one may come back."""
    found: dict[str, SecurityStatus] = {}
    for event in events:
        if event.action.ex_date > day:
            break
        found[event.action.id] = _after(found.get(event.action.id, SecurityStatus()), event, rules)
    for security, known in found.items():
        if rules.reentry and known.has_ended and known.cause and _is_back(market, known.cause, day, rules):
            known = found[security] = replace(known, status=Status.BACK)
        if known.suspension and not known.has_ended:
            found[security] = replace(known, status=Status.SUSPENDED)
    return {security: known for security, known in found.items() if known.status != Status.TRADING}


def _after(known: SecurityStatus, event: IndexEvent, rules: Treatment) -> SecurityStatus:
    action, ended_by = event.action, known.cause.type if known.has_ended and known.cause else ""
    if action.type == "suspension":
        return replace(known, suspension=known.suspension or action)
    if action.type == "resumption":
        return SecurityStatus() if ended_by == "removal" else replace(known, suspension=None)
    if event.kind == "removal":  # it may return at a review, but not while it is suspended
        return replace(known, status=Status.ENDED, cause=action) if known.suspension and not ended_by else known
    if event.kind not in LEAVING:  # a move to an eligible exchange
        return replace(known, status=Status.BACK) if rules.reentry and ended_by == "listing_change" else known
    if known.status == Status.INSOLVENT:
        return known
    ending = Status.FROZEN if event.treatment == "freeze" else Status.ENDED
    return replace(known, status=Status.INSOLVENT if event.kind == "insolvency" else ending, cause=action)


def _is_back(market: "Market", cause: Action, day: date, rules: Treatment) -> bool:
    """Return True if the rules accept its new exchange, or if it still trades after an offer for it."""
    if cause.type == "listing_change":
        return rules.exchanges is None or cause.mic in rules.exchanges
    if cause.type not in MERGERS:
        return False
    closes, column = market.closes, market.data.column[cause.id]
    is_partial = bool(cause.remaining_float)
    over = max(cause.ex_date, cause.offer_close or cause.ex_date) + SETTLEMENT
    recent = closes.between(cause.ex_date if is_partial else over, day)[-RECENT_CLOSES:]
    quoted = [row for row in recent if not np.isnan(closes.close[row, column])]
    # Vendors repeat the last close of a company that is gone, so a close counts only with a volume.
    return bool(quoted) and (is_partial or bool((market.data.volumes[quoted, column] > 0).any()))


def regular_closes(data: MarketData, events: Iterable[IndexEvent]) -> Closes:
    """Return the closes without those that are dated during a suspension, when there is no regular trading."""
    since, spans = dict[str, date](), []
    for action in (event.action for event in events):
        if action.type == "suspension":
            since.setdefault(action.id, action.ex_date)
        elif action.type == "resumption" and action.id in since:
            spans.append((action.id, since.pop(action.id), action.ex_date))
    closes = data.closes
    for security, first, resumed in [*spans, *((security, first, date.max) for security, first in since.items())]:
        rows = closes.between(first - timedelta(days=1), resumed - timedelta(days=1))
        cells = slice(rows.start, rows.stop), data.column[security]
        if not np.isnan(closes.close[cells]).all():
            closes = Closes(closes.dates, closes.close.copy()) if closes is data.closes else closes
            closes.close[cells] = np.nan
    return closes
