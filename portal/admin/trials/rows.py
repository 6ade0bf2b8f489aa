"""The parts of the rulebook form. A row stands for one table of the file, and each of its cells for one key."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django import forms

from governance.errors import Invalid
from indices.engine.rules.conditions import COMPARISONS
from portal.admin.fields import as_percent
from portal.admin.proposals.proposing import date_field
from portal.admin.proposals.thresholds import threshold_from, threshold_in_words
from portal.admin.trials.toml_text import Path, Table
from portal.templatetags.portal import in_words

When = tuple[str, Collection[str]]  # the name of a field, and those of its values under which something applies


@dataclass
class Cell:
    field: forms.Field
    shown: Callable[[Any], Any] = lambda value: value  # from the file's value to the field's
    meant: Callable[[Any], Any] = lambda value: value  # and back
    when: When | None = None  # by another key of its row. If it does not apply, its key is taken out


@dataclass
class Row:
    path: Path
    cells: dict[str, Cell]
    values: Table  # as the file has them, with any defaults. Empty if the file has no such table yet
    title: str = ""
    sentence: str = ""  # for a rule that has no cells
    optional: bool = False  # it counts only if its first cell is filled in
    adds: str = ""  # the label that opens a spare row
    removable: bool = False

    def name_of(self, key: str) -> str:
        return "-".join(map(str, (*self.path, key)))

    def terms(self, typed: Table) -> Table:
        """Return the keys that these values of its cells change. None takes a key out."""
        return {key: value for key, value in typed.items() if value != self.values.get(key)}

    def cell_for(self, key: str) -> str:
        return key if key in self.cells else next(iter(self.cells), "remove")


@dataclass
class Section:
    title: str
    rows: list[Row]
    hint: str = ""
    folded: bool = False
    when: When | None = None  # if it does not apply, its rows are left alone


def text(label: str, hint: str = "", **options: Any) -> Cell:
    return Cell(forms.CharField(label=label, help_text=hint, **options))


def paragraph(label: str, hint: str) -> Cell:
    lines = forms.CharField(label=label, help_text=hint, strip=False, widget=forms.Textarea({"rows": 2}))
    return Cell(lines, meant=lambda typed: typed.replace("\r\n", "\n"))


def whole(label: str, hint: str = "", when: When | None = None, **options: Any) -> Cell:
    return Cell(forms.IntegerField(label=label, help_text=hint, **options), when=when)


def day(label: str, hint: str = "", **options: Any) -> Cell:
    return Cell(date_field(label, help_text=hint, **options))


def flag(label: str) -> Cell:
    return Cell(forms.BooleanField(label=label), meant=lambda ticked: ticked or None)


def number(label: str, **options: Any) -> Cell:
    figure = forms.DecimalField(label=label, max_digits=30, **options)
    return Cell(
        figure, lambda value: Decimal(f"{Decimal(str(value)).normalize():f}"), lambda value: threshold_from(str(value))
    )


def percent(label: str, when: When | None = None, **options: Any) -> Cell:
    figure = forms.DecimalField(label=f"{label}, in %", max_digits=20, min_value=0, max_value=100, **options)
    return Cell(figure, lambda share: Decimal(as_percent(share)), lambda value: float(value / 100), when)


def choice(
    label: str, choices: Iterable[str] | dict[str, str], hint: str = "", when: When | None = None, **options: Any
) -> Cell:
    labelled = choices if isinstance(choices, dict) else {each: in_words(each) or "–" for each in choices}
    return Cell(forms.ChoiceField(label=label, choices=labelled, help_text=hint, **options), when=when)


def listing(label: str, hint: str, split: Callable[[str], Any] | None = None, when: When | None = None) -> Cell:
    return Cell(forms.CharField(label=label, help_text=hint), joined, split or items_in, when)


def joined(items: Iterable[object]) -> str:
    words = list(map(str, items))
    return "; ".join(words) + ";" if any("," in each for each in words) else ", ".join(words)


def items_in(typed: str) -> list[str]:
    return [each.strip() for each in typed.split(";" if ";" in typed else ",") if each.strip()]


_LIMITS = {"at_least": "is at least", "above": "is above", "at_most": "is at most", "below": "is below"}
_TESTS = _LIMITS | {"one_of": "is one of", "none_of": "is none of", "true": "is true", "false": "is false"}


@dataclass
class ScreenRow(Row):
    """One fact with one comparison. Its cells are not keys of the file, since the comparison names the key."""

    shares: Collection[str] = field(default_factory=list)  # the facts that are fractions of a whole

    @classmethod
    def of(
        cls, path: Path, screen: Table, facts: dict[str, str], shares: Collection[str], **options: Any
    ) -> Row | None:
        """Return the row of a screen, or None if it is too intricate for one."""
        values, test = {}, next((each for each in COMPARISONS if each in screen), "")
        if screen:
            fact, limit = screen.get("fact", ""), screen.get(test)
            if isinstance(limit, bool):
                values = {"fact": fact, "test": str(limit).lower()}
            elif test in _LIMITS:
                values = {"fact": fact, "test": test, "value": threshold_in_words(screen[test], fact in shares)}
            elif isinstance(limit, list):
                values = {"fact": fact, "test": test, "value": joined(limit)}
            else:
                return None
        value = text("Value", widget=forms.TextInput({"placeholder": "15%, 500000000, or FR, DE"}))
        value.when = ("test", [*_LIMITS, "one_of", "none_of"])
        cells = {"fact": choice("Fact", facts), "test": choice("Test", _TESTS, initial="at_least"), "value": value}
        return cls(path, cells, values, optional=True, removable=bool(screen), shares=shares, **options)

    def terms(self, typed: Table) -> Table:
        if not super().terms(typed):
            return {}
        fact, test, value = typed["fact"], typed["test"] or "at_least", typed["value"]
        terms = {"fact": fact} | dict.fromkeys(COMPARISONS)
        if test in ("true", "false"):
            return terms | {"equals": test == "true"}
        try:
            if not value:
                raise forms.ValidationError("Give the value to compare with.")
            return terms | {test: threshold_from(value, fact in self.shares) if test in _LIMITS else items_in(value)}
        except forms.ValidationError as error:
            raise Invalid(self.name_of("value"), error.messages[0]) from None

    def cell_for(self, key: str) -> str:
        return "value" if key in COMPARISONS else "fact"
