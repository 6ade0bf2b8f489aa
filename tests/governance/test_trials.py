"""Trials, and taking over an index that another administrator has run. A and B are held at five shares each."""

from datetime import date, timedelta

import pytest
import time_machine

from governance.errors import Invalid
from governance.families.adoption import adopt, obstacle_to
from governance.families.discarding import discard_family
from governance.intake.loading import DataFile, load_files, read
from governance.models import Alert, Announcement, Mail, Proposal, Trial
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.scheduler.reviews import draft_composition
from governance.trials import backtests, editing, going_live
from governance.trials.handover import handovers_of
from governance.trials.parallel import compared_days
from governance.trials.report import Report
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.models import Family, Index, Level
from portal.admin.upcoming import Upcoming
from tests.admin.desk import Desk
from tests.office import BASE_DATE, COMPOSITIONS, LIVE_FROM, RULEBOOK, SECURITIES, Office, at, weekdays

FRIDAY, TUESDAY = date(2025, 3, 7), date(2025, 3, 11)
PRICE_ONLY = RULEBOOK[: RULEBOOK.index('[[index]]\ncode = "NR"')]
BY_RULE = PRICE_ONLY.replace(
    'selection = "supplied"',
    """
    selection = "screened"
    weighting = { method = "equal" }
    [schedule]
    months = [3]
    selection = { from = "effective", days = -4 }
    fixing = { from = "selection" }
    effective = { nth = 2, weekday = "tuesday" }
    [governance]
    review_approval = "none"
    """,
)
OFFICIAL = "date,index,level,source\n" + "".join(
    f"2025-03-{day:02},PR,{level},Old Indices\n"
    for day, level in zip(range(3, 8), ["1000", "1000.00", "1000.00", "1002.50", "1002.50"], strict=True)
)


@pytest.fixture
def empty(db):
    """An office with a week of closes at 100, and no family."""
    office = Office()
    office.load("securities", SECURITIES)
    office.load_closes(*weekdays(BASE_DATE, FRIDAY))
    return office


def table(text):
    return read(DataFile("compositions.csv", "compositions", text.encode())).accept()


def tried(office, rulebook=PRICE_ONLY, compositions=COMPOSITIONS, **details):
    trial = editing.start_trial(
        texts=[("1.toml", rulebook)],
        compositions=compositions and table(compositions),
        **details,
        **office.by("operator"),
    )
    return worked(office, trial)


def worked(office, trial):
    for key in backtests.unattended(office.now).values_list("pk", flat=True):
        backtests.work_on(trial_id=key, clock=lambda: office.now)
    trial.refresh_from_db()
    return trial


def go_live(office, trial, by="operator"):
    office.family = going_live.go_live(trial=trial, edition=trial.edition, **office.by(by))
    return office.family


def levels(code="PR"):
    rows = Level.objects.current().filter(index__code=code).order_by("date")
    return [(row.date.day, row.published, row.status, row.source) for row in rows]


def test_a_trial_shows_levels_constituents_gaps_in_the_data_and_days_that_would_be_held(empty):
    empty.load("prices", "date,id,close\n2025-03-10,A,150\n2025-03-10,B,100\n2025-03-11,B,100\n")
    empty.now = at(date(2025, 3, 12))
    report = Report.model_validate(tried(empty).report)
    assert (report.error, report.last, report.indices[0].level) == ("", TUESDAY, 1250)
    assert [(each.id, each.weight) for each in report.baskets[0].securities] == [("A", 0.6), ("B", 0.4)]
    assert {each.day for each in report.held} == {LIVE_FROM, TUESDAY}
    assert [each.day for each in report.missing] == [TUESDAY]
    assert (Family.objects.count(), Level.objects.count()) == (0, 0)


def test_a_base_date_before_the_prices_cannot_go_live_and_is_mended_by_an_edit(empty):
    trial = tried(empty, PRICE_ONLY.replace("2025-03-03", "2024-03-04"))
    assert "the prices run from 2025-03-03" in trial.report["error"]
    with pytest.raises(Refusal, match="must first run to the end"):
        go_live(empty, trial)
    editing.edit_trial(trial=trial, edition=1, text=PRICE_ONLY, **empty.by("operator"))
    with pytest.raises(Refusal, match="must first run to the end"):
        go_live(empty, trial)
    with pytest.raises(NotAllowed):
        go_live(empty, worked(empty, trial), by="publisher")
    go_live(empty, trial)
    empty.close()
    assert levels()[-1] == (7, "1000.00", "backtested", "")
    with pytest.raises(Refusal, match="has been adopted"):
        editing.discard_trial(trial=trial, **empty.by("operator"))


def test_discarding_a_trial_frees_its_codes(empty):
    trial = tried(empty)
    with pytest.raises(Refusal, match="The code PR is taken"):
        tried(empty, PRICE_ONLY.replace('"example"', '"other"'))
    editing.discard_trial(trial=trial, **empty.by("operator"))
    assert tried(empty).status == "done"


