"""The form in which a rulebook is built. Only what is changed in it is written to the file."""

import re
import tomllib
from collections.abc import Iterator
from copy import copy
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.core.exceptions import NON_FIELD_ERRORS
from django.utils.text import capfirst

from governance.errors import Invalid
from governance.models import Trial
from governance.trials.editing import Overtaken, edit_trial
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import InvalidRulebook, parse_rulebook
from portal.admin.steps import Step
from portal.admin.trials.layout import BY_RULE, USUAL_MEASURES, Layout
from portal.admin.trials.loaded import loaded
from portal.admin.trials.rows import Row, When
from portal.admin.trials.toml_text import Table, found_at, made_at, remove, rewritten, tables_in

_EMPTY: tuple[object, ...] = (None, "", [])


class OnATrial(Step):
    """A step that acts only on the trial as the user saw it."""

    edition = forms.IntegerField(widget=forms.HiddenInput)

    @classmethod
    def offered(cls, user: User, trial: Trial) -> bool:
        return trial.is_open

    @classmethod
    def as_read(cls, trial: Trial) -> dict[str, object]:
        return {"edition": trial.edition}

    def prepare(self) -> None:
        self.initial = self.as_read(self.subject) | dict(self.initial)


class Editing(OnATrial):
    """Saves the trial's rulebook. If someone else has saved it meanwhile, what was typed is kept for a second try."""

    submit, done = "Save and backtest", "The rulebook is saved."

    def prepare(self) -> None:
        self.initial = {"edition": self.subject.edition}

    def save(self, text: str) -> None:
        try:
            edit_trial(
                trial=self.subject, edition=self.cleaned_data["edition"], text=text, actor=self.actor, now=self.now
            )
        except Overtaken:
            self.data = copy(self.data)
            self.data["edition"] = self.subject.edition  # type: ignore[index]
            raise Invalid(
                NON_FIELD_ERRORS,
                "Someone has saved the trial since you opened it, so yours is not saved. Look at theirs in another "
                "tab. If you save again, your rulebook replaces it.",
            ) from None


