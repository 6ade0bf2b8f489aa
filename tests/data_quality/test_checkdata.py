"""Each vendor's error is found on its day by `checkdata`, and what a real market does is not."""

from datetime import date

import pytest
from django.core.management import CommandError

from tests.cases.running import backtest, rows_of
from tests.data_quality.vendor import DAY, DAYS, EVE, IDS, NEXT, Folder

QUARTERLY = "2025-03-10,A,dividend,1", "2025-04-10,A,dividend,1.1"


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def test_clean_data_gives_only_the_header(folder):
    assert folder.rows() == []
    assert folder.out.getvalue() == "date,check,id,outcome,message\n"


@pytest.mark.parametrize(
    ("securities", "factor", "found"),
    [
        ("A", 1.07, []),
        ("A", 1.12, ["unusual A"]),
        ("A", 0.85, ["unusual A"]),
        ("A", 0.01, ["hundredfold A"]),
        ("X", 3, []),  # an outsider
        (IDS + "XY", 0.9, []),  # the whole market falls by a tenth
        (IDS + "XY", 0.8, ["market EUR"]),
    ],
)
def test_a_close_is_judged_against_its_peers(folder, securities, factor, found):
    assert folder.scale(securities, factor).found() == found


def test_a_slight_constituent_only_warns(folder):
    folder.files["compositions"] = folder.files["compositions"].replace("A,10", "A,0.01")
    assert folder.scale("A", 1.12).found() == ["unusual A warns"]  # 0.01 × 12.56 / 6,962 is 0.2 basis points


def test_a_volatile_share_may_move_more(folder):
    folder.closes |= {(day, "A"): 100 + 3 * (number % 2) for number, day in enumerate(DAYS) if day < EVE}
    assert folder.scale("A", 1.12).found() == []


def test_a_repeated_file_is_found_every_day(folder):
    days = [day for day in DAYS if day >= DAY][:6]
    folder.closes |= {(day, each): 100 for day in days for each in IDS}
    assert [each.replace("2025-05-", "") for each in folder.found()] == [
        f"{day} repeated EUR".strip() for day in ("", 21, 22, 23, 26, 27)
    ]


def test_a_small_index_that_falls_by_a_fifth_is_found_by_its_own_move(folder):
    folder.files["compositions"] = "date,id,shares\n2025-03-03,A,10\n2025-03-03,B,10\n"
    assert folder.scale(IDS + "XY", 0.8).found() == ["index PR", "index NR"]


@pytest.mark.parametrize(
    ("actions", "factor", "found"),
    [
        (["takeover,102"], 1, []),
        (["takeover,10200"], 1, ["exit A"]),
        (["takeover,1.02"], 1, ["exit A"]),
        (["merger,50,0.5,,B"], 1, []),
        (["merger,,2,,B"], 1, ["exit A"]),
        (["delisting"], 1, []),
        (["delisting,,,0"], 1, ["exit A"]),
        (["merger,102", "takeover,102"], 1, ["twice A"]),
        (["merger,102", "delisting"], 1, []),
        (["rights,,0.25,50"], 0.9, []),
        (["rights,,0.25,5000"], 1, ["terms A"]),
        (["tender,,0.01,300"], 0.98, ["terms A"]),
        (["bonus,,0.05"], 1 / 1.05, []),
        (["bonus,,0.075"], 1.01, ["unusual A"]),
        (["bonus,,0.02", "split,,1.02"], 1 / 1.02, ["twice A"]),
        (["stock_dividend,,0.02", "bonus,,0.02"], 1 / 1.02, ["twice A"]),
        (["split,,2", "bonus,,0.1"], 1 / 2.2, []),
        (["special_dividend,200"], 1, ["calculation A"]),
    ],
)
def test_an_actions_terms_are_judged_against_prices(folder, actions, factor, found):
    assert folder.actions(*(f"{DAY},A,{each}" for each in actions)).scale("A", factor).found() == found