def test_a_backtest_whose_trial_is_edited_meanwhile_stores_nothing(empty):
    trial = editing.start_trial(texts=[("1", PRICE_ONLY)], compositions=table(COMPOSITIONS), **empty.by("operator"))

    def clock():
        if Trial.objects.filter(edition=1, progress__gt=0).exists():
            text = PRICE_ONLY.replace("base_value = 1000", "base_value = 50")
            editing.edit_trial(trial=trial, edition=1, text=text, **empty.by("operator"))
        return empty.now

    backtests.work_on(trial_id=trial.pk, clock=clock)
    assert Trial.objects.values_list("status", "report").get() == ("queued", None)
    assert worked(empty, trial).report["indices"][0]["level"] == 50


def test_a_trial_that_keeps_killing_its_worker_is_given_up(empty):
    trial = tried(empty)
    Trial.objects.update(status="running", attempts=2, worked_at=empty.now)
    assert worked(empty, trial).status == "running"
    empty.now += timedelta(days=1)
    assert "The worker stopped each time" in worked(empty, trial).report["error"]


def test_a_family_that_has_published_nothing_is_discarded_and_adopted_anew(empty):
    family = empty.adopt(
        PRICE_ONLY.replace("2025-03-03", "2024-03-04"), COMPOSITIONS.replace("2025-03-03", "2024-03-04")
    )
    empty.close()
    assert "the prices run from 2025-03-03" in obstacle_to(family)
    assert not Family.objects.public().exists()
    discard_family(family=family, reason="A year too early.", **empty.by("operator"))
    assert (Family.objects.count(), Index.objects.count()) == (0, 0)
    family = empty.adopt(PRICE_ONLY, COMPOSITIONS)
    empty.close()
    assert (obstacle_to(family), len(levels())) == ("", 5)
    with pytest.raises(Refusal, match="propose its termination"):
        discard_family(family=family, reason="Too late.", **empty.by("operator"))


def test_a_trial_becomes_a_launch(office):
    trial = tried(office, PRICE_ONLY.replace('"example"', '"second"').replace('"PR"', '"P2"'))
    details = {"family": office.family, "effective": date(2025, 4, 1), "rationale": "Clients ask for it."}
    launch = going_live.propose_launch(trial=trial, edition=1, **details, **office.by("operator"))
    assert worked(office, trial).status == "done"
    with pytest.raises(Invalid, match="taken by “Trial of Launch of"):  # or it could go live during the vote
        tried(office, trial.text)
    office.enact(launch)
    assert Family.objects.get(code="second").live_from == date(2025, 4, 1)


def test_a_trial_goes_live_only_on_the_data_that_was_looked_at(empty):
    trial = tried(empty)
    seen = trial.last_batch
    empty.load("prices", "date,id,close\n2025-03-07,A,1\n")
    with pytest.raises(Refusal, match="Data has been loaded"):
        go_live(empty, trial)
    editing.run_again(trial=trial, actor=empty["operator"])
    with pytest.raises(Refusal, match="Data has been loaded"):
        going_live.go_live(trial=worked(empty, trial), edition=1, batch=seen, **empty.by("operator"))


def test_a_new_index_gets_neither_official_levels_nor_notice_from_a_previous_administrator(empty):
    family = go_live(empty, tried(empty, BY_RULE, None))
    empty.load("official", OFFICIAL)
    empty.close()
    assert levels()[-1] == (7, "1000.00", "backtested", "")
    assert Alert.objects.filter(message__contains="cannot be given its notice").exists()
    (coming,) = supplied_compositions(table("date,id,shares\n2025-03-11,C,5\n"), family.rules())
    with pytest.raises(Invalid, match="no previous administrator"):
        draft_composition(family=family, composition=coming, announced_on=FRIDAY, **empty.by("operator"))


def test_a_trial_warns_of_notice_that_its_reviews_cannot_give_and_none_is_presumed(empty):
    assert tried(empty, BY_RULE, None).report["warnings"] == []
    slow = BY_RULE.replace('count = 2, unit = "weekdays"', 'count = 5, unit = "weekdays"')
    editing.edit_trial(trial=(trial := Trial.objects.get()), edition=1, text=slow, **empty.by("operator"))
    assert "announced by 2025-03-04, but is not known until 2025-03-05" in worked(empty, trial).report["warnings"][0]
    empty.adopt(slow)
    empty.close()
    assert Proposal.objects.get(kind="review").status == "draft"


