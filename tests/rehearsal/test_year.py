"""A year of operation for the four shipped families. Run it with `pytest -m rehearsal`."""

from collections import Counter
from datetime import date, timedelta
from functools import cache

import pandas as pd
import pytest
from django.core.management import call_command

from governance.models import Alert, Announcement, Correction, DataChange, Enactment, Event, Proposal
from indices.engine.calculation import calculate
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.rules.family import Family as Versions
from indices.engine.rules.rulebook import parse_rulebook
from indices.models import Family, Level
from indices.rulings import actions_in, decisions_of
from tests.office import weekdays
from tests.rehearsal import incidents, vendor
from tests.rehearsal.mistakes import MISTAKES
from tests.rehearsal.periods import day_of, earliest, open_days
from tests.rehearsal.vendor import FAMILIES, FIRST_DAY, GBS, GPR, IEIF, LAST_DAY, PARIS_CLOSED, REITSMARKET

pytestmark = [pytest.mark.rehearsal, pytest.mark.django_db, pytest.mark.usefixtures("year")]
each_family = pytest.mark.parametrize("family", FAMILIES)

HUNDREDTH_OF_A_BASIS_POINT = 1e-6
CHOICES = ["inclusion", "removal", "shares", "free_float"]
UNANNOUNCED = {"dividend", "optional_dividend", "shares", "free_float", "inclusion"}  # or announced as rulings
TAKEOVERS = {"merger", "takeover", "acquisition"}


def backtest(family, tables, decisions):
    versions = [parse_rulebook(text) for _name, text in vendor.rulebooks(family)]
    if family == REITSMARKET:
        text = vendor.rulebooks(family)[0][1].replace(incidents.OLD_RATE, incidents.NEW_RATE).replace('"003"', '"004"')
        versions.append(parse_rulebook(text.replace("= 2006-01-04", f"= {incidents.DECREMENT_RAISED}")))
    return calculate(Market(Versions(versions), MarketData(tables), LAST_DAY, decisions))


def decisions(family):
    return decisions_of(Family.objects.get(code=family))


@cache
def as_decided(family):
    return backtest(family, vendor.final_tables(), decisions(family))


def applied(family):
    return [each for each in as_decided(family).adjustments if each.day >= FIRST_DAY and each.ex_date]


def published(family):
    levels = Level.objects.current().filter(index__family__code=family).select_related("index")
    return {(level.index.code, level.date): level for level in levels}


def assert_published(family, result):
    expected, levels = {(each.code, each.day): each for each in result.levels()}, published(family)
    assert levels.keys() == expected.keys()
    wrong = [key for key, level in levels.items() if level.unrounded != pytest.approx(expected[key].level, rel=1e-12)]
    assert sorted(wrong, key=lambda key: key[1])[:5] == []
    assert [key for key, level in levels.items() if level.figure != expected[key].published][:5] == []


def calculation_days(family):
    days = weekdays(FIRST_DAY, LAST_DAY)
    return days if family in (GPR, GBS) else [day for day in days if day in open_days("XPAR") and day != PARIS_CLOSED]


@each_family
def test_every_index_has_a_level_for_each_day_until_it_ends(family):
    levels, days = published(family), calculation_days(family)
    for code in {code for code, _day in levels}:
        last = incidents.ENDS_ON if code in incidents.ENDED.get(family, ()) else LAST_DAY
        live = sorted(day for index, day in levels if index == code and day >= FIRST_DAY)
        assert live == [day for day in days if day <= last], code


@each_family
def test_the_published_levels_equal_a_backtest_on_the_final_data_and_decisions(family):
    assert_published(family, as_decided(family))


@each_family
def test_they_equal_a_backtest_in_which_the_rules_select_and_update_by_themselves(family):
    """A backtest obeys the vendor's rows for what is a choice, and a live day does not, so those rows are left out.

    The one inclusion that the committee chose is put in, since it fixed the shares in time to announce them.
    """
    tables = vendor.final_tables()
    actions = tables["actions"]
    tables["actions"] = actions[~actions["type"].isin(CHOICES) | (actions["ex_date"] < pd.Timestamp(FIRST_DAY))]
    chosen = [action for action in decisions(family).actions if action.type == "inclusion"]
    assert [action.id for action in chosen] == ([incidents.NEWCOMER] if family == IEIF else [])
    ended = dict.fromkeys(incidents.ENDED.get(family, ()), incidents.ENDS_ON)
    assert_published(family, backtest(family, tables, Decisions(actions=chosen, terminations=ended)))


@pytest.mark.parametrize(
    ("family", "count", "voters"),
    [
        (GPR, 4, ["operator-2"]),
        (REITSMARKET, 24, ["chair", "member-1"]),
        (GBS, 4, []),
        (IEIF, 2, ["chair", "member-1"]),
    ],
)
def test_every_scheduled_review_was_approved_and_took_effect(family, count, voters):
    """Reitsmarket has two baskets, whose thirteenth review is under way as the year ends."""
    reviews = Proposal.objects.filter(family__code=family, kind="review", effective__lte=LAST_DAY)
    assert [(each.status, [vote.voter.username for vote in each.submission.votes.all()]) for each in reviews] == [
        ("enacted", voters)
    ] * count
    days = calculation_days(family)
    due = [(next(day for day in days if day >= each.effective), each.content["basket"]) for each in reviews]
    rebalances = as_decided(family).rebalances
    assert sorted(due) == sorted((each.day, each.basket) for each in rebalances if each.day >= FIRST_DAY)


