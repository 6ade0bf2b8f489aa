"""Identifiers that databases, brokers and bookmarks hold. Each value here was given out by a release."""

from datetime import date

from django.apps import apps
from django.contrib import admin

from governance.record.audit import record_of
from governance.scheduler.maintenance import topic_of
from governance.scheduler.timetable import DUTIES
from indices.checks.findings import fingerprint
from indices.engine.market.actions import Action
from indices.engine.market.events import IndexEvent
from tasks.app import app

SPLIT = Action(date(2025, 3, 11), "A", "split", ratio=2.0)
MODELS = {
    "clients": "circular contact download key licence organisation",
    "governance": "alert announcement committee consultation correction correctionwatch decision document enactment "
    "errand event heartbeat mail membership proposal response study submission upload vote watch",
    "indices": "batch batchfile block corporateaction family index intradaylevel level ruling run rundetail security",
}


def test_the_audit_trail_names_each_model_as_it_did():
    released = {f"{label}.{name}:1" for label, names in MODELS.items() for name in names.split()}
    assert released <= {record_of(model(pk=1)) for model in apps.get_models()}


def test_every_step_declares_its_route():
    pages = admin.site._registry.values()
    steps = {step for page in pages for step in [*getattr(page, "steps", ()), *getattr(page, "list_steps", ())]}
    assert len(steps) >= 67
    assert [step for step in steps if "route" not in vars(step)] == []


def test_tasks_keep_their_names():
    app.loader.import_default_modules()
    released = "clients.mail_announcements daily.close daily.send_mail daily.study daily.tick demo.feed intake.collect"
    assert {f"tasks.{name}" for name in [*released.split(), "intake.work_on_upload", "intraday.publish"]} <= {
        *app.tasks
    }


def test_duties_keep_the_names_in_their_alerts():
    released = {"open_due_reviews", "fix_due_shares", "announce_updates", "announce_coming_actions", "flag_newcomers"}
    assert released <= DUTIES.keys()


def test_an_accepted_finding_keeps_its_key():
    assert fingerprint(date(2025, 3, 11), 100.0, "EUR", [SPLIT]) == "c8b0d71fbddd"


def test_an_announced_action_keeps_its_topic():
    assert topic_of(IndexEvent(SPLIT, "split", "")) == "action/A/aaec8c299382dad21f82151d"


def test_the_second_release_keeps_its_names_too():
    app.loader.import_default_modules()
    tasks = "clients.deliver clients.remind daily.clear_old record.check record.compact trials.backtest"
    assert {f"tasks.{name}" for name in tasks.split()} <= {*app.tasks}
    models = "clients.complaint clients.complaintentry clients.delivery clients.destination clients.statement"
    models += " governance.datachange governance.filelayout governance.trial indices.compactedyear"
    assert {f"{name}:1" for name in models.split()} <= {record_of(model(pk=1)) for model in apps.get_models()}
