from datetime import date

import pytest

from governance.models import Document, Proposal, Trial
from governance.proposal_types.versions import proposed_rulebook
from indices.engine.rules.rulebook import parse_rulebook
from indices.models import Family
from indices.rulebooks import rulebook_texts, shipped_families
from portal.admin.proposals.parameters import usual_parameters
from tasks.daily import tick
from tests.admin.desk import errors_of, upload
from tests.office import COMPOSITIONS

RATE, NOTE = "index[DEC].rate", {"rationale": "Costs have risen."}


def test_only_changed_fields_are_written_and_the_rest_of_the_file_is_kept(desk, office):
    form = desk.form("operator", office.family, "draft-version")
    assert (str(form[RATE]), form["version"]) == ("3.65", "2")
    text = form["text"].replace('tender = "above_close"', 'tender = "ignore"  # 4.4').replace("\n", "\r\n")
    changes = {RATE: "4.75", "corrections.window_days": 5, "effective": "2025-03-24", "applies_to_history": "on"}
    desk.take(
        "operator", office.family, "draft-version", text=text, document=upload("2.pdf", "%PDF"), **changes, **NOTE
    )

    proposal = Proposal.objects.get()
    rules = proposed_rulebook(proposal)
    assert (rules.index("DEC").rate, rules.corrections.window_days, rules.applies_to_history) == (0.0475, 5, True)
    assert 'tender = "ignore"  # 4.4\n' in proposal.content["text"]  # its untouched field did not put it back
    assert "threshold_bp" not in proposal.content["text"]
    assert (proposal.effective, proposal.status) == (date(2025, 3, 24), "draft")
    assert desk.read("auditor", proposal, "document").content == b"%PDF"

    stale = desk.form("operator-2", proposal, "edit-version")
    desk.take("operator", proposal, "edit-version", **{RATE: "5"})
    assert "changed the draft since" in errors_of(desk.post("operator-2", proposal, "edit-version", stale))["__all__"]
    assert (proposed_rulebook(proposal).index("DEC").rate, proposal.document.name) == (0.05, "2.pdf")


def test_each_fault_stands_beside_its_field_and_nothing_is_stored(desk, office):
    form = desk.form("operator", office.family, "draft-version") | NOTE
    text = form["text"]
    without_index = text[: text.index('[[index]]\ncode = "DEC"')]
    cases = [
        ({RATE: "4", "text": text.replace("0.0365", "0.05")}, RATE, "in the rulebook file, which gives 0.05"),
        ({RATE: "4", "text": without_index}, RATE, "took it out of the rulebook file"),
        ({RATE: "100"}, RATE, "must be below 1"),
        ({"publication.timezone": "Paris"}, "publication.timezone", "is not a time zone"),
        ({"text": text.replace("0.0365", "7")}, "text", "index[3].rate"),
        ({"text": f"{text}[["}, "text", "not valid TOML"),
        ({"text": without_index}, "text", "takes a termination"),
        ({"effective": "2025-03-23"}, "effective", "earliest lawful date is 2025-03-24, by clause 6.4"),
        ({"effective": "2025-03-11", "waiver_ground": "no_harm"}, "waiver_finding", "needs the finding"),
        ({"new_code": "DEC5", "new_type": "decrement", "new_underlying": "NR"}, "new_rate", "is missing"),
    ]
    for changes, field, words in cases:
        sent = form | changes | {"document": upload("2.pdf", "%PDF")}
        errors = errors_of(desk.post("operator", office.family, "draft-version", sent))
        assert list(errors) == [field]
        assert words in errors[field]
    assert not Proposal.objects.exists()
    assert not Document.objects.exists()


def test_an_index_is_added_and_a_family_launched_in_the_same_form(desk, office):
    new = {"new_code": "DEC5", "new_type": "decrement", "new_underlying": "NR", "new_rate": "5"}
    desk.take("operator", office.family, "draft-version", **new, **NOTE)
    added = proposed_rulebook(Proposal.objects.get()).index("DEC5")
    assert (added.underlying, added.rate, added.base_value) == ("NR", 0.05, 1000)

    named = {"family": "second", "name": "Second", "index[PR-NEW].code": "S1", "index[PR-NEW].base_value": "100"}
    desk.take(
        "operator", office.family, "launch-family", compositions=upload("past.csv", COMPOSITIONS), **named, **NOTE
    )
    launch = Proposal.objects.get(kind="launch")
    desk.take("operator", launch, "edit-version", **{"index[S1].decimals": 3})
    office.enact(launch)
    assert list(Family.objects.get(code="second").indices.values_list("code", "base_value")) == [("S1", 100)]


@pytest.mark.parametrize("family", shipped_families())
def test_an_untouched_field_of_a_shipped_rulebook_is_no_change(family):
    for parameter in usual_parameters(parse_rulebook(rulebook_texts(family)[-1][1])):
        field = parameter.field()
        shown = field.widget.format_value(field.initial) if not isinstance(field.initial, bool | str) else field.initial
        assert not field.has_changed(field.initial, shown), parameter.key
        assert parameter.from_field(field.clean(shown)) == parameter.value


def test_a_draft_is_backtested_before_it_is_submitted_and_again_when_it_is_edited(desk, office):
    office.run_through(date(2025, 3, 10), A=102)
    desk.take("chair", office.family, "draft-version", **{"index[DEC].rate": "36.5"}, **NOTE)
    draft = Proposal.objects.get()
    assert "Its backtest" in desk.text("chair", draft)
    for rate, level in (("36.5", 1000 * 0.999**4 * (1.01 - 0.003)), ("0", 1010)):
        desk.take("chair", draft, "edit-version", **{"index[DEC].rate": rate})
        tick()
        page = desk.read("chair", Trial.objects.get(proposal=draft)).context
        assert (page["report"].indices[2].level, page["buttons"][0][0]) == (pytest.approx(level), "Backtest it")


def test_a_family_with_sub_indices_drafts_a_version_and_launches_another(desk, office):
    text = office.family.versions()[0].text.replace('"example"', '"second"').split("[[index]]")
    parts = '[[sub_index]]\nparent = "P2"\ncode = "P2"\nby = "country"\nvalues = ["FR"]\n'
    family = office.adopt(
        "[[index]]".join(text[:2]).replace('"PR"', '"P2"') + parts, COMPOSITIONS, with_committee=False
    )
    assert not any("P2-FR" in name for name in desk.form("operator", family, "draft-version"))
    desk.take("operator", family, "launch-family", compositions=upload("past.csv", COMPOSITIONS), **NOTE)
    assert [index.code for index in Trial.objects.get().rulebook.indices] == ["P2-NEW"]
