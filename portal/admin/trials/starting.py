"""How an adoption or a new index begins: as a trial of a template, of a shipped family, or of a file."""

import tomllib
from itertools import count
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.shortcuts import redirect

from governance.errors import Invalid
from governance.models import Trial
from governance.trials.editing import open_trials, start_trial
from indices.engine.calendars import add_months
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import MAX_CHARACTERS, parse_rulebook
from indices.models import Family, Index
from indices.rulebooks import decode_rulebook, examples, rulebook_texts, shipped_families
from indices.store.blocks import calendars
from portal.admin.proposals.composition_file import compositions_field, compositions_in
from portal.admin.steps import Step
from portal.admin.trials.loaded import Loaded, loaded
from portal.admin.trials.toml_text import Table, rewritten, tables_in

COPY = "copy-of-"


class SeveralFiles(forms.FileField):
    class Input(forms.FileInput):
        allow_multiple_selected = True

    widget = Input

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        return [forms.FileField().clean(file) for file in data or []]


def announced_on_field() -> forms.DateField:
    hint = "Only if the file has a composition that is still to take effect. It then carries over."
    return forms.DateField(label="Announced by the previous administrator on", required=False, help_text=hint)


class Adopt(Step):
    route = "adopt"
    label, submit, done = "Design or adopt a family", "Start a trial", "The trial has begun. Only staff see it."
    explanation = (
        "It begins as a trial that only staff see. You can change it, backtest it and discard it, "
        "and nothing counts until it goes live. It helps to load the market data first."
    )
    template = "admin/trials/start.html"
    shipped = forms.ChoiceField(label="Start from", widget=forms.RadioSelect, required=False, initial="")
    rulebooks = SeveralFiles(label="Your own rulebook", required=False, help_text="One TOML file for each version.")
    compositions = compositions_field("Past compositions, if the rulebook does not select the constituents")
    announced_on = announced_on_field()

    def prepare(self) -> None:
        rules = {name: parse_rulebook(rulebook_texts(name)[-1][1]) for name in [*examples(), *shipped_families()]}
        running = set(Family.objects.values_list("code", flat=True))
        groups = {
            "A template": {name: f"{rules[name].name}. {rules[name].description}" for name in examples()},
            "A copy of a shipped family, to change": {
                COPY + name: f"Like {rules[name].name}" for name in shipped_families()
            },
            "A shipped family as it is": {name: rules[name].name for name in shipped_families() if name not in running},
            "A file": {"": "My own rulebook, below"},
        }
        self.fields["shipped"].choices = {title: group for title, group in groups.items() if group}  # type: ignore[attr-defined]
        self.folded["Compositions"] = ["compositions", "announced_on"]

    def perform(self) -> Trial | HttpResponse:
        source, files = self.cleaned_data["shipped"], self.cleaned_data["rulebooks"]
        if bool(source) == bool(files):
            raise Invalid("rulebooks", "Either choose where to start from or upload a rulebook.")
        texts = [(file.name, decode_rulebook(file.name, file.read(4 * MAX_CHARACTERS + 1))) for file in files]
        texts = texts or rulebook_texts(source.removeprefix(COPY))
        if is_design := bool(source) and source not in shipped_families():
            texts = [("The template", made_ones_own(texts[-1][1], loaded(), is_copy=source.startswith(COPY)))]
        trial = start_trial(
            texts=texts,
            compositions=compositions_in(self.cleaned_data["compositions"], "compositions"),
            announced_on=self.cleaned_data["announced_on"],
            run=not is_design,
            actor=self.actor,
            now=self.now,
        )
        return redirect("admin:governance_trial_edit", trial.pk) if is_design else trial


def made_ones_own(text: str, data: Loaded, *, is_copy: bool) -> str:
    """Return a rulebook with codes that are free, and with a base date from which the loaded data can run it."""
    document, rules = tomllib.loads(text), parse_rulebook(text)
    start = min(index.base_date for index in rules.indices)
    if data.first and data.last:
        wanted = add_months(data.first, max(basket.lookback_months for basket in rules.baskets))
        named = (day for fact, day in data.facts_from.items() if fact == "shares" or f'"{fact}"' in text)
        wanted = max([wanted, *named])
        start = wanted if wanted < data.last else data.first
    together = rules.model_copy(
        update={"indices": [each.model_copy(update={"base_date": start}) for each in rules.indices]}
    )
    rebased = engine.Family([together]).rebased(calendars(), start)
    document |= {"version": "1", "effective_from": rebased.base_date}
    for index, moved in zip(document["index"], rebased.versions[0].indices, strict=False):
        index["base_date"] = moved.base_date
        for key in ("name", "launch_date", "isin", "ric", "bloomberg"):
            index.pop(key, None)
    for key in ("description", "applies_to_history"):  # clients would read the description of rules that have changed
        document.pop(key, None)
    if is_copy:
        document["name"] = f"Like {rules.name}"[:200]
    else:
        _fit_to(document, data)
    _give_free_codes(document, "MY-" * is_copy)
    return rewritten(text, document)


def _fit_to(document: Table, data: Loaded) -> None:
    for _, table, _ in list(tables_in(document)):
        if isinstance(table, dict) and "currency" in table:
            table["currency"] = data.currency
        if isinstance(table, dict) and "values" in table:
            table["values"] = data.labels.get(table["by"], table["values"])


def _give_free_codes(document: Table, prefix: str) -> None:
    trials = [trial.rulebook for trial in open_trials()]
    taken = {*Family.objects.values_list("code", flat=True), *Index.objects.values_list("code", flat=True)}
    taken |= {code for rules in trials for code in (rules.family, *(index.code for index in rules.indices))}
    taken = {code.casefold() for code in taken}
    family = f"my-{document['family'].removeprefix('example-')}"
    own = [family, *(prefix + index["code"] for index in document["index"])]
    suffixes = (f"-{number}" * (number > 1) for number in count(1))
    suffix = next(each for each in suffixes if not any((code + each).casefold() in taken for code in own))
    document["family"], document["name"] = family + suffix, document["name"] + suffix.replace("-", " ")
    for table in [*document["index"], *document.get("sub_index", [])]:
        table |= {key: prefix + table[key] + suffix for key in ("code", "underlying", "parent") if key in table}