@each_family
def test_each_kind_of_action_touched_a_member(family):
    causes = {each.cause for each in applied(family)}
    assert {"dividend", "split"} <= causes
    assert "rights" in causes or family == REITSMARKET  # no member of which has a rights issue in this year
    assert causes & {"spin_off", "demerger"}
    assert causes & TAKEOVERS


def test_a_member_left_after_three_months_of_suspension_and_staff_knew_well_before():
    """SYN0180 was suspended on 13 October."""
    left = {family: each for family in FAMILIES for each in applied(family) if each.cause == "removal"}
    assert left.keys() == {GPR, GBS, IEIF}
    for family, removal in left.items():
        assert (removal.security, removal.day, removal.shares_after) == ("SYN0180", date(2026, 1, 13), 0)
        assert removal.price_after == (removal.price_before if family == IEIF else 0)
        warning = Alert.objects.filter(topic__startswith=f"suspension/{family}/action/SYN0180").earliest("pk")
        assert warning.raised_at.date() == date(2025, 10, 13)


def test_the_price_in_cents_held_every_family_that_has_the_share(year):
    _security, holders = year.notes[incidents.HELD]
    assert len(holders) > 1
    assert {family for family, day, check in year.doubted if (day, check) == (incidents.HELD, "hundredfold")} == holders


@pytest.mark.parametrize("day", MISTAKES)
def test_each_of_the_vendors_mistakes_held_its_day(year, day):
    """That none reached a level follows from the comparison with a backtest, and from the lack of corrections."""
    assert MISTAKES[day][1] in {check for _family, on, check in year.doubted if on == day}


@each_family
def test_real_events_held_at_most_one_day_in_fifty(year, family):
    assert {status for _family, _day, status in year.stopped} == {"held"}
    held = {day for code, day, _status in year.stopped if code == family} - {incidents.HELD, *MISTAKES}
    assert len(held) <= 0.02 * len(calculation_days(family)), sorted(year.doubted)


def test_the_price_that_slipped_through_was_restated_in_the_open(year):
    _security, holders = year.notes[incidents.SLIPPED]
    corrections = Correction.objects.values_list("family__code", "status")
    assert sorted(corrections) == sorted((family, "restated") for family in holders)
    for family in holders:
        restated = {day for (_code, day), level in published(family).items() if level.status == "restated"}
        assert incidents.SLIPPED == min(restated) <= max(restated) < incidents.CORRECTED
        assert (
            day_of(Announcement.objects.published().get(family__code=family, kind="restatement")) == incidents.CORRECTED
        )


def test_only_the_rule_change_that_passed_in_time_came_into_force():
    changes = Proposal.objects.filter(kind="rule_change")
    assert dict(changes.values_list("family__code", "status")) == {
        REITSMARKET: "enacted",
        IEIF: "rejected",
        GBS: "lapsed",
    }
    told = Announcement.objects.published().filter(submission__kind="rule_change")
    assert sorted(told.values_list("family__code", "enacts")) == [(IEIF, False), (REITSMARKET, True)]
    levels = {key: level.unrounded for key, level in published(REITSMARKET).items()}
    for day, rate in ((incidents.DECREMENT_RAISED - timedelta(days=1), 0.0475), (incidents.DECREMENT_RAISED, 0.05)):
        net, decrement = (levels[code, day] / levels[code, day - timedelta(days=1)] for code in ("ERGCN", "ERGCD"))
        assert (net - decrement) * 365 == pytest.approx(rate)


def test_gpr_consulted_its_users_before_it_announced_the_end_of_its_index():
    told = Announcement.objects.published().filter(family__code=GPR, kind__in=["consultation", "termination"])
    question, outcome, notice = told.order_by("pk")
    assert [day_of(each) for each in (question, outcome, notice)] == [incidents.CONSULTED, *[incidents.CONCLUDED] * 2]
    assert outcome.summary == "Responses received: 2, of which confidential: 1."
    assert outcome.tables[0]["rows"] == [["The fund", "Three months are enough."]]
    assert decisions(GPR).terminations == {"GPTMSREG": incidents.GPR_ENDS_ON}


