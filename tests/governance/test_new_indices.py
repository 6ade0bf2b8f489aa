from datetime import date

from governance.proposal_types.versions import version_content
from governance.wording.new_indices import index_in_words
from governance.workflow import proposals
from governance.workflow.types import type_of
from indices.engine.rules.rulebook import parse_rulebook
from tests.office import RULEBOOK

BASE = "base_date = 2025-03-03\nbase_value = 1000\ndecimals = 2\n"
ADDED = f"""rate = 0.073
{BASE}
[[index]]
code = "DEC5"
name = "Example Five"
type = "decrement"
underlying = "NR"
rate = 0.05
isin = "FR0000120271"
"""


def test_a_new_index_is_announced_in_sentences_and_other_changes_keep_their_rows(office):
    announcement = office.announcement_of(office.approve(office.draft_version(date(2025, 3, 24), new=ADDED)))
    assert announcement.summary.split("\n\n")[1] == (
        "It adds an index. Example Five (DEC5) follows NR, less a decrement of 5% a year. Its base value is 1,000 on "
        "2025-03-03, and it is published to 2 decimals. Its ISIN is FR0000120271."
    )
    assert [table["rows"] for table in announcement.tables] == [[["", "Index DEC: yearly decrement", "3.65%", "7.3%"]]]


def test_a_new_basket_and_a_new_family_have_no_row_that_was_not_set(office):
    second = '[[basket]]\nname = "small"\nselection = "supplied"\n\n[[index]]\ncode = "SM"\ntype = "net"\n'
    second += f'currency = "USD"\nbasket = "small"\ntax_table = "treaty"\n{BASE}'
    text = RULEBOOK.replace('currency = "EUR"', 'currency = "EUR"\nbasket = "main"') + second
    base = office.family.versions()[0]
    change = proposals.Proposal(family=office.family, kind="rule_change", content=version_content(text=text, base=base))
    assert "SM is a net total return index in USD on the basket small." in type_of(change).summary(change)
    assert type_of(change).summary(change).endswith("Its other terms are tax table: treaty.")
    changed, basket = type_of(change).tables(change)
    assert [row[1] for row in changed["rows"]] == ["Index PR, basket", "Index NR, basket"]
    assert ["", "Basket small, selection", "supplied"] in basket["rows"]

    launch = proposals.Proposal(family=office.family, kind="launch", content=version_content(text=RULEBOOK, base=None))
    paragraphs = type_of(launch).summary(launch).split("\n\n")
    assert [each.partition(". ")[0] for each in paragraphs] == [
        "Example is launched on 2025-03-03",
        "PR is a price index in EUR",
        "NR is a net total return index in EUR",
        "DEC follows NR, less a decrement of 3.65% a year",
    ]


def test_an_index_with_risk_control_states_all_its_terms():
    terms = 'type = "risk_control"\nunderlying = "NR"\ntarget = 0.1\nwindows = [20, 60]\nlag = 2\ncash_rate = "ESTR"\n'
    rules = parse_rulebook(f'{RULEBOOK}[[index]]\ncode = "RC"\n{terms}{BASE}')
    assert index_in_words(rules.index("RC"), rules).startswith(
        "RC mixes NR with cash at the rate ESTR, to aim at a volatility of 10%, measured over 20 and 60 days with a "
        "lag of 2. Its base value"
    )