def test_an_offer_that_the_rulebook_does_not_use_only_warns(folder):
    folder.rulebook = folder.rulebook.replace('merger = "offer"', 'merger = "remove"')
    assert folder.actions(f"{DAY},A,takeover,10200").found() == ["exit A warns"]


def test_a_move_to_the_value_of_a_new_offer_is_expected(folder):
    assert folder.actions(f"2025-05-28,A,takeover,115,,,,{DAY}").scale("A", 1.13).found() == []


@pytest.mark.parametrize(
    ("terms", "child", "found"),
    [
        ("0.25,80", 0.8, []),
        ("0.25,", 0.8, []),
        ("0.25,80", 0.08, ["child X"]),
        ("0.5,80", 0.8, ["move A"]),
        ("0.04,", 0.8, ["unusual A"]),
    ],
)
def test_a_spin_off_must_fit_both_closes(folder, terms, child, found):
    """A loses 20 a share, and its holders get a quarter of a share of X, which trades at 80."""
    folder.closes = {key: close for key, close in folder.closes.items() if key[1] != "X" or key[0] >= DAY}
    assert folder.actions(f"{DAY},A,spin_off,,{terms},X").scale("A", 0.8).scale("X", child).found() == found


def test_the_close_at_which_a_constituent_is_frozen_is_checked_and_later_ones_are_not(folder):
    folder.rulebook = folder.rulebook.replace('delisting = "remove"', 'delisting = "freeze"')
    folder.actions(f"{DAY},A,delisting", f"{EVE},B,delisting").scale("AB", 100)
    assert folder.found() == ["hundredfold A"]


@pytest.mark.parametrize(
    ("earlier", "amount", "found"),
    [
        (QUARTERLY, 2, []),
        (QUARTERLY, 6, ["amount A"]),
        (QUARTERLY, 0.011, ["amount A"]),
        ((), 0.011, ["amount A"]),
        ((), 3, []),
    ],
)
def test_a_dividend_is_judged_against_the_companys_usual(folder, earlier, amount, found):
    assert folder.actions(*earlier, f"{DAY},A,dividend,{amount}").found() == found


@pytest.mark.parametrize(("difference", "found"), [(-1.1, []), (0.5, []), (-110, ["amount A"]), (50, ["amount A"])])
def test_a_change_to_a_past_dividend_is_judged_against_that_dividend(folder, difference, found):
    folder.files["actions-2"] = (
        f"ex_date,id,type,amount,original_date\n{DAY},A,dividend_change,{difference},2025-04-10\n"
    )
    assert folder.actions(*QUARTERLY).found() == found


def test_a_split_lowers_the_usual_dividend(folder):
    folder.actions(*QUARTERLY, "2025-04-10,A,split,,10", f"{DAY},A,dividend,0.11").scale("A", 0.1, date(2025, 4, 10))
    assert folder.found() == []


@pytest.mark.parametrize(("amount", "found"), [(1, []), (0.4, ["amended A"])])
def test_a_later_file_that_changes_a_dividend_is_found(folder, amount, found):
    folder.actions(f"{DAY},A,dividend,1").actions(f"{DAY},A,dividend,{amount}", name="actions_later")
    assert folder.found() == found


@pytest.mark.parametrize(("rate", "found"), [(1.06, []), (1 / 1.04, ["inverted USD"]), (1.09, ["unusual USD"])])
def test_an_exchange_rate_near_parity(folder, rate, found):
    folder.rates |= {day: rate for day in DAYS if day >= DAY}
    assert folder.found() == found


@pytest.mark.parametrize(("rate", "found"), [(1.043, []), (0.9615, ["inverted USD"]), (10.4, ["move USD"])])
def test_a_reference_rate_that_converts_a_dividend(folder, rate, found):
    folder.rulebook = folder.rulebook.replace("[treatment]", '[treatment]\ndividend_fx = "reference"')
    folder.files["fx_reference"] = f"date,currency,per_eur,source\n{EVE},USD,{rate},reference\n"
    assert folder.actions(f"{DAY},H,dividend,1").found() == found