class TestAnIndexThatExistsAlready:
    def test_is_not_approved_by_whoever_loaded_its_levels_and_keeps_those_that_were_approved(self, empty):
        trial = tried(empty)
        going_live.ask_to_go_live(trial=trial, edition=1, **empty.by("operator"))
        file = DataFile("official.csv", "official", OFFICIAL[: OFFICIAL.index("2025-03-07")].encode())
        load_files(files=[file], source="upload", **empty.by("operator-2"))
        assert handovers_of(worked(empty, trial), empty.now) == [
            ("PR", "Old Indices", date(2025, 3, 6), "1002.50", 1, 1)
        ]
        with pytest.raises(NotAllowed):
            go_live(empty, trial, by="operator-2")
        go_live(empty, trial, by="publisher")
        empty.load("official", "date,index,level\n2025-03-06,PR,5\n2025-03-07,PR,5\n")
        empty.close()
        assert levels()[-2:] == [(6, "1002.50", "official", "Old Indices"), (7, "1002.50", "backtested", "")]
        assert list(faults_in_the_record()) == []

    def test_that_is_sent_back_must_be_asked_for_again(self, empty):
        empty.load("official", OFFICIAL)
        going_live.ask_to_go_live(trial=(trial := tried(empty)), edition=1, **empty.by("operator"))
        with time_machine.travel(empty.now, tick=False) as clock:
            Desk(empty, clock).take("publisher", trial, "send-back", reason="The gap of 6 March is unexplained.")
        mail = Mail.objects.get(subject__startswith="Not going live yet")
        assert (mail.recipient, "6 March is unexplained" in mail.body) == ("operator@example.invalid", True)
        with pytest.raises(NotAllowed):
            go_live(empty, trial, by="publisher")
        with pytest.raises(Refusal, match="Nobody is asking"):
            going_live.send_back(trial=trial, reason="Again.", **empty.by("operator"))

    def test_needs_a_second_person_and_the_notice_of_weights_for_an_announced_review(self, empty):
        both = f"{COMPOSITIONS}2025-03-11,A,5\n2025-03-11,C,5\n"
        trial = tried(empty, compositions=both, announced_on=FRIDAY)
        with pytest.raises(NotAllowed, match="second person"):
            go_live(empty, trial)
        text = PRICE_ONLY.replace("[notice]", '[notice]\nweights = { count = 3, unit = "weekdays" }')
        editing.edit_trial(trial=trial, edition=1, text=text, **empty.by("operator"))
        assert "on 2025-03-12 at the earliest" in worked(empty, trial).report["error"]

    def test_runs_in_parallel_and_goes_on_from_the_last_official_level(self, empty):
        empty.load("official", OFFICIAL)
        trial = tried(empty)
        gaps = Report.model_validate(trial.report).gaps
        assert [(each.day.day, round(each.change_bp, 2)) for each in gaps if each.opens] == [
            (6, -24.94)
        ]  # 1000 / 1002.5
        with pytest.raises(NotAllowed, match="second person"):
            go_live(empty, trial)

        going_live.start_parallel_run(trial=trial, **empty.by("operator"))
        empty.closes["A"], empty.now = 102, at(LIVE_FROM, 19)
        empty.load_closes(LIVE_FROM)
        assert worked(empty, trial).parallel_days == []  # it is published at 20:00
        empty.now = at(LIVE_FROM, 21)
        assert len(worked(empty, trial).parallel_days) == 1
        empty.load("prices", "date,id,close\n2025-03-10,A,104\n")  # too late for the parallel day
        empty.load("official", "date,index,level,source\n2025-03-10,PR,1022.55,Old Indices\n")
        (day,) = compared_days(worked(empty, trial), Report.model_validate(trial.report))
        assert (day.ours, day.gap_bp) == pytest.approx((1002.5 * 1.01, (1012.525 / 1022.55 - 1) * 10_000))
        assert not Family.objects.exists()
        coming = {"compositions": table(f"{COMPOSITIONS}2025-03-21,A,5\n"), "announced_on": LIVE_FROM}
        editing.give_compositions(trial=trial, edition=trial.edition, **coming, **empty.by("operator"))
        ((heading, (deletions, _)),) = worked(empty, trial).report["coming"]
        assert (heading[-10:], deletions["rows"], len(trial.parallel_days)) == ("2025-03-21", [["B", "Company B"]], 1)

        empty.now = at(TUESDAY)
        going_live.ask_to_go_live(trial=trial, edition=trial.edition, **empty.by("operator"))
        assert Mail.objects.filter(subject__startswith="To approve").exists()
        for barred in ("operator", "admin", "chair"):
            with pytest.raises(NotAllowed):
                go_live(empty, trial, by=barred)
        go_live(empty, trial, by="publisher")
        empty.run_through(TUESDAY, A=104, B=110.2)  # 1071 / 1020 = 1.05
        figures = ["1000.00", "1000.00", "1000.00", "1002.50", "1002.50", "1022.55"]
        theirs = [
            (day, each, "official", "Old Indices") for day, each in zip([3, 4, 5, 6, 7, 10], figures, strict=True)
        ]
        assert levels() == [*theirs, (11, "1073.68", "official", "")]
        assert list(faults_in_the_record()) == []

    def test_publishes_nothing_if_its_last_level_is_of_a_weekend_after_the_last_close(self, empty):
        empty.load("official", f"{OFFICIAL}2025-03-08,PR,1002.50,Old Indices\n")
        assert "2025-03-08, which is not a calculation day" in tried(empty).report["error"]
        empty.adopt(PRICE_ONLY, COMPOSITIONS)
        assert ([run.status for run in empty.close()], levels()) == (["failed"], [])

    def test_has_a_past_that_is_older_than_the_prices(self, empty):
        empty.load("taxes", "country,percent\nFR,25\n")
        old = "".join(
            f"2020-01-02,{code},1000\n2025-03-07,{code},{level}\n"
            for code, level in [("PR", 2000), ("NR", 3000), ("DEC", 2500)]
        )
        empty.load("official", f"date,index,level\n{old}")
        rulebook = RULEBOOK.replace("2025-03-03", "2020-01-02").replace(
            "calendar =", "calculated_from = 2025-03-03\ncalendar ="
        )
        empty.adopt(rulebook, COMPOSITIONS)
        empty.run_through(LIVE_FROM, A=102)
        assert [each[:3] for each in levels()] == [
            (2, "1000.00", "official"),
            (7, "2000.00", "official"),
            (10, "2020.00", "official"),
        ]
        # 2500 × (1.01 − 0.0365 × 3 / 365)
        assert (empty.level("NR", LIVE_FROM), empty.level("DEC", LIVE_FROM)) == ("3030.00", "2524.25")
        part = "rate = 0.0365\nbase_date = 2020-01-02\nbase_value = 1000\ndecimals = 2\n"
        added = '[[sub_index]]\nparent = "PR"\ncode = "FR"\nwhere = { fact = "country", equals = "FR" }\n'
        with pytest.raises(Invalid, match="FR cannot have an earlier base date"):
            empty.draft_version(date(2025, 4, 1), part, part + added)
        assert list(faults_in_the_record()) == []

    def test_keeps_its_official_past_when_a_close_of_that_past_is_corrected_or_more_levels_come(self, empty):
        empty.load("official", OFFICIAL)
        empty.adopt(PRICE_ONLY, COMPOSITIONS)
        empty.run_through(LIVE_FROM, A=102)
        before = levels()
        empty.load("prices", "date,id,close\n2025-03-05,A,90\n")
        empty.load("official", "date,index,level\n2025-03-07,PR,5\n2025-03-10,PR,5\n")
        empty.run_through(TUESDAY)
        assert levels() == [*before, (11, "1012.53", "official", "")]
        assert list(faults_in_the_record()) == []

    def test_brings_a_review_that_was_announced_in_time(self, empty):
        both = table(f"{COMPOSITIONS}2025-03-11,A,5\n2025-03-11,C,5\n")
        adoption = {"texts": [("1", PRICE_ONLY)], "compositions": both, **empty.by("operator")}
        with pytest.raises(Refusal, match="is not history"):
            adopt(**adoption)
        with pytest.raises(Invalid, match="on 2025-03-12 at the earliest"):
            adopt(**adoption, announced_on=LIVE_FROM)
        with pytest.raises(Refusal, match="not for a calculation day"):
            adopt(**adoption | {"compositions": table(f"{COMPOSITIONS}2025-03-15,A,5\n")}, announced_on=FRIDAY)
        adopt(**adoption, announced_on=FRIDAY)
        empty.run_through(TUESDAY)
        assert Announcement.objects.get(title__endswith="carried over").effective == TUESDAY
        empty.run_through(date(2025, 3, 12), B=90, C=102)
        assert empty.level("PR", date(2025, 3, 12)) == "1010.00"

    def test_shows_a_scheduled_review_as_carried_over_and_opens_no_other(self, empty):
        coming = table("date,id,shares\n2025-03-11,C,5\n")
        family = adopt(texts=[("1", BY_RULE)], compositions=coming, announced_on=FRIDAY, **empty.by("operator"))
        empty.close()
        assert (Upcoming(family, empty.now).reviews[0].is_carried_over, Proposal.objects.count()) == (True, 0)

    def test_keeps_a_scheduled_review_whose_notice_began_before_the_adoption(self, empty):
        empty.adopt(BY_RULE)
        empty.close()
        for announcement in Announcement.objects.unpublished():
            empty.publish(announcement)
        empty.run_through(TUESDAY)
        review = Proposal.objects.get(kind="review")  # Sunday was the last day for a notice of two weekdays
        assert (review.status, review.effective, review.content["announced_on"]) == ("enacted", TUESDAY, "2025-03-09")
