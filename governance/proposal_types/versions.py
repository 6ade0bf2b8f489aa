"""A new version of a rulebook, and the first version of a new family.

Content: `text`, the TOML; `base`, the id of the version that it was drafted from; `compositions`, the past of any
supplied basket that it launches.
"""

from datetime import date, datetime
from typing import Any

import tomlkit
from django.contrib.auth.models import User

from governance.families.founding import check_past_compositions, found_family
from governance.models import Announcement, Matter, Submission
from governance.proposal_types.base import Invalid, Kind, periods_of
from governance.wording.rules import parameter_in_words, value_in_words
from governance.wording.tables import TextTable, table
from governance.workflow.enactment import enact_changes
from indices.engine.market.compositions import Composition
from indices.engine.rules import family as engine
from indices.engine.rules.differences import differences
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook, parse_rulebook
from indices.models import Family, RulebookVersion, Ruling
from indices.rulings import PendingChange, check_codes, composition_change, composition_in, version_change


def next_version_text(family: Family) -> str:
    """The latest version, as the start of a draft. Rewriting history is never inherited."""
    document = tomlkit.parse(family.versions()[-1].text)
    document.pop("applies_to_history", None)
    return tomlkit.dumps(document)


def version_content(
    *, text: str, base: RulebookVersion | None, compositions: list[Composition] | None = None
) -> dict[str, Any]:
    changes = map(composition_change, compositions or [])
    past = [{"basket": each.subject, "effective": each.effective.isoformat(), **each.content} for each in changes]
    return {"text": text, "base": base.pk if base else None, "compositions": past}


def proposed_rules(matter: Matter) -> Rulebook:
    return parse_rulebook(matter.content["text"], "The draft")


def base_of(matter: Matter) -> RulebookVersion | None:
    return RulebookVersion.objects.filter(pk=matter.content["base"]).first()


def past_compositions(matter: Matter) -> list[PendingChange]:
    return [
        PendingChange(
            Ruling.Kind.COMPOSITION,
            each["basket"],
            date.fromisoformat(each["effective"]),
            {"fixing": each["fixing"], "members": each["members"]},
        )
        for each in matter.content["compositions"]
    ]


class RuleChange(Kind):
    name, label = "rule_change", "Rule change"
    announced_as = Announcement.Kind.RULE_CHANGE
    studied = True

    def topic(self, matter: Matter) -> str:
        return "rulebook"

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        return periods_of(rules, "rule_change")

    def check(self, matter: Matter, now: datetime) -> None:
        rules, versions = _checked_rules(matter), matter.family.versions()
        latest = versions[-1]
        if matter.content["base"] != latest.pk:
            raise Invalid(
                "text",
                f"This was not drafted from the latest version, {latest.subject}, and would undo its changes: "
                "withdraw it, and draft it again from that version.",
            )
        if rules.effective_from <= latest.effective:
            raise Invalid("effective", f"It must come into force after {latest}, which does on {latest.effective}.")
        family = engine.Family([*(version.rulebook for version in versions), rules])
        # Otherwise an index could be ended on the short notice of a rule change.
        ended = matter.family.rulings.standing().filter(
            kind=Ruling.Kind.TERMINATION, effective__lt=rules.effective_from
        )
        gone = {each.code for each in latest.rulebook.indices} - {each.code for each in rules.indices}
        for code in sorted(gone - set(ended.values_list("subject", flat=True))):
            raise Invalid("text", f"The draft leaves out {code}: ending an index takes a termination, with its notice.")
        known = {basket.name for version in versions for basket in version.rulebook.baskets}
        launched = [basket.name for basket in rules.baskets if basket.name not in known]
        check_past_compositions(family, launched, _compositions(matter), rules.effective_from)

    def moved_to(self, matter: Matter, effective: date) -> dict[str, Any]:
        document = tomlkit.parse(matter.content["text"])
        document["effective_from"] = effective
        return matter.content | {"text": tomlkit.dumps(document)}

    def summary(self, matter: Matter) -> str:
        rules = proposed_rules(matter)
        summary = f"Version {rules.version} of the rulebook of {rules.name} comes into force on {rules.effective_from}."
        if rules.applies_to_history:
            summary += " It rewrites history: on that day the levels since the base date will be restated under it."
        return summary

    def tables(self, matter: Matter) -> list[TextTable]:
        base = base_of(matter)
        changes = differences(base.rulebook, proposed_rules(matter)) if base else []
        rows = (
            (clause, parameter_in_words(key), value_in_words(was, key), value_in_words(becomes, key))
            for clause, key, was, becomes in changes
        )
        return table("What changes", ["Clause", "Parameter", "Before", "After"], rows)

    def changes(self, matter: Matter) -> list[PendingChange]:
        return [version_change(matter.content["text"]), *past_compositions(matter)]


class Launch(RuleChange):
    """A new family has no committee yet, so an existing family's decides, and the proposal is filed under that one."""

    name, label = "launch", "Launch of a family"

    def topic(self, matter: Matter) -> str:
        return f"launch/{proposed_rules(matter).family}"

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        return periods_of(proposed_rules(matter), "rule_change")

    def check(self, matter: Matter, now: datetime) -> None:
        rules = _checked_rules(matter)
        if Family.objects.filter(code=rules.family).exists():
            raise Invalid("text", f"The portal already runs {rules.family}: propose a new version of it instead.")
        baskets = [basket.name for basket in rules.baskets]
        check_past_compositions(engine.Family([rules]), baskets, _compositions(matter), rules.effective_from)

    def summary(self, matter: Matter) -> str:
        rules = proposed_rules(matter)
        return f"{rules.name} is launched on {rules.effective_from}. Levels before that day are backtested."

    def tables(self, matter: Matter) -> list[TextTable]:
        indices = proposed_rules(matter).indices
        rows = (
            [each.code, each.name, each.type.replace("_", " "), each.base_date, each.base_value] for each in indices
        )
        return table("Indices", ["Code", "Name", "Type", "Base date", "Base value"], rows)

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        rules = proposed_rules(submission)
        family = found_family(
            versions=[rules], live_from=rules.effective_from, like=submission.family.committee, now=now
        )
        changes = self.changes(submission)
        enact_changes(
            family=family, changes=changes, submission=submission, announcement=announcement, actor=actor, now=now
        )
        return True


def _checked_rules(matter: Matter) -> Rulebook:
    rules = proposed_rules(matter)
    if rules.effective_from != matter.effective:
        raise Invalid("effective", f"The text comes into force on {rules.effective_from}, not on {matter.effective}.")
    check_codes(rules)
    return rules


def _compositions(matter: Matter) -> list[Composition]:
    return [composition_in(order) for order in past_compositions(matter)]