@pytest.mark.parametrize(
    ("actions", "figures", "found"),
    [
        ([], "1400,0.9", []),
        ([], "30000,0.8", ["shares A"]),
        ([], "1000,0.08", ["free_float A"]),
        (["2025-05-01,A,seasoned_offering,,1"], "2000,0.8", []),
        (["2025-05-01,A,seasoned_offering,,1"], "30000,0.8", ["shares A"]),
    ],
)
def test_share_counts_and_free_floats(folder, actions, figures, found):
    folder.files["facts"] = f"date,id,shares,free_float\n2025-03-03,A,1000,0.8\n{DAY},A,{figures}\n"
    assert (folder.actions(*actions) if actions else folder).found() == found


@pytest.mark.parametrize(
    ("earlier", "shares", "doubted"), [(True, 1000, False), (True, 30_000, True), (False, 30_000, True)]
)
def test_an_outsiders_share_count_at_a_review(folder, earlier, shares, doubted):
    rule = (
        'selection = "screened"\nscreen = [{ fact = "listed", equals = true }]\nweighting = { method = "market_cap" }'
    )
    schedule = "[schedule]\nmonths = [5]\n" + "".join(
        f'{step} = {{ nth = 3, weekday = "tuesday" }}\n' for step in ("selection", "fixing", "effective")
    )
    folder.rulebook = folder.rulebook.replace('selection = "supplied"', rule) + schedule
    del folder.files["compositions"]
    facts = [f"2025-03-03,{each},1000,true" for each in IDS] + ["2025-03-03,X,1000,false"] * earlier
    folder.files["facts"] = "\n".join(["date,id,shares,listed", *facts, f"{DAY},X,{shares},true\n"])
    messages = [row["message"] for row in folder.rows() if (row["check"], row["id"]) == ("review", "X")]
    # 30,000 of 30,000 + 7,000 + 1,000 / 1.04
    assert [message.endswith("The review gives it 79.0%.") for message in messages] == [True] * doubted


def test_a_second_source_is_shown_beside_ours(folder, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    (other / "prices.csv").write_text(f"date,id,close\n{DAY},A,102\n{DAY},B,100.6\n{DAY},X,1\n")
    (other / "fx.csv").write_text(f"date,currency,per_eur\n{DAY},USD,1.05\n")
    (other / "actions.csv").write_text(f"ex_date,id,type,amount\n{DAY},C,dividend,1\n{NEXT},D,dividend,1\n")
    rows = folder.actions(f"{DAY},C,dividend,0.6", f"{DAY},C,special_dividend,0.4").rows("--compare", f"Other={other}")
    assert [row["message"] for row in rows] == [
        "A closed at 100.5, but Other has 102.",
        "USD is at 1.04 a euro, but Other has 1.05.",
        "D pays nothing, but Other has 1.",
    ]


def test_a_day_that_cannot_be_calculated_ends_the_check_after_the_days_before(folder):
    folder.files["taxes"] = "country,percent\nDE,25\n"
    with pytest.raises(CommandError, match="from 2025-05-21 on cannot be calculated"):
        folder.actions(f"{NEXT},B,dividend,1").scale("A", 2).rows()
    rows = [(row["date"], row["check"]) for row in rows_of(folder.out.getvalue())]
    assert rows == [("2025-05-20", "move"), ("2025-05-21", "calculation")]


def test_a_backtest_and_its_report_give_the_warnings(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    _rows, said = backtest(*folder.scale("A", 1.12).write(), "--out", out)
    warning = "Warning for 2025-05-20: A closed at 112.56, +12.6% on its last price of 100, while its peers moved +0.5%"
    assert warning in said
    assert warning in (out / "report.html").read_text()
