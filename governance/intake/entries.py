"""Data that staff enter by hand. Each entry becomes a small file and a batch, like any other."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date, datetime
from typing import Any

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction
from stdnum import isin

from governance.errors import FaultyTerm, Invalid
from governance.intake.loading import DataFile, load_files
from governance.record import audit
from indices.daily.publication_checks import open_findings, overridable
from indices.engine.calendars import LAST_DAY, is_known_calendar
from indices.engine.market.action_types import DISCRETIONARY, fault_in
from indices.engine.market.actions import Action
from indices.engine.market.tables import TABLES
from indices.intake import Options, Reading
from indices.intake.codes import COUNTRIES, CURRENCIES, country_code, currency_code
from indices.models import Batch, CorporateAction, Family, Run, Security
from indices.store.blocks import StoredTables, calendars

_CODES: dict[str, tuple[Callable[[str], object], str]] = {
    "currency": (CURRENCIES.__contains__, "the code of a currency, such as EUR or GBX"),
    "country": (COUNTRIES.__contains__, "a country's name or code, such as FR"),
    "isin": (lambda code: code.isalnum() and isin.is_valid(code), "a valid ISIN"),
    "mic": (re.compile("[A-Z0-9]{4}").fullmatch, "a MIC, such as XPAR"),
}


def file_of(kind: str, label: str, rows: list[dict[str, Any]]) -> DataFile:
    """Turn entered rows into a file. It is loaded even if it has been before, since it may undo a later batch."""
    stated = [{name: value for name, value in row.items() if value not in (None, "")} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in stated for name in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(stated)
    return DataFile(f"{kind}-{label}.csv", kind, text.getvalue().encode(), Options(decimal="."), again=True)


def enter_action(*, action: Action, reason: str, actor: User, now: datetime) -> Batch:
    """Store an action. It replaces any with the same ex-date, security and type.

    Only an operator may call it. Refuses what `file_of_action` refuses, and an empty reason.
    """
    return _enter(file_of_action(action), reason, actor, now)


def file_of_action(action: Action) -> DataFile:
    """Turn an action into a file. Refuses invalid terms, an unknown security, and what needs a decision."""
    if fault := fault_in(action):
        raise FaultyTerm(*fault)
    for field, security in {"id": action.id, "other_id": action.other_id}.items():
        if security and not Security.objects.filter(code=security).exists():
            raise Invalid(field, f"{security} is not among the securities.")
    live_from = max(Family.objects.values_list("live_from", flat=True), default=date.max)
    if action.type in DISCRETIONARY and action.ex_date >= live_from and not action.cancelled:
        raise Invalid("type", "On a live day this needs a decision: propose it from the family's page.")
    label = "cancelled" if action.cancelled else "entered"
    return file_of("actions", label, [asdict(action) | {"treatment": None}])


def cancel_action(*, entered: CorporateAction, reason: str, actor: User, now: datetime) -> Batch:
    """Cancel a stored action. Only an operator may call it. Refuses one that is already cancelled."""
    if entered.cancelled:
        raise Invalid("", "It has been cancelled already.")
    return enter_action(action=replace(entered.action, cancelled=True), reason=reason, actor=actor, now=now)


def enter_security(*, code: str, terms: dict[str, Any], is_new: bool, reason: str, actor: User, now: datetime) -> Batch:
    """Store a new security, or a known one's details. `terms` has the other columns of the securities file.

    Only an operator may call it. Refuses a new id that is taken, an invalid code, an ISIN that another security has on
    the same exchange, and an emptied detail, since an empty cell changes nothing.
    """
    stored = Security.objects.filter(**{"code__iexact" if is_new else "code": code}).first()
    if is_new == bool(stored):
        raise Invalid("id", f"{stored} has that id already." if stored else f"{code} is not among the securities.")
    spellings = {"currency": currency_code, "country": country_code}  # as in a file, so GBp is pence
    terms = terms | {name: spellings.get(name, str.upper)(terms[name]) for name in _CODES if name in terms}
    for name, value in terms.items():
        was = getattr(stored, name, "")
        if was and value == "":
            raise Invalid(name, f"This is {was}, which can be replaced but not removed.")
        if name in _CODES and value not in ("", was) and not _CODES[name][0](value):
            raise Invalid(name, f"{value} is not {_CODES[name][1]}.")
    if stored and all(getattr(stored, name) == value for name, value in terms.items()):
        raise Invalid("", "Nothing has been changed.")
    twins = Security.objects.filter(isin=terms.get("isin"), mic=terms.get("mic", "")).exclude(code=code)
    if terms.get("isin") not in (None, "", getattr(stored, "isin", "")) and (twin := twins.first()):
        raise Invalid("isin", f"{twin} has this ISIN, on the same exchange.")
    return _enter(file_of("securities", "entered", [{"id": code, **terms}]), reason, actor, now)


def enter_shares(
    *,
    security: Security,
    day: date,
    shares: float | None,
    free_float: float | None,
    reason: str,
    actor: User,
    now: datetime,
) -> Batch:
    """Store a company's shares in issue, its free float or both, as facts from `day` on.

    Only an operator may call it. Refuses an entry with neither, and shares that are not above zero.
    """
    if shares is None and free_float is None:
        raise Invalid("", "Give the shares, the free float or both.")
    if shares is not None and not shares > 0:
        raise Invalid("shares", "The number of shares must be above zero.")
    row = {"date": day, "id": security.code, "shares": shares, "free_float": free_float}
    return _enter(file_of("facts", "entered", [row]), reason, actor, now)


def enter_closure(*, mic: str, day: date, is_open: bool = False, reason: str, actor: User, now: datetime) -> Batch:
    """Store that an exchange is closed, or open, on a day.

    Only an operator may call it. Refuses an unknown exchange.
    """
    if not is_known_calendar(mic):
        raise Invalid("mic", f"{mic} is not an exchange whose calendar the portal has.")
    row = {"date": day, "mic": mic, "open": str(is_open).lower(), "reason": " ".join(reason.split())}
    return _enter(file_of("closures", "entered", [row]), reason, actor, now)


def enter_holidays(*, mic: str, holidays: dict[date, str], reason: str, actor: User, now: datetime) -> Batch:
    """Extend an exchange's calendar by a year, by storing that year's holidays with their names as closures.

    Only an operator may call it. Refuses an unknown exchange, a calendar that does not end, and days of another year.
    """
    if not is_known_calendar(mic):
        raise Invalid("mic", f"{mic} is not an exchange whose calendar the portal has.")
    if (last := calendars().last_day(mic)) == LAST_DAY:
        raise Invalid("mic", f"The calendar of {mic} already runs to {last}. For a single day, enter a closure.")
    if {day.year for day in holidays} != {last.year + 1}:
        raise Invalid(
            "holidays", f"The calendar of {mic} ends on {last}, so give the holidays of {last.year + 1} only."
        )
    rows = [{"date": day, "mic": mic, "open": "false", "reason": name} for day, name in sorted(holidays.items())]
    return _enter(file_of("closures", f"{mic}-{last.year + 1}", rows), reason, actor, now)


def enter_close(*, security: Security, day: date, close: float, reason: str, actor: User, now: datetime) -> Batch:
    """Store one close.

    Only an operator may call it. Refuses a close that is not above zero, one for a future day, and one that is holding
    a run, which needs an override.
    """
    if not close > 0:
        raise Invalid("close", "A close must be above zero.")
    if (day - now.date()).days > 1:
        raise Invalid("day", f"{day} has not come yet.")
    for run in Run.objects.filter(first_day=day).exclude(status=Run.Status.PUBLISHED):
        if any(("close", security.code) in overridable(finding) for finding in open_findings(run)):
            raise Invalid("day", f"This close holds the run of {run}: override it there, with a second person.")
    row = {"date": day, "id": security.code, "close": close}
    return _enter(file_of("prices", "entered", [row]), reason, actor, now)


def cancel_close(*, security: Security, day: date, reason: str, actor: User, now: datetime) -> Batch:
    """Cancel a stored close, so that the last price is carried. A file cannot do this, since empty closes are skipped.

    Only an operator may call it. Refuses a day without a close.
    """
    stored = StoredTables(since=day, until=day)["prices"]
    if not stored["close"][stored["id"] == security.code].count():
        raise Invalid("day", f"{security.code} has no close on {day}.")
    file = file_of("prices", "cancelled", [{"date": day, "id": security.code, "close": "cancelled"}])
    table = TABLES["prices"].complete(pd.DataFrame({"date": [pd.Timestamp(day)], "id": [security.code]}))
    reading = Reading(file.name, "prices", table, notes=[f"It cancels the close of {security.code} on {day}."])
    return _enter(replace(file, reading=reading), reason, actor, now)


@transaction.atomic
def _enter(file: DataFile, reason: str, actor: User, now: datetime) -> Batch:
    if not reason.strip():
        raise Invalid("reason", "Give your reason, or your source: it goes on record.")
    batch = load_files(files=[file], source=Batch.Source.FORM, actor=actor, now=now)[0].batch
    audit.record("batch.entered", batch, actor=actor, now=now, reason=reason)
    return batch
