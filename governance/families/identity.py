"""An index is known by its code, its name and its identifiers, so no two indices may share any of them."""

from collections.abc import Iterator, Sequence

from indices.engine.errors import RulebookError
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family

_IDENTIFIERS = {"code": "code", "name": "name", "isin": "ISIN", "ric": "RIC", "bloomberg": "Bloomberg ticker"}


def check_identifiers(rules: Rulebook, earlier: Sequence[Rulebook] = ()) -> None:
    """Refuse an identifier that another index has in any version, past or announced, whatever its case or spacing.

    One that the same index already had in the family's `earlier` versions is not checked again.
    """
    others = [each.rulebook for family in Family.objects.exclude(code=rules.family) for each in family.versions()]
    owners = {key: (version.family, code) for version in [*others, *earlier] for key, code, _ in _identifiers(version)}
    kept = {(key, code) for version in earlier for key, code, _ in _identifiers(version)}
    for key, code, words in _identifiers(rules):
        family, owner = owners.setdefault(key, (rules.family, code))
        if (family, owner) != (rules.family, code) and (key, code) not in kept:
            raise RulebookError(f"The {words} already names an index of the family {family}: {owner}.")


def family_with_code(code: str) -> Family | None:
    """Return the family that has this code, whatever its case."""
    return Family.objects.filter(code__iexact=code).first()


def _identifiers(rules: Rulebook) -> Iterator[tuple[tuple[str, str], str, str]]:
    """Yield each identifier as a key to compare, with the code of its index and its description."""
    for index in rules.indices:
        for field, label in _IDENTIFIERS.items():
            if value := getattr(index, field):
                yield (field, "".join(value.casefold().split())), index.code, f"{label} {value}"
