"""Who approves each type of proposal, under each setting of the rulebook, as docs/governance.md lists them."""

from datetime import date
from functools import partial

import pytest
from django.db import transaction

from governance.clients.statement_text import WRITTEN
from governance.clients.statements import draft_statement
from governance.models import Correction, Proposal
from governance.proposal_types.versions import version_content
from governance.quality import holds
from governance.roles import NotAllowed
from governance.scheduler import newcomers
from governance.workflow import announcements, consultations, proposals
from governance.workflow.types import all_types
from indices.engine.market.actions import Action
from indices.rulings import decisions_of
from tests.data_quality.days import MONDAY, evening, price
from tests.governance.test_announcements import consult, terminate
from tests.governance.test_committee_changes import appoint, set_quorum, unseat
from tests.governance.test_maintenance import depart
from tests.governance.test_reviews import BY_RULE, SELECTION, open_office, supplied
from tests.office import RULEBOOK, Office, at

THURSDAY, MARCH_24 = date(2025, 3, 13), date(2025, 3, 24)
SHARES = "date,id,shares\n2025-03-20,A,1\n2025-03-20,C,1\n"


# Offices whose rulebook has a setting other than the example's.


def supplying(approval):
    return lambda: Office().open_example(RULEBOOK + f'[governance]\nreview_approval = "{approval}"\n')


def screening(approval):
    return lambda: open_office(approval)


def staff_price(setting):
    rule = f"suspension = {{ staff_price = {setting} }}\n[notice]"
    return lambda: Office().open_example(RULEBOOK.replace("[notice]", rule))


# Each of these makes one proposal, as "operator" or as the scheduler.


def rule_change(office):
    return office.draft_version(MARCH_24)


def launch(office):
    text = RULEBOOK.replace("effective_from = 2025-03-03", f"effective_from = {MARCH_24}")
    for name in ("example", "PR", "NR", "DEC"):
        text = text.replace(f'"{name}"', f'"{name}2"')
    content = version_content(text=text, base=None, compositions=list(decisions_of(office.family).compositions))
    return draft(office, "launch", content, MARCH_24)


def waiver(office):
    """Of the notice of a rule change."""
    office.submit(office.draft_version(THURSDAY, waiver_ground="no_harm", waiver_finding="No fund tracks it."))
    return Proposal.objects.get(kind="waiver")


def methodology(office):
    return draft(office, "methodology", {"outcome": "No change."})


def benchmark_statement(office):
    texts = dict.fromkeys(WRITTEN, "Some words.")
    return draft_statement(family=office.family, texts=texts, rationale="It is due.", **office.by("operator"))


def termination(office):
    consultation = consult(office)
    office.publish(consultation.question)
    office.now = at(date(2025, 3, 12))
    office.publish(consultations.conclude(consultation=consultation, outcome="None.", **office.by("operator")))
    return terminate(office, consultation, ["PR"], date(2025, 4, 14))


def restatement(office):
    price(office, date(2025, 3, 7), "A", 102)
    office.close()
    return Correction.objects.get().proposal


def extraordinary(office):
    office.load("actions", "ex_date,id,type\n2025-03-06,B,removal\n")
    office.close()
    office.vote(Correction.objects.get().proposal, "chair", "member-1", choice="against")
    return Proposal.objects.latest("pk")


def composition(office):
    return supplied(office, SHARES)


def composition_under_next_version(old, new):
    """Submitted before a rule change comes into force on 24 March, and effective after it."""

    def make(office):
        office.load("facts", "date,id,shares,score\n2025-03-03,A,5,9\n2025-03-03,B,5,9\n")  # for the impact study
        office.enact(office.draft_version(MARCH_24, old, new))
        return supplied(office, SHARES.replace("03-20", "03-25"))

    return make


def scheduled_review(office):
    office.run_through(SELECTION)
    return Proposal.objects.get()