class EditRulebook(Editing):
    route = "edit"
    label, template = "Edit the rulebook", "admin/trials/rulebook_form.html"
    opened = forms.CharField(widget=forms.HiddenInput)  # the file from which the fields were drawn

    def prepare(self) -> None:
        super().prepare()
        self.initial["opened"] = self.subject.text
        self.opened_text = self.data.get("opened", self.subject.text).replace("\r\n", "\n")
        self.data_at_hand = loaded()
        self.layout = Layout(tomllib.loads(self.opened_text), parse_rulebook(self.opened_text), self.data_at_hand)
        self.sections, self.tables = list(self.layout.sections()), list[tuple[Row, Table]]()
        self.document: Table = {}
        for row in (row for section in self.sections for row in section.rows):
            for key, cell in row.cells.items():
                cell.field.required = key == "base_date" and not row.path
                if row.values:
                    cell.field.initial = None if row.values.get(key) is None else cell.shown(row.values[key])
                self.fields[row.name_of(key)] = cell.field
            if row.removable:
                self.fields[row.name_of("remove")] = forms.BooleanField(label="Remove", required=False)

    def drawn(self) -> Iterator[dict[str, Any]]:
        """Yield each section with its rows and bound fields, for the template."""
        marked = {*self.errors, *self.changed_data} if self.is_bound else set()
        for section in self.sections:
            found = []
            for row in section.rows:
                cells = [(self[row.name_of(key)], _within(row, cell.when)) for key, cell in row.cells.items()]
                cells += [(self[row.name_of("remove")], None)] if row.removable else []
                found.append({"row": row, "cells": cells, "is_open": any(each.name in marked for each, _ in cells)})
            yield {"section": section, "rows": found, "is_open": any(each["is_open"] for each in found)}

    def perform(self) -> None:
        parse_rulebook(text := self.text())
        self.save(text)

    def text(self) -> str:
        """Return the file as the fields leave it. A field with an error changes nothing."""
        self.document = document = tomllib.loads(self.opened_text)
        rows = [row for section in self.sections if self._applies(section.when) for row in section.rows]
        typed = [(row, self._typed(row)) for row in rows]
        self._follow_codes([pair for pair in typed if pair[0].path[:1] in (("index",), ("sub_index",))])
        existing = {id(row): found_at(document, row.path) for row in rows}  # before any position shifts
        for row, values in typed:
            table = existing[id(row)]
            if self._is_used(row, values):
                if (terms := row.terms(values)) or not row.values:
                    table = made_at(document, row.path) if table is None else table
                    _write(table, terms)
                self.tables.append((row, {} if table is None else table))
            elif table is not None:
                remove(document, table)
        self._complete(document)
        return rewritten(self.opened_text, document)

    def _value(self, name: str) -> Any:
        return self.cleaned_data[name] if name in self.cleaned_data else self[name].initial

    def _applies(self, when: When | None) -> bool:
        return when is None or (self._value(when[0]) or "") in when[1]

    def _typed(self, row: Row) -> Table:
        typed: Table = {}
        for key, cell in row.cells.items():
            value = self._value(name := row.name_of(key))
            try:
                typed[key] = (
                    None if value in _EMPTY or not self._applies(_within(row, cell.when)) else cell.meant(value)
                )
            except forms.ValidationError as error:
                raise Invalid(name, error.messages[0]) from None
        return typed

    def _is_used(self, row: Row, values: Table) -> bool:
        if row.removable and self._value(row.name_of("remove")):
            return False
        if not row.optional or next(iter(values.values())) is not None:
            return True
        lead, *others = map(row.name_of, row.cells)
        if any(name in self.changed_data and self._value(name) not in _EMPTY for name in others):
            raise Invalid(lead, "Fill this in too, or empty the fields beside it.")
        return False

    def _follow_codes(self, typed: list[tuple[Row, Table]]) -> None:
        """Turn each choice of an index, which is its position in the form, into the code that it now has."""
        codes = {str(row.path[1]): values["code"] for row, values in typed if row.path[0] == "index"}
        for _, values in typed:
            for key in ("parent", "underlying"):
                if chosen := values.get(key):
                    values[key] = codes.get(chosen, chosen.removeprefix("="))

    def _complete(self, document: Table) -> None:
        """Add what follows from the fields, and take out what they have made pointless."""
        base_date = document.pop("base_date", self.layout.base_date)
        if base_date != self.layout.base_date:
            document["effective_from"] = base_date
        indices = document.get("index", [])
        for index in indices:
            own = index.get("base_date", base_date)
            index["base_date"] = base_date if own == self.layout.base_date else max(own, base_date)
        currency = next((index["currency"] for index in indices if "currency" in index), "EUR")
        for basket, before in zip(document["basket"], self.layout.document["basket"], strict=True):
            _complete_basket(basket, currency, known=_facts_named_in(before))
        if not document.get("schedule", {}).get("months") and not any(
            "weighting" in each for each in document["basket"]
        ):
            document.pop("schedule", None)
        for row, table in self.tables:
            name = row.name_of("base_date")
            if row.path and name in self.changed_data and (self._value(name) or base_date) < base_date:
                raise Invalid(name, f"This lies before the family's base date, {base_date}: move that instead.")
            if row.path[:1] == ("sub_index",) and row.cells:
                table.setdefault("code", table.get("parent", ""))
                if not table.setdefault("values", self.data_at_hand.labels.get(table["by"], [])):
                    raise Invalid(row.name_of("values"), "List the values, since the data has none so far.")

    def refuse(self, refusal: Refusal) -> None:
        if not isinstance(refusal, InvalidRulebook):
            return self.add_error(getattr(refusal, "field", "") or self._field_named_in(str(refusal)), str(refusal))
        keys = {id(table): key for key, table, _ in tables_in(self.document)}
        rows = {keys[id(table)]: row for row, table in self.tables if id(table) in keys}
        for key, fault in refusal.faults:
            table, _, last = re.sub(r"(?<=months|values)\[\d+\]$", "", key).rpartition(".")
            fault = re.sub(r"^= ('.*'|\S+) ", "", fault)
            if key and (row := rows.get(key)) and row.cells:
                self.add_error(row.name_of(row.cell_for("")), f"This {'rule ' * (not row.removable)}{fault}.")
            elif key and (row := rows.get(table)) and (last in row.cells or row.cell_for(last) == "value"):
                message = "Fill this in." if fault == "is missing" else f"This {fault}."
                self.add_error(row.name_of(row.cell_for(last)), message)
            elif key:
                self.add_error(self._first_field_under(key), f"In the rulebook file, {key} {fault}.")
            else:
                self.add_error(self._field_named_in(fault), f"{capfirst(fault)}.")
        return None

    def _first_field_under(self, key: str) -> str | None:
        """Return the first field of a table that the file lacks."""
        start = re.sub(r"\[(\d+)\]", lambda found: f".{int(found[1]) - 1}", key).replace(".", "-")
        return next((name for name in self.fields if name.startswith(f"{start}-")), None)

    def _field_named_in(self, message: str) -> str | None:
        """Return the last field of an index whose value a refusal quotes, such as a code that is taken."""
        names = [name for name in self.cleaned_data if re.fullmatch(r"index-\d+-(code|name|isin|ric|bloomberg)", name)]
        quoted = (name for name in reversed(names) if (value := self.cleaned_data[name]) and _quotes(message, value))
        return next(quoted, None)


def _quotes(message: str, value: str) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(value)}(?![\w-])", message))


def _within(row: Row, when: When | None) -> When | None:
    return when and (row.name_of(when[0]), when[1])


def _write(table: Table, terms: Table) -> None:
    for key, value in terms.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value


def _facts_named_in(basket: Table) -> set[str | None]:
    return {table.get(key) for _, table, _ in tables_in(basket) if isinstance(table, dict) for key in ("fact", "by")}


def _complete_basket(basket: Table, currency: str, known: set[str | None]) -> None:
    """Take out what its selection rules out, and define each usual measure that it did not name before."""
    if basket.get("selection") not in BY_RULE:
        _write(basket, dict.fromkeys(basket.keys() - {"name", "selection", "clause", "measures", "exact_text"}))
        return
    weighting = basket.get("weighting", {})
    if basket["selection"] != "ranked":
        basket.pop("ranking", None)
    if weighting.get("method") != "free_float_market_cap":
        weighting.pop("bands", None)
    named = _facts_named_in(basket) - known
    for name, (_, measure) in USUAL_MEASURES.items():
        if name in named and name not in loaded().numbers:
            usual = {key: value or currency for key, value in measure.items()}
            basket.setdefault("measures", {}).setdefault(name, usual)
