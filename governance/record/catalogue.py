"""Checks the rows that describe a family and its indices to clients against its sealed rulebook versions."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from governance.record import audit
from indices.engine.errors import Refusal
from indices.models import Family, RulebookVersion
from indices.rulings import catalogue_entries


def misdescribed(family: Family) -> Iterator[str]:
    """Yield a sentence for each field of the family or of an index that the record does not give."""
    try:
        if list(_differences(family.pk)):  # look again, since a new version may have come into force meanwhile
            yield from _differences(family.pk)
    except (Refusal, LookupError, TypeError, ValueError) as error:
        yield f"The catalogue of {family.code} cannot be checked against its rulebook: {error}"


def wrongly_discarded() -> Iterator[str]:
    """Yield a sentence for each family that is marked as discarded without the trail's word, or in spite of levels."""
    for family in Family._base_manager.exclude(discarded_at=None):
        if family.runs.published().exists() or not audit.history_of(family).filter(code="family.discarded").exists():
            yield f"{family} is marked as discarded, but the record does not allow that."


def _differences(family_id: int) -> Iterator[str]:
    family = Family.objects.get(pk=family_id)
    for event in audit.history_of(family).filter(code="family.adopted"):
        if (live_from := json.loads(event.after)["live_from"]) != str(family.live_from):
            yield f"{family} is live from {family.live_from}, but was adopted as live from {live_from}."
    name, expected = _listed(family)
    if family.name != name:
        yield f"The family {family.code} is named “{family.name}”, but its rulebook says “{name}”."
    for index in map(vars, family.indices.all()):
        if (entry := expected.pop(index["code"], None)) is None:
            yield f"The index {index['code']} is in no rulebook of {family}."
        for field, value in (entry or {}).items():
            if index[field] != value:
                yield f"The index {index['code']} has “{index[field]}” as its {field}, but the record gives “{value}”."
    for code in expected:
        yield f"The index {code} is missing from the catalogue of {family}."


def _listed(family: Family) -> tuple[str, dict[str, dict[str, Any]]]:
    """Go through the versions as they were listed: those that founded the family, then each that a run changed to."""
    versions = RulebookVersion.objects.filter(family=family).order_by("effective", "pk").in_bulk()
    founding = versions[min(versions)].authority  # the adoption, or the proposal that launched the family
    listings = [(each, family.live_from) for each in versions.values() if each.authority == founding]
    used = family.runs.published().order_by("day", "revision").values_list("version", flat=True)
    listings += [(versions[key], versions[key].effective) for key, _ in groupby(used)][1:]
    entries: dict[str, dict[str, Any]] = {}
    for version, live_from in listings:
        for code, entry in catalogue_entries(version.rulebook, live_from).items():
            entries[code] = entry | {"live_from": entries.get(code, entry)["live_from"]}
    return listings[-1][0].rulebook.name, entries
