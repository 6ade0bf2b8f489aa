"""What a replicating fund needs of the files, beyond the figures that give the level."""

from datetime import date

import pytest

from governance.models import Proposal
from tests.clients import shadow
from tests.data_quality.days import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action
from tests.governance.test_reviews import BY_RULE
from tests.office import BASE_DATE, RULEBOOK, Office, weekdays

FILES = "families/example/files"
FACTORS = "id", "shares", "shares_outstanding", "free_float", "capping_factor"
NAMES = "isin", "ticker", "exchange", "sector"


def numbers(rows):
    return [(code, *(round(float(each), 9) if each else None for each in figures)) for code, *figures in rows]


def test_holdings_are_split_into_their_factors_through_actions_and_a_review(counter_of):
    """At 100 a share, A's 400 free shares are capped at 60%, which is 150 beside B's 100 and 300 beside C's 200."""
    weighting = '{ method = "free_float_market_cap", cap = { at_most = 0.6 } }'
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\nB,B,EUR,FR\nC,C,EUR,FR\n")
    office.load("taxes", "country,percent\nFR,25\n")
    facts = "2025-03-03,A,800,0.5,9\n2025-03-03,B,400,0.25,9\n2025-03-03,C,250,0.8,1\n"
    later = "2025-03-10,B,440,0.3,1\n2025-03-10,C,,,9\n"  # the index takes no new count between reviews
    office.load("facts", "date,id,shares,free_float,score\n" + facts + later)
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    office.adopt(RULEBOOK.replace('selection = "supplied"', BY_RULE.replace('{ method = "market_cap" }', weighting)))
    office.close()
    counter = counter_of(office)

    def basket(query=""):
        return numbers(counter.rows(f"indices/PR/composition/?{query}", *FACTORS))

    first = [("A", 150, 800, 0.5, 0.375), ("B", 100, 400, 0.25, 1)]
    assert (basket(), basket("basis=open")) == ([("A", 150, None, None, None), ("B", 100, None, None, None)], first)
    office.run_through(TUESDAY)
    office.enact(Proposal.objects.get())
    action(office, "2025-03-14,A,split,,2", "2025-03-14,B,rights,,0.25,50")
    office.run_through(THURSDAY)
    scaled = [("A", 300, 1600, 0.5, 0.375), ("B", 125, 500, 0.25, 1)]
    assert (basket(), basket("basis=open")) == (first, scaled)

    office.run_through(FRIDAY, A=50, B=90)
    coming = [("A", 600, 1600, 0.5, 0.75), ("C", 200, 250, 0.8, 1)]
    assert basket("basis=proforma") == coming
    changes = counter.rows(f"{FILES}/proforma/", "index", "change", "id", "current_shares", "shares", "weight")
    assert [(row[1], *numbers([row[2:]])[0]) for row in changes if row[0] == "PR"] == [
        ("stays", "A", 300, 600, 0.6),
        ("joins", "C", 0, 200, 0.4),
        ("leaves", "B", 125, 0, 0),
    ]
    assert [row[0] for row in basket("basis=proforma&leavers=true")] == ["A", "C", "B"]
    assert "2 constituents, after 1 leaves." in counter.page("/indices/PR/constituents/?basis=proforma")

    office.run_through(date(2025, 3, 17))  # its close is before the rebalance
    assert (basket(), basket("basis=open"), basket(f"date={TUESDAY}")) == (scaled, coming, first)


