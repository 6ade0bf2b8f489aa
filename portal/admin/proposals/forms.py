"""The proposals that start from a family's page, other than a version of its rulebook."""

from dataclasses import replace
from typing import Any, cast

from django import forms
from django.contrib.auth.models import User

from governance.errors import Invalid
from governance.families.carrying_over import can_carry_over
from governance.models import Announcement, Consultation, Proposal
from governance.proposal_types.findings import MethodologyContent, MethodologyReview
from governance.proposal_types.termination import Termination, TerminationContent, with_dependents
from governance.proposal_types.treatments import TreatmentOverride, UncoveredCase, action_content, treatments_for
from governance.scheduler import lodging, newcomers, reviews
from governance.wording.actions import treatment_in_words, type_in_words
from governance.workflow.notice import first_open_day, requirements_for
from indices.daily.forward_view import ForwardView
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from indices.engine.market.compositions import supplied_compositions
from indices.engine.market.events import event_of
from indices.engine.rules.rulebook import Rulebook
from indices.intake import Options
from indices.models import CorporateAction, Family, Security
from portal.admin.data.action_terms import TYPES, ActionTerms
from portal.admin.fields import SecurityField
from portal.admin.proposals.composition_file import compositions_in
from portal.admin.proposals.proposing import Proposing, date_field
from portal.admin.steps import Step, reason_field


class FamilyProposal(Proposing):
    @property
    def rules(self) -> Rulebook:
        return self.family.version_on(self.today).rulebook

    def ask_for_notice_of(self, *kinds: str) -> None:
        self.ask_for_notice(requirements_for(self.family, self.today, *kinds))

    def offer(self, name: str, choices: Any) -> None:
        cast(forms.ChoiceField, self.fields[name]).choices = choices

    def constituents(self) -> set[str]:
        baskets = ForwardView.of(self.family, self.today).state.baskets
        return {security for holdings in baskets.values() for security in holdings.shares}


class SupplyComposition(FamilyProposal):
    route = "supply-composition"
    label = "Supply a composition"
    explanation = (
        "Give shares or weights chosen elsewhere. Or give a supervisor's bare list for a scheduled review, which the "
        "rulebook checks and weights. A list that comes before the selection day is kept, and the review opens with it."
    )
    basket = forms.ChoiceField(help_text="A basket is the set of constituents that several indices share.")
    effective = date_field("Takes effect after the close of")
    file = forms.FileField(
        help_text="CSV or Excel, with the columns id and shares or weight. A bare list needs only the ids or ISINs."
    )

    def prepare(self) -> None:
        self.offer("basket", [(each.name, each.name) for each in self.family.versions()[-1].rulebook.baskets])
        self.ask_for_notice_of("review", "inclusion", "removal", "weights")
        if can_carry_over(self.family, self.today):
            self.fields["announced_on"] = date_field(
                "Announced by the previous administrator on",
                required=False,
                help_text="Only if it was, before the adoption. Its notice then runs from that day.",
            )

    def save(self, **details: Any) -> Proposal | None:
        basket, effective = self.cleaned_data["basket"], self.cleaned_data["effective"]
        table = compositions_in(self.cleaned_data["file"], "file", Options(date=effective.isoformat()))
        assert table is not None
        table = table.assign(basket=table["basket"].astype("str").fillna(basket))
        found = supplied_compositions(table, self.family.rules())
        if [(each.basket, each.effective) for each in found] != [(basket, effective)]:
            held = ", ".join(f"{each.basket} on {each.effective}" for each in found[:3]) or "nothing"
            raise Invalid("file", f"The file must hold only the composition of {basket} on {effective}, not {held}.")
        if not lodging.comes_early(self.family, found[0]):
            details["announced_on"] = self.cleaned_data.get("announced_on")
            return reviews.draft_composition(family=self.family, composition=found[0], **details)
        lodging.lodge_list(family=self.family, composition=found[0], **details)
        vars(self)["done"] = "The list is lodged. Its review opens with it after the close of the selection day."
        return None


