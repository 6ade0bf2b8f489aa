from datetime import date

from governance.models import Proposal, Vote
from governance.proposal_types.versions import proposed_rulebook
from governance.workflow import proposals, voting
from governance.workflow.inbox import awaiting_vote_of
from indices.models import Ruling
from tests.admin.desk import errors_of, upload

LAWFUL, WHY = date(2025, 3, 24), {"rationale": "It is needed."}
FOR = {"conflicted": "no", "choice": "for", "comment": "Agreed."}


def test_a_vote_is_for_the_submission_that_was_read(desk, office):
    proposal = office.submit(office.draft_version(LAWFUL))
    page = desk.read("chair", proposal)
    assert "Index DEC: yearly decrement" in page.text
    assert "The last day to announce it is 2025-03-10." in page.text
    link = dict(page.context["buttons"])["Vote"]
    desk.take("member-1", proposal, "cast-vote", **FOR)

    too_early = desk.attempt("operator", proposal, "set-date", effective="2025-03-21", reason="Sooner.")
    assert "by clause 6.4" in errors_of(too_early)["effective"]
    assert desk.buttons("member-1", proposal).count("Vote") == 0  # the refusal voided nothing
    desk.take("operator", proposal, "set-date", effective="2025-04-01", reason="More time.")
    assert proposed_rulebook(proposal).effective_from == proposal.submission.effective == date(2025, 4, 1)

    read = desk.read("chair", link).context["form"]["submission"].value()
    stale = desk.post("chair", proposal, "cast-vote", FOR | {"submission": read})
    assert "changed since you opened it" in errors_of(stale)["__all__"]
    assert not proposal.submission.votes.exists()
    page = desk.text("member-1", proposal)
    assert "these votes no longer count" in page
    assert "The worker is running the old and the new rules" in page


def test_forged_posts_meet_the_services_refusals(desk, office):
    proposal = office.submit(office.draft_version(LAWFUL, by="member-2"), by="member-2")
    ballot = FOR | {"submission": proposal.submission_id}
    other = proposals.propose(
        family=office.family,
        kind="methodology",
        title="Review",
        content={"outcome": "Fit."},
        **WHY,
        **office.by("operator"),
    )
    cases = [
        ("member-2", "cast-vote", ballot, "so you cannot vote on it"),
        ("operator", "cast-vote", ballot, "it is for the committee"),
        ("chair", "cast-vote", ballot | {"submission": other.submission_id}, "valid choice"),
        ("chair", "cast-vote", ballot | {"conflicted": ""}, "Declare first"),
        ("chair", "cast-vote", ballot | {"conflicted": "yes"}, "what your conflict is"),
        ("chair", "cast-vote", ballot | {"conflict": "I hold the fund."}, "yet describe one"),
        ("member-1", "close-vote", ballot | {"reason": "Enough."}, "Only the chair"),
        ("chair", "close-vote", ballot | {"reason": "Enough."}, "no quorum"),
        ("admin", "submit", {}, "cannot be submitted"),
        ("admin", "edit", {"title": "Mine", "effective": "2025-04-01", **WHY}, "cannot be edited"),
        ("operator", "ask-for-waiver", {"waiver_ground": "urgent", "waiver_finding": "Now."}, "valid choice"),
    ]
    for name, step, values, words in cases:
        assert words in " ".join(errors_of(desk.post(name, proposal, step, values)).values()), (name, step)
    assert not Vote.objects.exists()

    # A member's say on someone else's proposal is their vote.
    assert desk.buttons("member-1", proposal) == ["Vote"]
    assert "of their own" in errors_of(desk.post("member-1", proposal, "reopen", {"reason": "No."}))["__all__"]
    desk.take("operator", proposal, "withdraw", reason="Not now.")
    assert desk.buttons("admin", proposal) == []
    assert desk.post("chair", proposal, "cast-vote", ballot).status_code == 302
    assert not Vote.objects.exists()