def test_securities_are_named_as_on_the_day_and_dividends_come_net(counter_of):
    office = Office()
    header = "id,name,currency,country,isin,ticker,mic,reit,sector\n"
    office.load("securities", header + "A,A,EUR,FR,FR0000000010,=AAA,XPAR,true,retail\nB,B,EUR,DE,,8951,XETR,,\n")
    office.load("securities", header + "C,Child,EUR,FR,,CCC,XPAR,,hotel\n")
    taxes = "FR,30,,2020-01-01\nFR,25,15,2025-01-01\nFR,20,10,2025-03-20\nDE,26.375,,\n"
    office.load("taxes", "country,percent,reit_percent,from\n" + taxes)
    office.load("taxes", "table,country,percent\nunused,FR,99\n")
    office.load("facts", "date,id,sector\n2025-03-11,A,office\n")
    office.load(
        "actions",
        "ex_date,id,type,amount,paid_on,ticker,original_date,ratio,price,other_id\n"
        "2025-03-10,A,dividend,2,,,,,,\n2025-03-11,A,ticker_change,,,NEW,,,,\n"
        "2025-03-12,A,dividend_change,1,,,2025-03-10,,,\n2025-03-12,B,spin_off,,,,,0.1,10,C\n"
        "2025-03-21,A,dividend,3,2025-04-02,,,,,\n2025-03-24,B,dividend,4,,,,,,\n",
    )
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    office.adopt(RULEBOOK, "date,id,shares\n2025-03-03,A,5\n2025-03-03,B,5\n")
    office.run_through(MONDAY)
    counter = counter_of(office)

    files = shadow.unzipped(counter.content(f"{FILES}/"))

    def columns(name, *wanted):
        return [tuple(row[each] for each in wanted) for row in files[name]]

    on_monday, on_tuesday = ("FR0000000010", "'=AAA", "XPAR", "retail"), ("FR0000000010", "NEW", "XPAR", "office")
    assert columns("closing", *NAMES)[:2] == [on_monday, ("", "8951", "XETR", "")]
    assert {columns(name, *NAMES)[0] for name in ("dividends", "adjustments", "actions")} == {on_monday}
    assert columns("opening", *NAMES)[0] == on_tuesday
    assert columns("actions", "type", "pay_date", "tax_rate", "net_amount", "other_ticker") == [
        ("dividend_change", "", "0.15", "0.85", ""),
        ("spin_off", "", "", "", "CCC"),
        ("dividend", "2025-04-02", "0.1", "2.7", ""),
        ("dividend", "", "0.26375", str(4 * (1 - 0.26375)), ""),
    ]
    assert columns("withholding", "country", "tax_rate", "reit_tax_rate", "valid_from") == [
        ("DE", "0.26375", "0.26375", ""),
        ("FR", "0.25", "0.15", "2025-01-01"),
        ("FR", "0.2", "0.1", "2025-03-20"),
    ]
    assert columns("calendar", "date") == [(str(day),) for day in weekdays(TUESDAY, date(2026, 3, 11))]
    released = "date,index,id,shares,price,currency,fx,weight,divisor,level,name,isin,country,carried,status,effective"
    assert ",".join(files["closing"][0]).startswith(released)
    assert list(files["dividends"][0])[12:] == ["timing", "name", *NAMES]

    action(office, "2025-03-13,A,special_dividend,500")  # more than its price, which must not stop the day's own files
    assert counter.rows(f"{FILES}/closing/") == files["closing"]


def test_equal_weights_have_factors_and_each_tax_table_has_its_net_amount(counter_of):
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\nB,B,EUR,FR\nC,C,EUR,FR\n")
    office.load("taxes", "table,country,percent\ndefault,FR,25\nabroad,FR,50\n")
    office.load("facts", "date,id,shares,score\n2025-03-03,A,800,9\n2025-03-03,B,400,9\n2025-03-03,C,1,1\n")
    office.load("actions", "Ex Date,id,Dividend,Pay Date\n2025-03-21,A,4,2 April 2025\n")
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    abroad = (
        '[[index]]\ncode = "AB"\ntype = "net"\ntax_table = "abroad"\ncurrency = "EUR"\nbase_date = 2025-03-03\n'
        "base_value = 100\ndecimals = 2\n"
    )
    equal = BY_RULE.replace("market_cap", "equal").replace('early_inclusion = { clause = "6.4" }', "")
    office.adopt(RULEBOOK.replace('selection = "supplied"', equal) + abroad)
    office.run_through(MONDAY)
    counter = counter_of(office)

    first, second = numbers(counter.rows("indices/PR/composition/", *FACTORS))
    shares = first[1]  # both cost 100, so they are held in equal numbers
    assert first[1:] + second[1:] == pytest.approx((shares, 800, 1, shares / 800, shares, 400, 1, shares / 400))
    told = counter.rows(f"{FILES}/actions/", "pay_date", "net_amount", "net_amounts")
    assert told == [("2025-04-02", "3.0", "default=3.0; abroad=2.0")]
    tables = dict(counter.rows(f"{FILES}/levels/", "index", "tax_table"))
    assert tables == {"PR": "", "NR": "default", "DEC": "", "AB": "abroad"}


