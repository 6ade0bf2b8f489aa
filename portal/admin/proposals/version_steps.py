"""The three uses of a version's form: the next version, a new family, and a draft of either."""

from datetime import date, timedelta
from typing import Any, cast

import tomlkit
from django import forms
from django.contrib.auth.models import User

from governance.models import Proposal
from governance.proposal_types.versions import Launch, RuleChange, VersionContent, base_version_of, next_version_text
from governance.workflow import proposals
from governance.workflow.notice import earliest_date
from indices.engine.errors import Refusal
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import Rulebook
from indices.models import RulebookVersion
from portal.admin.proposals.proposing import TIME_TO_DECIDE, WAIVER
from portal.admin.proposals.version_form import VersionForm

VERSIONED = (RuleChange.name, Launch.name)


class DraftVersion(VersionForm):
    route = "draft-version"
    label = "Draft a version"
    base = forms.ModelChoiceField(RulebookVersion.objects.none(), widget=forms.HiddenInput)

    def prepare(self) -> None:
        super().prepare()
        cast(forms.ModelChoiceField, self.fields["base"]).queryset = RulebookVersion.objects.filter(family=self.family)
        self.initial["base"] = self.family.versions()[-1].pk

    def opening_text(self) -> str:
        document, latest = tomlkit.parse(next_version_text(self.family)), self.family.versions()[-1]
        day = earliest_date(self.family, self.needed(), self.today + TIME_TO_DECIDE)
        day = max(day, latest.effective + timedelta(days=1))
        return _labelled(document, _next_label(latest.subject, day), day)

    def save_version(self, text: str, rules: Rulebook, **details: Any) -> Proposal:
        content = self.content(text, rules, self.cleaned_data["base"])
        return self.draft(RuleChange.name, _title(rules, is_launch=False), rules.effective_from, content, details)


class LaunchFamily(VersionForm):
    route = "launch-family"
    label, is_launch = "Launch a family", True
    explanation = (
        "The new family starts as a copy of this one's rules, with one index. This family's committee decides, and "
        "becomes its committee too. The draft gets a trial. "
        "To design other rules, start a trial and propose its launch."
    )

    def opening_text(self) -> str:
        rules = self.family.versions()[-1].rulebook
        document: Any = tomlkit.parse(next_version_text(self.family))
        model = engine.Family([rules]).versions[0].indices_on(rules.baskets[0].name)[0]  # as we calculate it
        index = model.model_dump(include={"type", "currency", "tax_table", "base_date", "base_value", "decimals"})
        del document["basket"][1:], document["index"]
        document["index"] = [{"code": f"{model.code[:46]}-NEW", **index}]
        day = earliest_date(self.family, self.needed(), self.today + TIME_TO_DECIDE)
        document.update(family=f"{rules.family[:46]}-new", name="New family")
        for key in ("document", "description", "sub_index", "calculated_from"):
            document.pop(key, None)
        return _labelled(document, "1", day)

    def save_version(self, text: str, rules: Rulebook, **details: Any) -> Proposal:
        content = self.content(text, rules, None)
        return self.draft(Launch.name, _title(rules, is_launch=True), rules.effective_from, content, details)


class EditVersion(VersionForm):
    route = "edit-version"
    label = "Edit"

    @classmethod
    def offered(cls, user: User, proposal: Proposal) -> bool:
        return proposal.status == Proposal.Status.DRAFT and proposal.kind in VERSIONED

    def prepare(self) -> None:
        if self.subject.kind not in VERSIONED:
            raise Refusal("This proposal is not a version of a rulebook.")
        self.is_launch = self.subject.kind == Launch.name
        super().prepare()
        self.initial.update({name: getattr(self.subject, name) for name in ("rationale", *WAIVER)})

    def opening_text(self) -> str:
        return VersionContent.of(self.subject).text

    def save_version(self, text: str, rules: Rulebook, **details: Any) -> Proposal:
        proposal = self.subject
        if self.cleaned_data["opened"].strip() != self.opening_text().strip():
            raise Refusal("Someone has changed the draft since you opened it: cancel, and edit it as it now stands.")
        content = self.content(text, rules, base_version_of(proposal))
        if not self.cleaned_data["compositions"]:  # without a new file, the draft keeps its past compositions
            content = proposal.content | {"text": text}
        title = _title(rules, is_launch=self.is_launch)
        return proposals.edit(
            proposal=proposal, title=title, effective=rules.effective_from, content=content, **details
        )


def _labelled(document: Any, label: str, effective: date) -> str:
    for key, value in {"version": label, "effective_from": effective}.items():
        document[key] = value
        trivia = document.item(key).trivia
        trivia.comment = trivia.comment_ws = ""  # it spoke of the old version
    return tomlkit.dumps(document)


def _title(rules: Rulebook, *, is_launch: bool) -> str:
    return f"Launch of {rules.name}" if is_launch else f"{rules.name}: version {rules.version} of the rulebook"


def _next_label(label: str, effective: date) -> str:
    """Return the next label, such as 004 after 003. If the last was a year or not a number, use the date."""
    return f"{int(label) + 1:0{len(label)}}" if label.isdecimal() and len(label) < 4 else effective.isoformat()
