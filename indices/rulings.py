"""Stores rulings, which tell the engine what to follow, and reads them back. `governance` decides who may."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.fields.json import KT

from indices.engine.errors import RulebookError
from indices.engine.market.actions import Action
from indices.engine.market.compositions import Composition, stated
from indices.engine.market.decisions import ActionKey, Decisions
from indices.engine.rules.definitions import BasketIndex
from indices.engine.rules.rulebook import Rulebook, parse_rulebook
from indices.locks import advisory_lock
from indices.models import Family, Index, Ruling
from indices.models.market_data import ACTION
from indices.prepared import prepared

Kind = Ruling.Kind


@dataclass(frozen=True)
class PendingChange:
    """A ruling that has not been stored yet."""

    kind: str
    subject: str
    effective: date
    content: dict[str, Any]


def version_change(text: str) -> PendingChange:
    rules = parse_rulebook(text)
    return PendingChange(Kind.VERSION, rules.version, rules.effective_from, {"text": text})


def composition_change(composition: Composition) -> PendingChange:
    figures = zip(composition.ids, composition.shares, composition.weights, composition.free_floats, strict=True)
    constituents = [
        {"id": security, "shares": stated(shares), "weight": stated(weight), "free_float": stated(free_float)}
        for security, shares, weight, free_float in figures
    ]
    content = {"fixing": composition.fixing.isoformat(), "members": constituents}
    return PendingChange(Kind.COMPOSITION, composition.basket, composition.effective, content)


def actions_change(kind: str, subject: str, actions: list[Action]) -> PendingChange:
    content = {"actions": [ACTION.dump_python(action, mode="json", exclude_none=True) for action in actions]}
    return PendingChange(kind, subject, max(action.ex_date for action in actions), content)


def official_change(code: str, levels: dict[date, Decimal], source: str) -> PendingChange:
    content = {"source": source, "levels": [[day.isoformat(), f"{level:f}"] for day, level in sorted(levels.items())]}
    return PendingChange(Kind.OFFICIAL, code, max(levels), content)


def official_sources(family: Family) -> dict[str, tuple[date, str]]:
    """Return the last day and the source of the official levels of each index that has any."""
    rulings = family.rulings.standing().filter(kind=Kind.OFFICIAL).order_by("pk")
    return {
        code: (last, source)
        for code, last, source in rulings.values_list("subject", "effective", KT("content__source"))
    }


def composition_in(ruling: Ruling | PendingChange) -> Composition:
    constituents = ruling.content["members"]
    shares, weights, free_floats = (
        np.array([constituent[name] for constituent in constituents], float)
        for name in ("shares", "weight", "free_float")
    )
    fixing, ids = date.fromisoformat(ruling.content["fixing"]), [constituent["id"] for constituent in constituents]
    return Composition(ruling.subject, ruling.effective, fixing, ids, shares, weights, free_floats)


def actions_in(ruling: Ruling | PendingChange) -> list[Action]:
    return [ACTION.validate_python(terms) for terms in ruling.content["actions"]]


def lock(family: Family) -> None:
    """Take the family's lock. Rulings and publications both take it, so a run knows exactly which rulings it saw."""
    advisory_lock(f"family {family.code}")


@transaction.atomic
def store_rulings(*, family: Family, changes: Iterable[PendingChange], authority: str, now: datetime) -> list[Ruling]:
    """Store each change as a ruling. Refuses a version that cannot follow the family's others."""
    lock(family)
    rulings = [
        Ruling.objects.create(family=family, authority=authority, enacted_at=now, **vars(order)) for order in changes
    ]
    if any(ruling.kind == Kind.VERSION for ruling in rulings):
        family.rules()  # refuses a version that cannot follow the others
    return rulings


@transaction.atomic
def revoke(*, ruling: Ruling, authority: str, now: datetime) -> Ruling:
    """Store a ruling that cancels another from now on."""
    lock(ruling.family)
    return Ruling.objects.create(
        family=ruling.family,
        kind=Kind.REVOCATION,
        subject=ruling.subject,
        effective=ruling.effective,
        content={},
        revokes=ruling,
        authority=authority,
        enacted_at=now,
    )