def supervisors_list(office):
    if (opened := scheduled_review(office)).status == "voting":
        proposals.withdraw(proposal=opened, reason="A list came.", **office.by("operator"))
    else:
        announced = office.announcement_of(opened)
        office.publish(announcements.withdraw(announcement=announced, body="A list came.", **office.by("operator")))
    return supplied(office, "date,id\n2025-03-17,C\n")


def early_inclusion(office):
    office.run_through(MONDAY)
    joining = {"family": office.family, "basket": "main", "security": "C", "effective": MARCH_24}
    return newcomers.draft_inclusion(**joining, rationale="It is large.", **office.by("operator"))


def removal(*halts, action=None, kind="treatment", **content):
    """A leaves at 40 on 13 March. Each of `halts` is a batch with one row of the actions file."""

    def make(office):
        for row in halts:
            office.load("actions", f"ex_date,id,type,cancelled\n{row}\n")
        return depart(office, action or Action(THURSDAY, "A", "removal", price=40.0), kind, **content)

    return make


def acceptance(office):
    run = evening(office, A=150)
    return holds.accept(run=run, keys=[run.findings[0]["key"]], reason="It is right.", **office.by("operator"))


def override(office):
    run = evening(office, A=150)
    return holds.override(run=run, figures={("close", "A"): 105}, reason="A typo.", **office.by("operator"))


def intervene(service, office, **terms):
    return service(family=office.family, reason="The vendor is down.", **terms, **office.by("operator"))


pause = partial(intervene, holds.pause, first=MONDAY)
indicative = partial(intervene, holds.mark_indicative, first=MONDAY, last=MONDAY)
disruption = partial(intervene, holds.declare_disruption, first=MONDAY, last=MONDAY)


def resumption(office):
    office.enact(pause(office))
    return intervene(holds.resume, office)


def confirmation(office):
    office.enact(indicative(office))
    evening(office)
    return intervene(holds.confirm_levels, office)


def committee_change(change):
    """Proposed by the superuser, to a committee that has sat."""

    def make(office):
        office.submit(methodology(office))
        return change(office)

    return make


def draft(office, kind, content, effective=None):
    words = {"title": "A proposal", "rationale": "It is needed."}
    return proposals.draft(
        family=office.family, kind=kind, content=content, effective=effective, **words, **office.by("operator")
    )


SUSPENDED, RESUMED = "2025-03-10,A,suspension,", "2025-03-11,A,resumption,"
before_staff_may = composition_under_next_version('approval = "committee"', 'approval = "staff"')
against_a_coming_rule = composition_under_next_version('selection = "supplied"', BY_RULE)
WRITTEN_OFF = Action(THURSDAY, "A", "insolvency", treatment="zero")

# Every other account is refused: the author, the auditor, the client and the superuser among them.
COMMITTEE = {"chair", "member-1", "member-2"}
OTHER_STAFF = {"operator-2", "publisher", "publisher-2"}
ANY_STAFF = {"operator", "operator-2", "publisher", "publisher-2"}  # the scheduler is the author
NOBODY = set()

