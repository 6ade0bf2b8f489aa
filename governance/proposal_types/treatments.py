"""Decisions on one security between reviews. Content: `action`, in the terms of the actions file."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any, get_args

from governance.models import Announcement, Approval, Matter
from governance.proposal_types.base import Invalid, Kind, periods_of
from governance.wording.actions import terms_table, treatment_in_words
from governance.wording.tables import TextTable, named
from indices.engine.market.actions import Action, fault_in
from indices.engine.market.events import LEAVING, SETTINGS, event_of
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.treatment import Treatment
from indices.models import CorporateAction, Ruling, Security
from indices.models.market_data import ACTION
from indices.rulings import PendingChange, actions_change
from indices.store.blocks import calendars


def action_content(action: Action) -> dict[str, Any]:
    return {"action": ACTION.dump_python(action, mode="json", exclude_none=True)}


def treatments_for(action: Action, rules: Rulebook) -> tuple[str, ...]:
    """Every treatment that the engine has for an action, the rulebook's own among them."""
    setting = SETTINGS.get(event_of(action, rules).kind)
    return get_args(Treatment.model_fields[setting].annotation) if setting else ()


def notice_of(action: Action, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
    event = event_of(action, rules)
    leaves = event.kind in LEAVING and event.treatment not in ("freeze", "hold")
    kinds = ["inclusion"] if event.kind == "inclusion" else ["corporate_action", *(["removal"] if leaves else [])]
    return periods_of(rules, *kinds, mic=Security.objects.filter(code=action.id).values_list("mic", flat=True).first())


class TreatmentOverride(Kind):
    """An action treated otherwise than the rulebook says, or a removal. It takes effect as its ex-date opens."""

    name, label = "treatment", "Treatment that departs from the rulebook"
    announced_as = Announcement.Kind.CORPORATE_ACTION

    def action(self, matter: Matter) -> Action:
        return ACTION.validate_python(matter.content["action"])

    def topic(self, matter: Matter) -> str:
        action = self.action(matter)
        return f"action/{action.id}/{action.type}/{action.ex_date}"

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        """Where the rulebook lets staff set the price at which a suspended member leaves, two of them are enough."""
        action, rule = self.action(matter), rules.treatment.suspension
        halts = CorporateAction.objects.filter(
            security__code=action.id,
            type__in=["suspension", "resumption"],
            ex_date__lte=action.ex_date,
            cancelled=False,
        )
        suspended = halts.order_by("ex_date", "-type").values_list("type", flat=True).last() == "suspension"
        return (
            Approval.STAFF
            if action.type == "removal" and suspended and rule and rule.staff_price
            else Approval.COMMITTEE
        )

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        return notice_of(self.action(matter), rules)

    def check(self, matter: Matter, now: datetime) -> None:
        action = self.action(matter)
        if fault := fault_in(action):
            raise Invalid(fault[0], f"The {fault[0].replace('_', ' ')} {fault[1]}.")
        for field, security in {"security": action.id, "other_id": action.other_id}.items():
            if security and not Security.objects.filter(code=security).exists():
                raise Invalid(field, f"{security} is not among the securities.")
        self.check_date(action, matter.effective)
        allowed = treatments_for(action, matter.family.version_on(action.ex_date).rulebook)
        if action.treatment and action.treatment not in allowed:
            choice = f"use one of {', '.join(allowed)}" if allowed else "it has only one"
            raise Invalid("treatment", f"{action.treatment!r} is not a treatment of {action}: {choice}.")

    def check_date(self, action: Action, effective: date | None) -> None:
        if action.ex_date != effective:
            raise Invalid("effective", f"The treatment of {action} takes effect on its ex-date, not on {effective}.")

    def moved_to(self, matter: Matter, effective: date) -> dict[str, Any]:
        """The date of a removal is ours to choose. Any other action keeps the market's."""
        if matter.content.get("action", {}).get("type") != "removal":
            return matter.content
        return matter.content | action_content(replace(self.action(matter), ex_date=effective))

    def summary(self, matter: Matter) -> str:
        action = self.action(matter)
        event = event_of(action, matter.family.version_on(action.ex_date).rulebook)
        return (
            f"By decision, {named(action.id)} is treated as follows from {action.ex_date}. {treatment_in_words(event)}"
        )

    def tables(self, matter: Matter) -> list[TextTable]:
        return terms_table(self.action(matter))

    def changes(self, matter: Matter) -> list[PendingChange]:
        action = self.action(matter)
        return [actions_change(Ruling.Kind.ACTION, action.id, [action])]


class UncoveredCase(TreatmentOverride):
    """A case that the rules do not cover. Content: `resolution`, and an `action` if the engine has anything to do."""

    name, label = "uncovered", "Case that the rules do not cover"
    announced_as = Announcement.Kind.DECISION

    def topic(self, matter: Matter) -> str:
        return super().topic(matter) if "action" in matter.content else ""

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        return Approval.COMMITTEE

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        return super().periods(matter, rules) if "action" in matter.content else []

    def check(self, matter: Matter, now: datetime) -> None:
        if not matter.content["resolution"].strip():
            raise Invalid("resolution", "Say what the committee is asked to decide.")
        if "action" in matter.content:
            super().check(matter, now)

    def summary(self, matter: Matter) -> str:
        effect = super().summary(matter) if "action" in matter.content else ""
        return f"On a case that the rules do not cover, it has been decided: {matter.content['resolution']} {effect}"

    def tables(self, matter: Matter) -> list[TextTable]:
        return super().tables(matter) if "action" in matter.content else []

    def changes(self, matter: Matter) -> list[PendingChange]:
        return super().changes(matter) if "action" in matter.content else []


class EarlyInclusion(TreatmentOverride):
    """A newcomer joins after the close of the effective day. Content: its `action`, `weight` and `reason`."""

    name, label = "inclusion", "Early inclusion"
    announced_as = Announcement.Kind.REVIEW

    def action(self, matter: Matter) -> Action:
        assert matter.effective is not None
        joins = matter.family.rules().next_day(calendars(), matter.effective)
        return replace(super().action(matter), ex_date=joins)

    def topic(self, matter: Matter) -> str:
        return f"inclusion/{matter.content['action']['id']}"

    def check_date(self, action: Action, effective: date | None) -> None:
        """The ex-date follows the effective day, so a new date needs no new terms."""

    def summary(self, matter: Matter) -> str:
        security, weight = named(self.action(matter).id), matter.content["weight"]
        return f"{security} joins after the close of {matter.effective}, with a weight of about {weight:.2%}."