@each_family
def test_every_ruling_was_announced_in_time(family):
    rulings = Family.objects.get(code=family).rulings.exclude(authority="Adoption")
    rulings = rulings.exclude(kind="acceptance").exclude(kind="set_aside").exclude(revokes__kind="set_aside")
    assert rulings
    for ruling in rulings:
        enactment = Enactment.objects.get(ruling=ruling)
        first = last = enactment.announcement
        effective, kinds = ruling.effective, [{"version": "rule_change"}.get(ruling.kind, ruling.kind)]
        if ruling.kind == "composition":
            first = enactment.submission.announcements.published().get(enacts=True)
            listed = {table["title"] for table in first.tables}
            kinds = ["review", *["inclusion"] * ("Additions" in listed), *["removal"] * ("Deletions" in listed)]
            assert earliest(family, "weights", day_of(last)) <= effective, ruling
        elif ruling.kind in ("update", "action"):  # they count as the next day opens
            (kind,) = {action.type for action in actions_in(ruling)}
            effective, kinds = first.effective, [kind]
            assert all(action.ex_date > effective for action in actions_in(ruling))
        assert all(earliest(family, kind, day_of(first)) <= effective for kind in kinds), ruling


@each_family
def test_every_action_was_announced_in_time_or_has_its_recorded_exception(family):
    """An exception is lawful only for news that came too late, and only if it went out on the day that it came."""
    news, exchanges = vendor.final_tables()["actions"], vendor.exchanges_on(FIRST_DAY)
    notices = Announcement.objects.published().filter(family__code=family)
    actions = {(each.day, each.ex_date, each.cause): [] for each in applied(family) if each.cause not in UNANNOUNCED}
    for each in applied(family):
        actions.get((each.day, each.ex_date, each.cause), []).append(each)
    for (day, ex_date, cause), adjustments in actions.items():
        topics = "|".join(f"^action/{each.security}/" for each in adjustments)
        notice = notices.filter(topic__regex=topics, effective=ex_date, corrections=None).get()
        security, announced = notice.topic.split("/")[1], day_of(notice)
        leaves = any(each.security == security and not each.shares_after for each in adjustments)
        needed = ["corporate_action", *["removal"] * leaves]
        mic = exchanges.get(security) or vendor.exchanges_on(day)[security]
        assert announced < ex_date, notice
        if any(earliest(family, kind, announced, mic) > ex_date for kind in needed):
            assert Event.objects.filter(code="notice.short", record__endswith=f":{notice.pk}").exists(), notice
            assert "shorter" in notice.notice
            came = news[(news["id"] == security) & (news["type"] == cause)]["announced"].max().date()
            assert announced == max(came, FIRST_DAY), notice
        assert notices.filter(title__startswith=f"Confirmed on {day}").count() == 1, notice


def test_a_second_person_confirmed_every_takeover_and_the_closure():
    confirmed = DataChange.objects.filter(status="confirmed", answered_by__username="operator-2")
    rows = {(row.get("id"), row.get("type")) for change in confirmed for row in change.rows}
    targets = [each for family in FAMILIES for each in applied(family) if each.cause in TAKEOVERS]
    assert {(each.security, each.cause) for each in targets if not each.shares_after} <= rows
    assert confirmed.get(batch__kind="closures").title == f"XPAR is closed on {vendor.PARIS_CLOSED}"
    assert Announcement.objects.published().filter(title__startswith="XPAR is closed").exists()


def test_every_alert_had_a_cause_and_none_is_left_over(year):
    """What may still stand has its cause: a suspension, a company that qualifies, and the proposal that lapsed."""
    alerts = list(Alert.objects.select_related("family"))
    days = {kind: set() for kind in ("run", "correction", "proposal", "suspension", "newcomer", "data-change")}
    for alert in alerts:
        days[alert.topic.partition("/")[0]].add(alert.raised_at.date())
    assert days["run"] == {day for _family, day, _status in year.stopped}
    assert days["correction"] == {incidents.CORRECTED}
    for alert in (each for each in alerts if each.topic.startswith("proposal/")):
        proposal = Proposal.objects.get(pk=alert.topic.split("/")[1])
        assert proposal == year.notes["1.2"] or ("/deadline/" in alert.topic and alert.resolved_at), alert.message
    standing = Counter(alert.topic.partition("/")[0] for alert in alerts if not alert.resolved_at)
    assert standing.keys() <= {"suspension", "newcomer", "proposal"}
    gone = [alert for alert in alerts if "SYN0180" in alert.topic or incidents.NEWCOMER in alert.topic]
    assert [alert.message for alert in gone if not alert.resolved_at] == []


def test_a_fund_tracks_every_basket_index_from_the_daily_files(year):
    tracked = year.fund.tracked
    assert year.fund.surprises[:5] == []
    assert [each for each in tracked if abs(each[2] / each[3] - 1) > HUNDREDTH_OF_A_BASIS_POINT][:5] == []

    final = {(code, date.fromisoformat(day)): value for code, day, value, _level in tracked}
    levels = Level.objects.current().filter(index__underlying="", date__gte=FIRST_DAY)
    expected = {(code, day): level for code, day, level in levels.values_list("index__code", "date", "unrounded")}
    assert len({code for code, _day in expected}) == 11
    assert final == pytest.approx(expected, rel=HUNDREDTH_OF_A_BASIS_POINT)


def test_the_record_verifies(capsys):
    call_command("verify")
    assert "levels replay as they are stored" in capsys.readouterr().err