# The type, the case, the office (None for the example), how it is proposed, and who may vote.
APPROVERS = [
    ("rule_change", "example", None, rule_change, COMMITTEE),
    ("rule_change", "reviews need no approval", supplying("none"), rule_change, COMMITTEE),
    ("launch", "example", None, launch, COMMITTEE),
    ("waiver", "example", None, waiver, COMMITTEE),
    ("methodology", "example", None, methodology, COMMITTEE),
    ("statement", "reviews need no approval", supplying("none"), benchmark_statement, COMMITTEE),
    ("termination", "example", None, termination, COMMITTEE),
    ("restatement", "example", None, restatement, COMMITTEE),
    ("extraordinary", "reviews need no approval", supplying("none"), extraordinary, COMMITTEE),
    ("review", "scheduled, committee", screening("committee"), scheduled_review, COMMITTEE),
    ("review", "scheduled, staff", screening("staff"), scheduled_review, ANY_STAFF),
    ("review", "scheduled, none", screening("none"), scheduled_review, NOBODY),
    ("review", "a list, committee", screening("committee"), supervisors_list, COMMITTEE),
    ("review", "a list, staff", screening("staff"), supervisors_list, OTHER_STAFF),
    ("review", "a list, none", screening("none"), supervisors_list, OTHER_STAFF),
    ("composition", "supplied basket, committee", None, composition, COMMITTEE),
    ("composition", "supplied basket, staff", supplying("staff"), composition, OTHER_STAFF),
    ("composition", "supplied basket, none", supplying("none"), composition, OTHER_STAFF),
    ("composition", "sets a rule aside, committee", screening("committee"), composition, COMMITTEE),
    ("composition", "sets a rule aside, staff", screening("staff"), composition, COMMITTEE),
    ("composition", "sets a rule aside, none", screening("none"), composition, COMMITTEE),
    ("composition", "staff only from the next version", supplying("committee"), before_staff_may, COMMITTEE),
    ("composition", "sets the next version's rule aside", supplying("staff"), against_a_coming_rule, COMMITTEE),
    ("inclusion", "reviews need no approval", screening("none"), early_inclusion, COMMITTEE),
    ("treatment", "suspended, staff price", staff_price("true"), removal(SUSPENDED), OTHER_STAFF),
    ("treatment", "suspended, no staff price", staff_price("false"), removal(SUSPENDED), COMMITTEE),
    ("treatment", "suspended, no rule", None, removal(SUSPENDED), COMMITTEE),
    ("treatment", "never suspended", staff_price("true"), removal(), COMMITTEE),
    ("treatment", "another is suspended", staff_price("true"), removal("2025-03-10,B,suspension,"), COMMITTEE),
    ("treatment", "resumed", staff_price("true"), removal(SUSPENDED, RESUMED), COMMITTEE),
    ("treatment", "suspended later", staff_price("true"), removal("2025-03-14,A,suspension,"), COMMITTEE),
    ("treatment", "suspension cancelled", staff_price("true"), removal(SUSPENDED, SUSPENDED + "true"), COMMITTEE),
    ("treatment", "not a removal", staff_price("true"), removal(SUSPENDED, action=WRITTEN_OFF), COMMITTEE),
    ("uncovered", "suspended", staff_price("true"), removal(SUSPENDED, kind="uncovered", resolution="Go."), COMMITTEE),
    ("appointment", "example", None, committee_change(appoint), COMMITTEE),
    ("membership_end", "example", None, committee_change(partial(unseat, name="chair")), COMMITTEE),
    ("committee_terms", "example", None, committee_change(partial(set_quorum, quorum=1)), COMMITTEE),
    ("acceptance", "example", None, acceptance, OTHER_STAFF),
    ("override", "example", None, override, OTHER_STAFF),
    ("pause", "example", None, pause, OTHER_STAFF),
    ("resumption", "example", None, resumption, OTHER_STAFF),
    ("indicative", "example", None, indicative, OTHER_STAFF),
    ("disruption", "example", None, disruption, OTHER_STAFF),
    ("confirmation", "example", None, confirmation, OTHER_STAFF),
]


def may_vote(office, proposal, name):
    """Casts the vote, and takes it back so that the next person meets the same proposal."""
    try:
        with transaction.atomic():
            office.vote(proposal, name)
            transaction.set_rollback(True)
    except NotAllowed:
        return False
    return True


@pytest.mark.parametrize(
    ("kind", "open_it", "propose", "allowed"),
    [pytest.param(kind, *rest, id=f"{kind}: {case}") for kind, case, *rest in APPROVERS],
)
def test_these_people_may_approve_it_and_nobody_else(db, request, kind, open_it, propose, allowed):
    office = open_it() if open_it else request.getfixturevalue("office")
    proposal = propose(office)
    if proposal.status == "draft":
        office.submit(proposal)
    assert (proposal.kind, proposal.status) == (kind, "voting" if allowed else "announced")
    if allowed:
        assert {name for name in office.users if may_vote(office, proposal, name)} == allowed


def test_the_table_has_every_type_of_proposal():
    assert {kind for kind, *_ in APPROVERS} == set(all_types())
