"""A schedule that a backtest runs, but that leaves no time to announce a live review, never goes live silently."""

from datetime import date

import pytest
from django.core.management import call_command

from governance.models import Alert, Proposal
from governance.proposal_types.versions import version_content
from governance.scheduler.reviews import draft_composition
from governance.trials import going_live
from governance.workflow import proposals
from indices.engine.calendars import Calendars
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.engine.rules.live_schedule import why_not_live
from indices.engine.rules.rulebook import parse_rulebook
from indices.models import Family, Run
from indices.rulebooks import load_family, shipped_families
from tests.governance.test_trials import PRICE_ONLY, empty, table, tried
from tests.office import LIVE_FROM

__all__ = ["empty"]
THURSDAY, FRIDAY, MONDAY = date(2025, 3, 20), date(2025, 3, 21), date(2025, 3, 24)
EQUAL = 'selection = "screened"\nweighting = { method = "equal" }\n'


def rulebook(selection=-4, fixing=-2, effective='nth = 3, weekday = "friday"', months=3):
    """Its review needs two weekdays' notice, and takes effect on 21 March."""
    schedule = f"""
    [schedule]
    months = [{months}]
    selection = {{ from = "effective", days = {selection}, calendars = ["weekdays"] }}
    fixing = {{ from = "effective", days = {fixing}, calendars = ["weekdays"] }}
    effective = {{ {effective} }}
    [governance]
    review_approval = "none"
    """
    return PRICE_ONLY.replace('selection = "supplied"', EQUAL + schedule)


def on(calendar, text):
    return text.replace('calendar = "weekdays"', f'calendar = "{calendar}"')


def a_day_later(text):
    return text.replace("at = 20:00:00", "at = 08:00:00\nweekdays_later = 1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rulebook(-2, -1), None),
        (rulebook(fixing=0), "not known until the close of 2025-03-21 is published. Put the fixing day earlier."),
        (rulebook(0, 0), "Put the selection day earlier."),
        (rulebook(-1, -1), "must be announced by 2025-03-19, but is not known until 2025-03-20"),
        (a_day_later(rulebook(-3, -1)), None),
        (a_day_later(rulebook(-2, -1)), "must be announced by 2025-03-19, but is not known until 2025-03-20"),
        (
            rulebook(fixing=-1).replace("[notice]", '[notice]\nweights = { count = 2, unit = "days" }'),
            "(weights: 2 days) it must be announced by 2025-03-19",
        ),
        # It fixes on Easter Monday, and the next close is that of the effective day.
        (on("XPAR", rulebook(-9, -1, 'nth = 4, weekday = "tuesday"', 4)), "until the close of 2025-04-22"),
        (on("XPAR", rulebook(months=4)), "puts a review on 2025-04-18, which is not a calculation day"),
    ],
)
def test_the_cause_is_named(text, expected):
    found = why_not_live(parse_rulebook(text), Calendars(), LIVE_FROM)
    assert [expected in each for each in found] == [True] * bool(expected)


def test_the_end_of_a_calendar_hides_nothing():
    last = Calendars().last_day("XSES")
    (found,) = why_not_live(parse_rulebook(on("XSES", rulebook(fixing=0, months=7))), Calendars(), last.replace(day=1))
    assert "Put the fixing day earlier" in found


@pytest.mark.parametrize("name", shipped_families())
def test_the_shipped_families_can_run_live(name):
    rules = load_family(name).versions[-1]
    assert [why_not_live(rules, Calendars(), date(year, 1, 1)) for year in (2025, 2026)] == [[], []]


def test_a_trial_is_backtested_and_says_why_it_may_not_go_live(empty):
    trial = tried(empty, rulebook(fixing=0), None)
    assert (trial.status, "cannot run live" in trial.report["warnings"][0]) == ("done", True)
    for step in (going_live.go_live, going_live.ask_to_go_live):
        with pytest.raises(Refusal, match="The review of 2025-03-21 cannot run live"):
            step(trial=trial, edition=trial.edition, **empty.by("operator"))
    assert not Family.objects.exists()


