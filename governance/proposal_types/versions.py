"""A new version of a rulebook, and the first version of a new family."""

from datetime import date, datetime
from typing import Any

import tomlkit
from django.contrib.auth.models import User
from pydantic import Field

from governance.errors import Invalid
from governance.families.founding import check_past_compositions, found_family
from governance.families.identity import check_identifiers, family_with_code
from governance.models import AbstractProposal, Announcement, Study, Submission
from governance.models.json_model import JsonModel
from governance.wording.new_indices import index_changes_in_words, index_in_words, new_basket_tables, other_differences
from governance.wording.rules import parameter_in_words, value_in_words
from governance.wording.tables import TextTable, table
from governance.workflow.enactment import enact_changes
from governance.workflow.types import NoticePeriods, ProposalContent, ProposalType, periods_of, register
from indices.engine.errors import Refusal
from indices.engine.market.compositions import Composition
from indices.engine.rules import family as engine
from indices.engine.rules.live_schedule import why_not_live
from indices.engine.rules.rulebook import Rulebook, parse_rulebook
from indices.models import Family, RulebookVersion, Ruling
from indices.rulings import PendingChange, composition_change, composition_in, version_change
from indices.store.blocks import calendars


class PastConstituent(JsonModel):
    id: str
    shares: float | None
    weight: float | None
    free_float: float | None


class PastComposition(JsonModel):
    basket: str
    effective: date
    fixing: date
    constituents: list[PastConstituent] = Field(alias="members")


class VersionContent(ProposalContent):
    text: str  # the rulebook, in TOML
    base: int | None  # the id of the version that it was drafted from; None for a launch
    compositions: list[PastComposition]  # the history of any supplied basket that it adds


def next_version_text(family: Family) -> str:
    """Return the latest version's text to start a draft from, without `applies_to_history`."""
    document = tomlkit.parse(family.versions()[-1].text)
    document.pop("applies_to_history", None)
    return tomlkit.dumps(document)


def version_content(
    *, text: str, base: RulebookVersion | None, compositions: list[Composition] | None = None
) -> dict[str, Any]:
    """Return the content of a rule change, or with no `base` that of a launch."""
    changes = map(composition_change, compositions or [])
    past = [PastComposition(basket=each.subject, effective=each.effective, **each.content) for each in changes]
    return VersionContent(text=text, base=base.pk if base else None, compositions=past).to_json()


def proposed_rulebook(proposal: AbstractProposal) -> Rulebook:
    """Parse the rulebook of a rule change or a launch. Refuses an invalid one."""
    return parse_rulebook(VersionContent.of(proposal).text, "The draft")


def base_version_of(proposal: AbstractProposal) -> RulebookVersion | None:
    """Return the version that the proposal was drafted from, or None for a launch."""
    return RulebookVersion.objects.filter(pk=VersionContent.of(proposal).base).first()


def past_composition_changes(proposal: AbstractProposal) -> list[PendingChange]:
    """Return the rulings that give a newly added basket its history."""
    return [
        PendingChange(
            Ruling.Kind.COMPOSITION,
            each.basket,
            each.effective,
            each.model_dump(mode="json", by_alias=True, include={"fixing", "constituents"}),
        )
        for each in VersionContent.of(proposal).compositions
    ]