def test_the_inbox_holds_exactly_what_one_may_vote_on(desk, office):
    def check():
        for user in office.users.values():
            voted_on = Proposal.objects.filter(status="voting")
            mine = {each for each in voted_on if user in voting.yet_to_vote(each.submission, office.today)}
            assert set(awaiting_vote_of(user, office.now)) == mine, user

    change = office.submit(office.draft_version(LAWFUL))
    file = upload("members.csv", "id,shares\nA,5\nC,5\n")
    desk.take("operator", office.family, "supply-composition", basket="main", effective="2025-03-14", file=file, **WHY)
    office.submit(Proposal.objects.get(kind="composition"))
    check()
    desk.take("member-1", change, "cast-vote", conflicted="yes", conflict="I advise a licensee.")
    desk.take("operator", change, "ask-for-waiver", waiver_ground="no_harm", waiver_finding="No fund tracks it.")
    check()
    listed = desk.read("member-1", "/admin/governance/proposal/?show=vote").context["cl"].result_list
    assert [each.kind for each in listed] == ["composition"]
    assert "I advise a licensee." in desk.text("auditor", change, "minutes")


def test_every_kind_of_proposal_is_drafted_shown_and_carried_out(desk, office):
    office.load("actions", "ex_date,id,type,ratio,price\n2025-03-20,A,rights,0.5,50\n")
    rights = desk.read("operator", office.family, "propose-treatment").context["form"].actions
    steps = {
        "supply-composition": {
            "basket": "main",
            "effective": "2025-03-14",
            "file": upload("m.csv", "id,shares\nA,5\nC,5"),
        },
        "propose-treatment": {"treatment": next(iter(rights))},
        "propose-removal": {"security": "B", "effective": "2025-03-13", "price": "0"},
        "propose-case": {"title": "A case", "resolution": "Nothing changes.", "effective": "2025-03-10"},
        "review-methodology": {"outcome": "It is fit for its purpose."},
    }
    for step, values in steps.items():
        desk.take("operator", office.family, step, **values, **WHY)
        proposal = Proposal.objects.latest("pk")
        desk.take("operator", proposal, "edit", **({"effective": "2025-03-14"} if step == "propose-removal" else {}))
        assert "It is needed." in desk.text("chair", office.enact(proposal))
        assert proposal.status == "enacted"
    treated, removed = (each.content["actions"][0] for each in Ruling.objects.filter(kind="action").order_by("pk"))
    assert (treated["id"], treated["treatment"]) == ("A", "value")
    assert (removed["id"], removed["price"], removed["ex_date"]) == ("B", 0, "2025-03-14")
    rows = desk.read("chair", Proposal.objects.get(kind="composition")).context["page"].review["rows"]
    assert [(row["id"], row["outcome"]) for row in rows] == [("C", "Joins"), ("B", "Leaves"), ("A", "Stays")]


def test_every_dated_form_states_the_earliest_date_and_refuses_the_day_before(desk, office):
    members = "id,shares\nA,5\n"
    case = {"title": "A case", "resolution": "It leaves.", "security": "A", "type": "removal"}
    forms = [
        ("supply-composition", {"basket": "main", "file": upload("m.csv", members)}, "2025-03-11", "2025-03-12", "5.3"),
        ("propose-removal", {"security": "A"}, "2025-03-12", "2025-03-13", "4.3"),
        ("propose-case", case, "2025-03-12", "2025-03-13", "4.3"),
    ]
    for step, values, too_early, earliest, clause in forms:
        words = f"earliest lawful date is {earliest}, by clause {clause}"
        response = desk.post("operator", office.family, step, values | WHY | {"effective": too_early})
        assert words in errors_of(response)["effective"]
        assert words in response.context["form"].fields["effective"].help_text
    far = desk.post("operator", office.family, "propose-removal", WHY | {"security": "A", "effective": "9999-12-31"})
    assert "from 1971 to 2068" in errors_of(far)["effective"]
    dated = upload("m.csv", "date,id,shares\n2025-03-17,A,5\n")
    other_day = {"basket": "main", "effective": "2025-03-14", "file": dated, **WHY}
    assert (
        "not main on 2025-03-17"
        in errors_of(desk.post("operator", office.family, "supply-composition", other_day))["file"]
    )