class WithdrawList(Step):
    """Its link stands beside the list, on the family's page."""

    route = "withdraw-list"
    label, done = "Withdraw the list", "The list is withdrawn."
    explanation = "The review then selects by the rulebook alone. To replace the list instead, supply the new one."
    roles = FamilyProposal.roles
    basket = forms.CharField(widget=forms.HiddenInput)
    effective = forms.DateField(widget=forms.HiddenInput)
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, family: Family) -> bool:
        return False

    def perform(self) -> None:
        lodging.withdraw_list(family=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class ProposeInclusion(FamilyProposal):
    route = "propose-inclusion"
    label = "Include a company early"
    explanation = "A large newcomer joins between two reviews. The rulebook's tests are run at the last close."
    basket = forms.ChoiceField()
    security = SecurityField("Company")
    effective = date_field("Joins after the close of")

    @classmethod
    def offered(cls, user: User, family: Family) -> bool:
        return any(basket.early_inclusion for basket in family.versions()[-1].rulebook.baskets)

    def prepare(self) -> None:
        self.offer("basket", [(each.name, each.name) for each in self.rules.baskets])
        self.ask_for_notice_of("inclusion")

    def save(self, **details: Any) -> Proposal:
        chosen = {name: self.cleaned_data[name] for name in ("basket", "effective")}
        security = self.cleaned_data["security"].code
        return newcomers.draft_inclusion(family=self.family, security=security, **chosen, **details)


class ProposeTreatment(FamilyProposal):
    route = "propose-treatment"
    label = "Depart from the rulebook"
    explanation = (
        "Treat one coming corporate action of a constituent otherwise than the rulebook says, from its ex-date."
    )
    treatment = forms.ChoiceField(label="Action, and how to treat it instead")

    def prepare(self) -> None:
        first = first_open_day(self.family, self.today)
        coming = CorporateAction.objects.filter(
            security__code__in=self.constituents(), ex_date__gte=first, cancelled=False
        )
        self.actions: dict[str, tuple[Security, Action]] = {}
        groups, rules = [], self.family.rules()
        for row in sorted(coming.select_related("security"), key=lambda row: (row.type == "dividend", row.ex_date)):
            version, options = rules.in_force(row.ex_date), []
            for treatment in treatments_for(row.action, version):
                if treatment != event_of(row.action, version).treatment:
                    action = replace(row.action, treatment=treatment)
                    self.actions[key := f"{row.pk}/{treatment}"] = row.security, action
                    options.append((key, f"{row.security.name}: {treatment_in_words(event_of(action, version))}"))
            if options:
                groups.append((f"{type_in_words(row.type)} of {row.security}, ex-date {row.ex_date}", options))
        if not groups:
            raise Refusal(
                "No constituent has a coming action that could be treated in another way: load the action first."
            )
        self.offer("treatment", [("", "Choose…"), *groups])
        self.ask_for_notice(requirements_for(self.family, self.today, "corporate_action"), under="treatment")

    def save(self, **details: Any) -> Proposal:
        security, action = self.actions[self.cleaned_data["treatment"]]
        title = f"Treatment of the {type_in_words(action.type).lower()} of {security}"
        return self.draft(TreatmentOverride.name, title, action.ex_date, action_content(action), details)


class ProposeRemoval(FamilyProposal):
    route = "propose-removal"
    label = "Remove a constituent"
    explanation = "It leaves every index of the family, and the divisors keep the levels unless you set another price."
    security = SecurityField("Constituent")
    effective = date_field("First day without it")
    price = forms.FloatField(min_value=0, required=False, help_text="In its own currency. Empty for its last close.")

    def prepare(self) -> None:
        constituents = Security.objects.filter(code__in=self.constituents()).order_by("name")
        cast(forms.ModelChoiceField, self.fields["security"]).queryset = constituents
        self.ask_for_notice_of("corporate_action", "removal")

    def save(self, **details: Any) -> Proposal:
        security, effective = self.cleaned_data["security"], self.cleaned_data["effective"]
        content = action_content(Action(effective, security.code, "removal", price=self.cleaned_data["price"]))
        return self.draft(TreatmentOverride.name, f"Removal of {security}", effective, content, details)


class ProposeCase(ActionTerms, FamilyProposal):
    route = "propose-case"
    label = "Decide an uncovered case"
    explanation = "For a case that the rules do not cover. The committee's resolution is recorded and announced."
    template = "admin/governance/case.html"
    title = forms.CharField(max_length=300)
    resolution = reason_field("What the committee is asked to decide")
    effective = date_field()
    security = SecurityField("Security", required=False, help_text="Only if the calculation has to change.")
    type = forms.ChoiceField(label="Treat it as", choices=TYPES, required=False)
    basket = forms.ChoiceField(required=False)

    def prepare(self) -> None:
        self.prepare_terms()
        self.offer("basket", [(each.name, each.name) for each in self.rules.baskets])
        self.ask_for_notice_of("corporate_action")
        self.fields["effective"].help_text += " A resolution that leaves the calculation alone needs no notice."

    def own_terms(self) -> list[str]:
        return super().own_terms() + ["basket"] * (self.chosen_type() == "inclusion")

    def unfolded_fields(self) -> list[forms.BoundField]:
        return [field for field in super().unfolded_fields() if field.name != "basket"]

    def save(self, **details: Any) -> Proposal:
        data, terms = self.cleaned_data, self.terms()
        content = {"resolution": data["resolution"]}
        if data["type"] == "inclusion":
            terms["basket"] = data["basket"] or None
        if data["security"] and data["type"]:
            content |= action_content(Action(data["effective"], data["security"].code, data["type"], **terms))
        elif data["security"] or data["type"] or terms:
            raise Invalid("type", "To change the calculation, name both the security and how to treat it.")
        return self.draft(UncoveredCase.name, data["title"], data["effective"], content, details)


class ProposeTermination(FamilyProposal):
    route = "propose-termination"
    label = "Terminate an index"
    explanation = "Calculation stops after the last day, and the history stays available."
    codes = forms.MultipleChoiceField(
        label="Indices", widget=forms.CheckboxSelectMultiple, help_text="Any index built on one of them ends with it."
    )
    effective = date_field("Day of the last level")
    consultation = forms.ModelChoiceField(
        Consultation.objects.none(), required=False, help_text="One about a termination, with its outcome published."
    )
    alternatives = reason_field("Alternatives for its users", required=False)

    def prepare(self) -> None:
        indices = self.family.versions()[-1].rulebook.indices
        self.offer("codes", [(index.code, f"{index.code} {index.name}") for index in indices])
        concluded = self.family.consultations.filter(on_termination=True, outcome__status=Announcement.Status.PUBLISHED)
        cast(forms.ModelChoiceField, self.fields["consultation"]).queryset = concluded.select_related("question")
        self.ask_for_notice_of("termination")

    def save(self, **details: Any) -> Proposal:
        data = self.cleaned_data
        codes = with_dependents(data["codes"], self.family.versions()[-1].rulebook)
        consultation = data["consultation"] and data["consultation"].pk
        content = TerminationContent(
            codes=codes, alternatives=data["alternatives"], consultation=consultation
        ).to_json()
        return self.draft(Termination.name, f"Termination of {', '.join(codes)}", data["effective"], content, details)


class ReviewMethodology(FamilyProposal):
    route = "review-methodology"
    label = "Record the methodology review"
    explanation = "Once the committee approves the outcome, it is announced and the next review falls due."
    outcome = reason_field("What the review found")

    def prepare(self) -> None:
        self.fields["rationale"].label = "What the review looked at"

    def save(self, **details: Any) -> Proposal:
        title = f"{self.family}: review of the methodology, {self.today:%B %Y}"
        content = MethodologyContent(outcome=self.cleaned_data["outcome"]).to_json()
        return self.draft(MethodologyReview.name, title, None, content, details)