def test_adopt_accepts_it_with_a_warning(empty, tmp_path, capsys):
    (path := tmp_path / "rules.toml").write_text(rulebook(0, 0))
    call_command("adopt", str(path))
    assert "cannot run live" in "".join(capsys.readouterr())
    assert Family.objects.exists()


def test_a_rule_change_or_a_launch_may_not_bring_it_in(empty):
    empty.adopt(rulebook())
    with pytest.raises(Refusal, match="The review of 2026-03-20 cannot run live"):
        empty.submit(empty.draft_version(date(2025, 4, 1), "days = -2", "days = 0"))
    text = rulebook(-1, -1).replace('"example"', '"second"').replace('"Example"', '"Second"').replace('"PR"', '"PR2"')
    content = version_content(text=text.replace("from = 2025-03-03", "from = 2025-04-01"), base=None)
    launch = {
        "kind": "launch",
        "title": "Second",
        "rationale": "New.",
        "effective": date(2025, 4, 1),
        "content": content,
    }
    with pytest.raises(Refusal, match="cannot be given its notice"):
        empty.submit(proposals.draft(family=empty.family, **launch, **empty.by("operator")))


def test_a_family_that_has_it_is_alerted_and_may_still_change_other_rules(empty):
    empty.adopt(rulebook(0, 0))
    empty.close()
    assert "The review of 2025-03-21 cannot run live" in Alert.objects.get(resolved_at=None).message
    empty.submit(empty.draft_version(date(2025, 6, 2), "decimals = 2", "decimals = 3"))
    empty.run_through(FRIDAY)
    assert Alert.objects.filter(resolved_at=None, message__contains="cannot run live").exists()


def supply(office, text, voters=None):
    (composition,) = supplied_compositions(table(text), office.family.rules())
    proposal = draft_composition(
        family=office.family, composition=composition, rationale="Due.", **office.by("operator")
    )
    office.enact(proposal, voters)


def test_weights_that_are_supplied_in_its_place_are_fixed_on_the_effective_day(empty):
    """A gains 20% before the review, and 10% after it on a third of the basket."""
    empty.adopt(rulebook(fixing=0))
    empty.close()
    supply(empty, "date,id,weight\n" + "".join(f"{FRIDAY},{each},{1 / 3}\n" for each in "ABC"))
    empty.run_through(THURSDAY)
    empty.run_through(FRIDAY, A=120)
    empty.run_through(MONDAY, A=132)
    assert empty.level("PR", MONDAY) == f"{1000 * (1 + 0.2 / 3) * (1 + 0.1 / 3):.2f}"
    assert not Alert.objects.filter(resolved_at=None).exists()


@pytest.mark.parametrize(("proposed_after", "held"), [(date(2025, 3, 14), "ABC"), (date(2025, 3, 17), "AB")])
def test_a_parents_composition_that_comes_after_the_selection_day_raises_an_alert(empty, proposed_after, held):
    text = rulebook().replace('name = "main"', 'name = "main"\nselection = "supplied"\n[[basket]]\nname = "drawn"')
    text = text.replace('name = "drawn"', 'name = "drawn"\nparent = "main"')
    drawn = text[text.index("[[index]]") :].replace('"PR"', '"DR"')
    empty.adopt(
        f'{text}basket = "main"\n{drawn}basket = "drawn"\n',
        "date,id,shares,basket\n2025-03-03,A,5,main\n2025-03-03,B,5,main\n",
    )
    empty.run_through(proposed_after)
    supply(empty, "date,id,shares,basket\n" + "".join(f"{FRIDAY},{each},5,main\n" for each in "ABC"), ["operator-2"])
    empty.close()
    assert Alert.objects.filter(resolved_at=None, message__contains="they differ in C").exists() == (held == "AB")
    empty.run_through(FRIDAY)
    assert Proposal.objects.get(kind="review").status == "enacted"
    assert "".join(sorted(Run.objects.head(empty.family).state.baskets["drawn"].shares)) == held
