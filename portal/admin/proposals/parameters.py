"""The usual parameters of a rulebook as form fields, and how a changed field is written back to the TOML."""

from collections.abc import Collection, Iterator, MutableMapping
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any, Literal, get_args, get_origin

from django import forms
from pydantic import BaseModel

from governance.wording.rules import GLOSSARY, SCREENS, entry_of, parameter_in_words, reads_as_percentage
from indices.engine.rules.baskets import Basket
from indices.engine.rules.definitions import SubIndex
from portal.admin.proposals.thresholds import ThresholdField, shares_in
from portal.templatetags.portal import in_words

_NAMING_KEYS = ("code", "name", "fact")


@dataclass(frozen=True)
class Among:
    """One table in a list of tables. It is found by name, since an edit of the TOML may shift its position."""

    name: str


@dataclass(frozen=True)
class Parameter:
    path: tuple[str | Among, ...]
    value: Any
    choices: tuple[str, ...]
    clause: str
    is_share: bool = False  # whether it is the limit of a screen on a fraction

    @property
    def key(self) -> str:
        return "".join(f"[{step.name}]" if isinstance(step, Among) else f".{step}" for step in self.path).lstrip(".")

    @property
    def entry(self) -> str:
        return entry_of(self.key)

    @property
    def is_percentage(self) -> bool:
        return isinstance(self.value, float) and reads_as_percentage(self.key)

    def field(self) -> forms.Field:
        hint = f"{GLOSSARY[self.entry][1]} {f'Clause {self.clause}.' if self.clause else ''}".strip()
        label = parameter_in_words(self.key) + (", in %" if self.is_percentage else "")
        options: dict[str, Any] = {"label": label, "help_text": hint, "initial": self.value}
        match self.value:
            case str() if self.choices:
                return forms.ChoiceField(choices=[(each, in_words(each)) for each in self.choices], **options)
            case float() if self.entry.startswith(SCREENS):
                return ThresholdField(is_share=self.is_share, **options)
            case bool():
                return forms.BooleanField(required=False, **options)
            case int():
                return forms.IntegerField(**options)
            case float():
                return forms.DecimalField(max_digits=40, **options | {"initial": self.to_field(self.value)})
            case date():
                return forms.DateField(**options)
            case time():
                return forms.TimeField(widget=forms.TimeInput({"type": "time", "step": 1}), **options)
        return forms.CharField(required=False, strip=False, **options)

    def to_field(self, value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return Decimal(f"{(Decimal(repr(value)) * (100 if self.is_percentage else 1)).normalize():f}")

    def from_field(self, cleaned: Any) -> Any:
        return float(cleaned / (100 if self.is_percentage else 1)) if isinstance(cleaned, Decimal) else cleaned

    def place_in(self, document: MutableMapping[str, Any]) -> tuple[MutableMapping[str, Any], str]:
        """Return its table, created if need be, and its key as errors name it. Raises LookupError if it is gone."""
        table: Any = document
        key = ""
        for step in self.path[:-1]:
            if isinstance(step, Among):
                names = [_name_of(each) for each in table] if isinstance(table, list) else []
                if step.name not in names:
                    raise LookupError(step.name)
                table, key = table[names.index(step.name)], f"{key}[{names.index(step.name) + 1}]"
            elif isinstance(table, dict):
                if step not in table:
                    table[step] = {}
                table, key = table[step], f"{key}.{step}"
        if not isinstance(table, dict):
            raise LookupError(key)
        return table, f"{key}.{self.path[-1]}".lstrip(".")


def usual_parameters(rules: BaseModel) -> list[Parameter]:
    return [each for each in _parameters(rules, (), "") if each.entry in GLOSSARY]


def _parameters(
    part: BaseModel, path: tuple[str | Among, ...], clause: str, shares: Collection[str] = ()
) -> Iterator[Parameter]:
    shares = shares_in(part) if isinstance(part, Basket) else shares
    clause = getattr(part, "clause", "") or clause
    for name, field in type(part).model_fields.items():
        value, here = getattr(part, name), (*path, field.alias or name)
        if isinstance(value, BaseModel):
            yield from _parameters(value, here, clause)
        elif isinstance(value, list):
            names = [_name_of(dict(each)) if isinstance(each, BaseModel) else None for each in value]
            for label, each in zip(names, value, strict=True):
                # A sub-index has no table of its own in the file.
                if label and names.count(label) == 1 and not isinstance(each, SubIndex):
                    yield from _parameters(each, (*here, Among(label)), clause, shares)
        elif value is not None:
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            yield Parameter(here, value, choices, clause, getattr(part, "fact", None) in shares)


def _name_of(table: object) -> str | None:
    return next(filter(None, map(table.get, _NAMING_KEYS)), None) if isinstance(table, dict) else None
