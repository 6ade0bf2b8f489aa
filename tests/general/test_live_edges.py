"""Rare live days: a sub-index that is worth nothing, a late closure under a hedge, and an extraordinary review."""

from datetime import date

import pytest

from governance.models import Correction
from governance.models.corrections import Difference
from governance.quality import holds
from governance.quality.extraordinary import _corrected
from governance.record.verification import faults_in_the_record
from indices.daily.explanation import explain
from indices.daily.forward_view import ForwardView
from indices.daily.inputs import Inputs
from indices.daily.restatement import changes_in, recalculate
from indices.models import Run
from tests.clients import shadow
from tests.general.test_live import files_of, level
from tests.governance.test_trials import PRICE_ONLY
from tests.office import BASE_DATE, LIVE_FROM, Office, weekdays

pytestmark = [pytest.mark.django_db, pytest.mark.slow]
TUESDAY, WEDNESDAY = date(2025, 3, 11), date(2025, 3, 12)
UNCHECKED = "[checks]\nmissing_weight = 1.0\nindex_move = 1.0\nrepeated_closes = 1.0\n"
BASE = "base_date = 2025-03-03\nbase_value = 1000\ndecimals = 4\n"


@pytest.mark.parametrize(("dividend", "expected"), [("", "0.00"), ("2025-03-11,C,dividend,2\n", "20.00")])
def test_the_files_give_the_level_of_a_sub_index_that_is_worth_nothing(dividend, expected):
    text = PRICE_ONLY.replace('"price"', '"gross"').replace('"open"', '"close"')
    text = text.replace('insolvency = "remove"', 'insolvency = "hold"') + UNCHECKED
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\nB,B,EUR,FR\nC,C,EUR,DE\n")
    office.load("actions", f"ex_date,id,type,amount\n{dividend}2025-03-11,C,bankruptcy,\n")
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    text += '[[sub_index]]\nparent = "PR"\ncode = "PR"\nby = "country"\nvalues = ["FR", "DE"]\n'
    office.adopt(text, "date,id,shares\n2025-03-03,A,50\n2025-03-03,B,50\n2025-03-03,C,1\n")
    office.run_through(LIVE_FROM)
    del office.closes["C"]
    names = "levels", "closing", "opening", "opening-adjustments", "dividends"
    for day in (TUESDAY, WEDNESDAY):
        before = files_of(office, *names)
        office.run_through(day)
        for run in Run.objects.filter(status="held"):
            keys = [each.key for each in holds.open_findings(run)]
            office.approve(holds.accept(run=run, keys=keys, reason="It has failed.", **office.by("operator")))
            office.close()
        assert office.level("PR-DE", day) == expected
        shadow.check_close(files := files_of(office, *names))
        shadow.track(before, files)
        explained = explain(level("PR-DE", day))
        assert sum(explained.parts.values()) == pytest.approx(explained.day_return)
    assert not list(faults_in_the_record())


def test_a_closure_at_the_months_end_moves_no_hedged_level_that_is_published():
    """The dollar stands at 1, and at 1.01 forward. The hedge runs from 3 March to the 31st, and then to the 28th."""

    def hedged(left, days):
        return f"{1000 * (1 + 1 / 1.01 - 1 / (1 + 0.01 * left / days)):.4f}"

    office, days = Office(), weekdays(BASE_DATE, WEDNESDAY)
    office.load("securities", "id,name,currency,country\nA,A,USD,US\nB,B,USD,US\nC,C,USD,US\n")
    rates = "".join(f"{day},USD,1,close\n{day},USD,1.01,forward\n" for day in days)
    office.load("fx", f"date,currency,per_eur,source\n{rates}")
    office.load_closes(*days[:5])
    text = PRICE_ONLY.replace('calendar = "weekdays"', 'calendar = "XPAR"') + UNCHECKED
    office.adopt(
        f'{text}[[index]]\ncode = "H"\ntype = "hedged"\nunderlying = "PR"\n{BASE}', "date,id,shares\n2025-03-03,A,5\n"
    )
    office.run_through(LIVE_FROM)
    office.load("closures", "date,mic\n2025-03-31,XPAR\n")
    office.run_through(TUESDAY)
    office.load("prices", "date,id,close\n2025-03-05,C,100.5\n")  # an outsider's, but it has the days calculated again
    office.close()
    assert not Correction.objects.exists()
    assert not changes_in(recalculate(inputs=Inputs.current(office.family, TUESDAY), since=BASE_DATE), BASE_DATE)
    assert [office.level("H", day) for day in days[4:7]] == [hedged(24, 28), hedged(21, 28), hedged(17, 25)]
    assert not list(faults_in_the_record())


def test_an_extraordinary_review_weights_by_shares_of_the_parents_constituents():
    """Each country gets a half. B has all of Germany's, since C is not in the parent."""
    drawn = """
    [[basket]]
    name = "drawn"
    parent = "main"
    selection = "screened"
    measures.part = { kind = "share_of_universe", of = "size", within = "country" }
    weighting = { method = "measure", by = "part" }
    schedule = { months = [6], selection.nth = 1, fixing.nth = 1, effective.nth = 9 }
    """
    index = f'[[index]]\ncode = "DR"\ntype = "price"\ncurrency = "EUR"\nbasket = "drawn"\n{BASE}'
    office = Office()
    office.load("securities", "id,name,currency,country,size\nA,A,EUR,FR,1\nB,B,EUR,DE,1\nC,C,EUR,DE,3\n")
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    office.adopt(
        f'{PRICE_ONLY}basket = "main"\n{index}{drawn}',
        "date,id,shares,basket\n2025-03-03,A,5,main\n2025-03-03,B,5,main\n",
    )
    office.close()
    view, difference = (
        ForwardView.of(office.family, LIVE_FROM),
        Difference(basket="drawn", joining=[], leaving=[], review=1),
    )
    assert _corrected(view, difference, view.state.baskets["drawn"]).weights.tolist() == pytest.approx([0.5, 0.5])