def last_ruling(family: Family) -> int:
    return next((ruling.pk for ruling in _newest_ruling(family.pk)), 0)


@prepared
def _newest_ruling(family: int) -> QuerySet[Ruling]:
    return Ruling.objects.filter(family=family).only("pk").order_by("-pk")[:1]


def decisions_of(
    family: Family, last: int | None = None, since: date = date.min, compositions_since: date = date.min
) -> Decisions:
    """Return what stood after ruling `last`, without the compositions and updates from before `since`.

    `compositions_since` leaves out earlier compositions alone.
    """
    lasting, passing = [Kind.ACTION, Kind.TERMINATION], [Kind.COMPOSITION, Kind.UPDATE, Kind.OFFICIAL]
    needed = Q(kind__in=lasting) | Q(kind__in=passing, effective__gte=since)
    needed &= ~Q(kind=Kind.COMPOSITION, effective__lt=compositions_since)
    rows = family.rulings.standing(last).filter(needed).order_by("pk")
    changes = (PendingChange(*row) for row in rows.values_list("kind", "subject", "effective", "content"))
    return decisions_from(changes, family.live_from)


def decisions_from(rulings: Iterable[Ruling | PendingChange], live_from: date) -> Decisions:
    """Collect rulings into the engine's decisions. A later ruling on the same subject wins."""
    compositions, terminations, official = {}, {}, {}
    actions: dict[object, Action] = {}
    market_rows: dict[ActionKey, list[Action]] = {}
    for ruling in rulings:
        if ruling.kind == Kind.COMPOSITION:
            compositions[ruling.effective, ruling.subject] = composition_in(ruling)
        elif ruling.kind == Kind.TERMINATION:
            terminations[ruling.subject] = ruling.effective
        elif ruling.kind == Kind.OFFICIAL:
            official[ruling.subject] = {
                date.fromisoformat(day): Decimal(level) for day, level in ruling.content["levels"]
            }
        elif ruling.kind in (Kind.ACTION, Kind.UPDATE):
            actions |= {action.key: action for action in actions_in(ruling)}
            if ruling.kind == Kind.ACTION:
                rows = [ACTION.validate_python(terms) for terms in ruling.content.get("market", ())]
                market_rows |= {action.key: rows for action in actions_in(ruling)}
    followed = {key: rows for key, rows in market_rows.items() if rows}
    return Decisions(
        [compositions[key] for key in sorted(compositions)],
        [*actions.values()],
        terminations,
        live_from,
        followed,
        official,
    )


def check_codes(rules: Rulebook) -> None:
    """Refuse an index code that another family uses, since clients ask for levels by code alone."""
    others = Index.objects.exclude(family__code=rules.family).filter(code__in=[index.code for index in rules.indices])
    if taken := others.select_related("family").first():
        raise RulebookError(f"The code {taken.code} already names an index of the family {taken.family.code}.")


def catalogue_entries(rules: Rulebook, live_from: date) -> dict[str, dict[str, Any]]:
    """Return the fields of each index's row, by its code. `live_from` counts only for an index that is new."""
    entries = {}
    for index in rules.indices:
        root = rules.chain(index.code)[-1]
        assert isinstance(root, BasketIndex)
        entries[index.code] = {
            "name": index.name or f"{rules.name} {Index.Type(index.type).label} ({root.currency})",
            "type": index.type,
            "currency": root.currency,
            "basket": rules.basket(root.basket).name,
            "underlying": getattr(index, "underlying", ""),
            **{name: getattr(index, name) for name in ("base_date", "base_value", "isin", "ric", "bloomberg")},
            "live_from": max(live_from, index.launch_date or live_from),
        }
    return entries


def list_indices(*, family: Family, rules: Rulebook, live_from: date) -> None:
    """Update the catalogue of indices from a version. Indices that it launches are live from `live_from`."""
    check_codes(rules)
    for code, entry in catalogue_entries(rules, live_from).items():
        fields = {name: value for name, value in entry.items() if name != "live_from"}
        Index.objects.update_or_create(family=family, code=code, defaults=fields, create_defaults=entry)
    Family.objects.filter(pk=family.pk).update(name=rules.name)