@register
class RuleChange(ProposalType):
    name, label = "rule_change", "Rule change"
    content_model = VersionContent
    announced_as = Announcement.Kind.RULE_CHANGE
    studied = True

    def topic(self, proposal: AbstractProposal) -> str:
        return "rulebook"

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        return periods_of(rules, "rule_change")

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        rules, versions = _checked_rules(proposal), proposal.family.versions()
        latest = versions[-1]
        check_identifiers(rules, [version.rulebook for version in versions])
        if VersionContent.of(proposal).base != latest.pk:
            raise Invalid(
                "text",
                f"This was not drafted from the latest version, {latest.subject}, and would undo its changes: "
                "withdraw it, and draft it again from that version.",
            )
        if rules.effective_from <= latest.effective:
            raise Invalid("effective", f"It must come into force after {latest}, which does on {latest.effective}.")
        family = engine.Family([*(version.rulebook for version in versions), rules])
        # Otherwise an index could be ended on the short notice of a rule change.
        ended = proposal.family.rulings.standing().filter(
            kind=Ruling.Kind.TERMINATION, effective__lt=rules.effective_from
        )
        gone = {each.code for each in latest.rulebook.indices} - {each.code for each in rules.indices}
        for code in sorted(gone - set(ended.values_list("subject", flat=True))):
            raise Invalid("text", f"The draft leaves out {code}: ending an index takes a termination, with its notice.")
        _check_schedule(rules, latest.rulebook)
        _check_calculated(rules, known={index.code for index in latest.rulebook.indices})
        known = {basket.name for version in versions for basket in version.rulebook.baskets}
        launched = [basket.name for basket in rules.baskets if basket.name not in known]
        check_past_compositions(family, launched, _compositions(proposal), rules.effective_from)

    def moved_to(self, proposal: AbstractProposal, effective: date) -> dict[str, Any]:
        document = tomlkit.parse(VersionContent.of(proposal).text)
        document["effective_from"] = effective
        return proposal.content | {"text": tomlkit.dumps(document)}

    def summary(self, proposal: AbstractProposal) -> str:
        rules = proposed_rulebook(proposal)
        summary = f"Version {rules.version} of the rulebook of {rules.name} comes into force on {rules.effective_from}."
        if rules.applies_to_history:
            summary += " It rewrites history: on that day the levels since the base date will be restated under it."
        base = base_version_of(proposal)
        return "\n\n".join([summary, *(index_changes_in_words(base.rulebook, rules) if base else [])])

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        if (base := base_version_of(proposal)) is None:
            return []
        old, new = base.rulebook, proposed_rulebook(proposal)
        rows = (
            (clause, parameter_in_words(key), value_in_words(was, key), value_in_words(becomes, key))
            for clause, key, was, becomes in other_differences(old, new)
        )
        return table("What changes", ["Clause", "Parameter", "Before", "After"], rows) + new_basket_tables(old, new)

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        return [version_change(VersionContent.of(proposal).text), *past_composition_changes(proposal)]


@register
class Launch(RuleChange):
    """A new family has no committee yet, so the proposal is filed under an existing family, whose committee decides."""

    name, label = "launch", "Launch of a family"
    content_model = VersionContent

    def topic(self, proposal: AbstractProposal) -> str:
        return f"launch/{proposed_rulebook(proposal).family}"

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        return periods_of(proposed_rulebook(proposal), "rule_change")

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        rules = _checked_rules(proposal)
        if running := family_with_code(rules.family):
            raise Invalid("text", f"The portal already runs {running.code}: propose a new version of it instead.")
        check_identifiers(rules)
        _check_schedule(rules)
        _check_calculated(rules, known=set())
        baskets = [basket.name for basket in rules.baskets]
        check_past_compositions(engine.Family([rules]), baskets, _compositions(proposal), rules.effective_from)

    def summary(self, proposal: AbstractProposal) -> str:
        rules = proposed_rulebook(proposal)
        opening = f"{rules.name} is launched on {rules.effective_from}. Levels before that day are backtested."
        indices = (index_in_words(index, rules) for index in rules.indices)
        return "\n\n".join([f"{opening} {rules.description}".strip(), *indices])

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        rules = proposed_rulebook(submission)
        family = found_family(
            versions=[rules], live_from=rules.effective_from, like=submission.family.committee, now=now
        )
        changes = self.changes(submission)
        enact_changes(
            family=family, changes=changes, submission=submission, announcement=announcement, actor=actor, now=now
        )
        return True


def _checked_rules(proposal: AbstractProposal) -> Rulebook:
    rules = proposed_rulebook(proposal)
    if rules.effective_from != proposal.effective:
        raise Invalid("effective", f"The text comes into force on {rules.effective_from}, not on {proposal.effective}.")
    if (
        isinstance(proposal, Submission)
        and Study.objects.filter(submission=proposal, content__has_key="error").exists()
    ):
        raise Refusal("Its impact study failed, so it cannot be approved: vote against it, or have it mended.")
    return rules


def _check_schedule(rules: Rulebook, before: Rulebook | None = None) -> None:
    """Refuse a review that cannot run live, unless it could not under the version `before` either."""
    if causes := why_not_live(rules, calendars(), rules.effective_from, before):
        raise Invalid("text", causes[0])


def _check_calculated(rules: Rulebook, known: set[str]) -> None:
    """Refuse a new index whose base date lies before the calculation begins, since it has no official past."""
    for index in rules.indices:
        if index.code not in known and rules.calculated_from and index.base_date < rules.calculated_from:
            raise Invalid(
                "text",
                f"The calculation begins on {rules.calculated_from}, so {index.code} cannot have an earlier base date.",
            )


def _compositions(proposal: AbstractProposal) -> list[Composition]:
    return [composition_in(change) for change in past_composition_changes(proposal)]