def test_the_calendar_follows_the_exchange_and_the_time_of_publication(counter_of):
    rulebook = RULEBOOK.replace('calendar = "weekdays"', 'calendar = "XPAR"').replace('"UTC"', '"Europe/Paris"')
    counter = counter_of(Office().open_example(rulebook))
    route = "families/example/calendar/"
    easter = counter.rows(f"{route}?from=2025-04-17&to=2025-04-22", "date", by="anonymous")
    assert easter == [("2025-04-17",), ("2025-04-22",)]
    clocks_change = counter.api(f"{route}?from=2025-03-28&to=2025-03-31").json()["results"]
    assert [row["due_at"] for row in clocks_change] == ["2025-03-28T19:00:00+00:00", "2025-03-31T18:00:00+00:00"]
    assert counter.rows(f"{route}?from=0001-01-01&to=2025-03-03", "date") == [("2025-03-03",)]
    assert counter.error(f"{route}?to=9999-12-31")[2] == "to: Days are scheduled up to 2030-12-31."


def test_a_range_gives_the_rows_of_each_published_day(counter, office):
    office.run_through(MONDAY, A=110)
    office.run_through(TUESDAY, B=90)
    days = weekdays(date(2025, 3, 6), TUESDAY)
    for route in (
        "indices/PR/composition/?basis=close",
        "indices/NR/composition/?basis=open",
        "indices/DEC/composition/?",
    ):
        one_by_one = [row for day in days for row in counter.rows(f"{route}&date={day}")]
        assert counter.rows(f"{route}&from={days[0]}&to={FRIDAY}") == one_by_one
    prices = counter.rows(f"indices/PR/composition/?from={MONDAY}", "date", "price")
    assert prices == [(str(MONDAY), "110.0"), (str(MONDAY), "100.0"), (str(TUESDAY), "110.0"), (str(TUESDAY), "90.0")]

    for query, (status, words) in {
        f"to={MONDAY}": (400, "needs its first day"),
        f"from={TUESDAY}&to={MONDAY}": (400, "is after the last day"),
        f"from={MONDAY}&date={MONDAY}": (400, "not for both"),
        f"from={MONDAY}&basis=proforma": (400, "of the close or of the open"),
        f"from={WEDNESDAY}": (404, "no published composition in that range"),
    }.items():
        answer = counter.error(f"indices/PR/composition/?{query}")
        assert (answer[0], words in answer[2]) == (status, True), query


def test_a_factsheet_gives_terms_market_value_yield_and_turnover(counter_of):
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\nB,B,EUR,FR\nC,C,EUR,FR\n")
    office.load("taxes", "country,percent\nFR,25\n")
    office.load("rates", "date,name,percent\n2025-03-03,cash,2\n")
    # Only A's 4 before its split and C's 3 count: one is too old, one special, one cancelled, and B has left.
    action(office, "2024-03-07,A,dividend,9", "2025-03-04,A,dividend,4", "2025-03-04,B,dividend,7")
    action(office, "2025-03-04,C,dividend,3", "2025-03-07,C,special_dividend,5", "2025-03-06,C,dividend,8,,,,true")
    action(office, "2025-03-06,A,split,,2")
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 5)))
    office.closes["A"] = 50
    office.load_closes(date(2025, 3, 6), date(2025, 3, 7))
    controlled = (
        '[[index]]\ncode = "RC"\ntype = "risk_control"\nunderlying = "NR"\ntarget = 0.1\nwindows = [2]\nlag = 1\n'
        'cash_rate = "cash"\nbase_date = 2025-03-06\nbase_value = 100\ndecimals = 2\n'
        '[[index]]\ncode = "RCD"\ntype = "decrement"\nunderlying = "RC"\nrate = 0.02\nbase_date = 2025-03-06\n'
        "base_value = 100\ndecimals = 2\n"
    )
    # After the close of 5 March, A goes from a half to 60%, and C comes in with 40%.
    office.adopt(
        RULEBOOK + controlled, "date,id,shares\n2025-03-03,A,5\n2025-03-03,B,5\n2025-03-05,A,6\n2025-03-05,C,4\n"
    )
    office.close()
    counter = counter_of(office)

    sheets = {code: counter.api(f"indices/{code}/factsheet/", "anonymous").json() for code in ("PR", "DEC", "RCD")}

    terms = [(sheet["decrement"], sheet["volatility_target"]) for sheet in sheets.values()]
    assert terms == [(None, None), (0.0365, None), (0.02, 0.1)]
    for sheet in sheets.values():
        figures = [sheet[name] for name in ("market_value", "dividend_yield", "turnover")]
        assert figures == pytest.approx([12 * 50 + 4 * 100, (12 * 4 / 2 + 4 * 3) / 1000, 0.1 + 0.4])
    page = counter.page("/indices/RCD/", "anonymous")
    assert all(each in page for each in ("2.00% a year", "target</dt><dd>10.00%", "EUR 1,000", "3.60%", "50.00%"))
