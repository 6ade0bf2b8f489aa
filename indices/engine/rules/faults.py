"""Says in our own words what is wrong with a rulebook file. No text of the validation library reaches a user."""

from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_SENTENCES = {
    "missing": "is missing",
    "greater_than": "must be above {gt}",
    "greater_than_equal": "must be {ge} or more",
    "less_than": "must be below {lt}",
    "less_than_equal": "must be {le} or less",
    "multiple_of": "must be a multiple of {multiple_of}",
    "finite_number": "must be a finite number",
    "literal_error": "must be {expected}",
    "string_too_short": "must not be empty",
    "string_too_long": "may have {max_length} characters at most",
    "too_short": "must list at least {min_length}",
    "too_long": "may list {max_length} at most",
    "union_tag_invalid": "has the {discriminator} {tag!r}, which must be one of {expected_tags}",
    "union_tag_not_found": "needs a {discriminator}",
    "int_type": "must be a whole number, without quotation marks",
    "float_type": "must be a number, without quotation marks",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotation marks",
    "date_type": "must be a date such as 2025-03-10, without quotation marks",
    "time_type": "must be a time such as 18:00:00, without quotation marks",
    "list_type": "must be a list",
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "must be a table"),
}
_CURRENCY = "must be a currency code of three capitals, such as EUR"
_NAME = "may have only letters, digits, dashes, underscores and full stops, and must begin with a letter or a digit"


def faults_in(error: ValidationError, document: dict[str, Any]) -> list[tuple[str, str]]:
    """Return each faulty key as the file spells it, with the end of a sentence about it."""
    found = [(_key(each["loc"], document, each["type"] == "missing"), each) for each in error.errors()]
    missing = [key for key, each in found if each["type"] == "missing"]
    faults: dict[str, str] = {}
    for key, each in found:
        message, given = _sentence(each), each["input"]
        if each["type"] == "extra_forbidden":
            meant = get_close_matches(key, missing, 1, 0.8)
            message = "is not a known key" + (f" (did you mean {meant[0]}?)" if meant else "")
        elif not isinstance(given, dict | list):
            message = f"= {given!r:.80} {message}" if isinstance(given, str) else f"= {given} {message}"
        faults.setdefault(key, message)
    return sorted(faults.items(), key=lambda fault: fault[1] == "is missing")


def _sentence(fault: ErrorDetails) -> str:
    terms = fault.get("ctx", {})
    if fault["type"] == "value_error":
        return str(terms["error"])
    if fault["type"] == "string_pattern_mismatch":
        return _CURRENCY if "{3}" in terms["pattern"] else _NAME
    plain = {name: f"{value:.12g}" if isinstance(value, float) else value for name, value in terms.items()}
    plain["discriminator"] = terms.get("discriminator", "").strip("'")
    return _SENTENCES.get(fault["type"], "is not a value that this key takes").format(**plain)


def _key(location: tuple[int | str, ...], document: Any, missing: bool) -> str:
    """Return the key as the file spells it, without the union names that pydantic puts in between."""
    key = ""
    for position, step in enumerate(location, 1):
        if isinstance(document, list) and isinstance(step, int):
            key, document = f"{key}[{step + 1}]", document[step]
        elif isinstance(document, dict) and (step in document or (missing and position == len(location))):
            key, document = f"{key}.{step}", document.get(step)
    return key.lstrip(".")
