"""What one version of a rulebook changes in another, clause by clause."""

import json
from typing import Any, NamedTuple

from indices.engine.rules.rulebook import Rulebook


class Difference(NamedTuple):
    clause: str
    parameter: str
    before: str
    after: str


def differences(old: Rulebook, new: Rulebook) -> list[Difference]:
    """Return the parameters that differ. A comment, or a default that is written out, is no difference."""
    before, after = parameters(old), parameters(new)
    found = []
    for key in before | after:
        (old_clause, was), (new_clause, becomes) = before.get(key, ("", None)), after.get(key, ("", None))
        if was != becomes and key not in ("version", "effective_from"):
            found.append(Difference(new_clause or old_clause, key, *_in_words(was, becomes)))
    return found


def parameters(rules: Rulebook) -> dict[str, tuple[str, Any]]:
    """Return each value by its dotted key, with the nearest clause that is cited around it."""
    found: dict[str, tuple[str, Any]] = {}

    def walk(value: Any, key: str, clause: str) -> None:
        if isinstance(value, dict):
            cited = value.get("clauses", {}) if key == "treatment" else {}
            for name, inner in value.items():
                if inner is not cited:
                    walk(inner, f"{key}.{name}".lstrip("."), cited.get(name) or value.get("clause") or clause)
        elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
            for label, each in zip(_labels(value), value, strict=True):
                walk(each, f"{key}[{label}]", clause)
        elif value not in (None, "", []):
            found[key] = clause, value

    walk(rules.model_dump(mode="json", by_alias=True), "", "")
    return found


def _labels(tables: list[dict[str, Any]]) -> list[str]:
    """Label each table of a list by its code, name or fact, so that inserting one does not shift the others."""
    labels: list[str] = []
    for each in tables:
        label = each.get("code") or each.get("name") or each.get("fact") or "rule"
        count = sum(earlier.split(" #")[0] == label for earlier in labels)
        labels.append(f"{label} #{count + 1}" if count else label)
    return labels


def _in_words(before: Any, after: Any) -> tuple[str, str]:
    if isinstance(before, list) and isinstance(after, list) and len(before) > 6 and set(before) != set(after):
        gone, new = [each for each in before if each not in after], [each for each in after if each not in before]
        return (f"also {_text(gone)}" if gone else "as after, without those"), (
            f"also {_text(new)}" if new else "as before, without those"
        )
    return _text(before), _text(after)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "not set" if value is None else value if isinstance(value, str) else json.dumps(value)
