"""The draft of a rulebook version: labelled fields for the usual parameters, and the TOML for the rest.

The form carries the text that it opened with. A field counts only if it differs from that text, and it is refused if
the TOML gives the same parameter yet another value. So neither can overrule the other unseen.
"""

from collections.abc import MutableMapping
from typing import Any, cast

import tomlkit
from django import forms
from django.utils.text import capfirst
from tomlkit.exceptions import TOMLKitError

from governance.errors import Invalid
from governance.models import Proposal
from governance.proposal_types.versions import version_content
from governance.trials.editing import try_draft
from governance.workflow.notice import Requirement, requirements_for
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import MAX_CHARACTERS, InvalidRulebook, Rulebook, parse_rulebook
from indices.models import RulebookVersion
from portal.admin.proposals.composition_file import compositions_field, compositions_in
from portal.admin.proposals.new_index import new_index_fields, new_index_table
from portal.admin.proposals.parameters import Parameter, usual_parameters
from portal.admin.proposals.proposing import Proposing

# The services call the date "effective", and "document" is the attached file.
_RENAMED = {"effective_from": "effective", "document": "document_title"}
_ONLY_AT_LAUNCH = {"family", "index.code", "index.currency", "index.base_date", "index.base_value"}
_FOLDS = {
    "index": "Indices",
    "basket": "Selection and weights",
    "treatment": "Treatment of corporate actions",
    "notice": "Notice periods",
    "publication": "Publication",
    "governance": "Approval",
    "corrections": "Correction policy",
}


class TomlField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return f"{super().to_python(value)}\n".replace("\r\n", "\n")


class VersionForm(Proposing):
    explanation = "Change the fields that you need. Whatever has no field is in the rulebook file, at the foot."
    done = "The draft is saved, and is being backtested. Look at its trial, then submit it."
    is_launch = False

    opened = TomlField(widget=forms.HiddenInput)
    text = TomlField(
        label="Rulebook file",
        max_length=MAX_CHARACTERS,
        widget=forms.Textarea({"class": "code", "rows": 30, "spellcheck": "false"}),
        help_text="In TOML. The fields above are written into it when you save, and its comments are kept.",
    )

    def opening_text(self) -> str:
        raise NotImplementedError

    def save_version(self, text: str, rules: Rulebook, **details: Any) -> Proposal:
        raise NotImplementedError

    def needed(self) -> list[Requirement]:
        return requirements_for(self.family, self.today, "rule_change")

    def prepare(self) -> None:
        opened = self.data.get("opened", "") if self.is_bound else self.opening_text()
        self.initial, rules = {"opened": opened, "text": opened}, parse_rulebook(opened, "The draft")
        self.parameters: dict[str, Parameter] = {}
        self.places: dict[str, str] = {}  # the field that set each key, as a fault would name the key
        for parameter in usual_parameters(rules):
            if parameter.entry not in ({"applies_to_history"} if self.is_launch else _ONLY_AT_LAUNCH):
                name = _RENAMED.get(parameter.key, parameter.key)
                self.parameters[name], self.fields[name] = parameter, parameter.field()
        for section, heading in _FOLDS.items():
            if names := [name for name, each in self.parameters.items() if each.path[0] == section]:
                self.folded[heading] = names
        if not self.is_launch:
            self.folded["Name, document and calendar"] = ["name", "document_title", "calendar"]
        added = new_index_fields(rules)
        self.fields |= added | {"compositions": compositions_field("Past compositions of a new, supplied basket")}
        self.folded["Add an index"] = list(added)
        self.fields["rationale"].label = "Change note"
        self.fields["document"].label = "The rulebook's own document"
        self.ask_for_notice(self.needed())
        self.folded["The whole rulebook file"] = ["text", "compositions"]

    def save(self, **details: Any) -> Proposal:
        text = self._merged()
        proposal = self.save_version(text, parse_rulebook(text, "The draft"), **details)
        try_draft(proposal=proposal, now=self.now)
        return proposal

    def content(self, text: str, rules: Rulebook, base: RulebookVersion | None) -> dict[str, Any]:
        table = compositions_in(self.cleaned_data["compositions"], "compositions")
        past = [] if table is None else supplied_compositions(table, engine.Family([rules]))
        return version_content(text=text, base=base, compositions=past)

    def refuse(self, refusal: Refusal) -> None:
        if not isinstance(refusal, InvalidRulebook):
            return super().refuse(refusal)
        for key, fault in refusal.faults:
            within = (name for place, name in self.places.items() if key and place.startswith(f"{key}."))
            name = self.places.get(key) or next(within, "text")
            self.add_error(name, f"In the rulebook file, {key} {fault}." if key else f"{capfirst(fault)}.")
        return None

    def _merged(self) -> str:
        try:
            document = tomlkit.parse(self.cleaned_data["text"])
        except (TOMLKitError, RecursionError) as error:
            raise Invalid("text", f"This is not valid TOML: {error}.") from None
        # Every table is found before any is changed, since a field may change the name by which it is found.
        changes = [self._change(name, document) for name in self.changed_data if name in self.parameters]
        for table, key, value in changes:
            table[key] = value
        if added := new_index_table(self.cleaned_data):
            if not isinstance(indices := document.get("index"), list):
                raise Invalid("text", "The file has no [[index]] to put the new one after.")
            indices.append(added)
            self.places |= {f"index[{len(indices)}]": "new_code"}
            self.places |= {f"index[{len(indices)}].{name[4:]}": name for name in self.folded["Add an index"]}
        return tomlkit.dumps(document)

    def _change(self, name: str, document: MutableMapping[str, Any]) -> tuple[MutableMapping[str, Any], str, Any]:
        parameter = self.parameters[name]
        key, value = cast(str, parameter.path[-1]), parameter.from_field(self.cleaned_data[name])
        was = parameter.place_in(tomlkit.parse(self.cleaned_data["opened"]))[0].get(key)
        try:
            table, place = parameter.place_in(document)
        except LookupError:
            raise Invalid(name, "You changed this here, but took it out of the rulebook file below.") from None
        if table.get(key) not in (was, value):
            said = f"gives {table[key]}" if key in table else "leaves it out"
            raise Invalid(name, f"You changed this here and in the rulebook file, which {said}: undo one of the two.")
        self.places[place] = name
        return table, key, value
