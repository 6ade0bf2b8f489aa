"""What lets the portal run for years: time limits, health routes, logs without secrets, and housekeeping."""

import logging
import os
from datetime import timedelta
from smtplib import SMTPRecipientsRefused
from types import SimpleNamespace

import pytest
import time_machine
from django.contrib.sessions.models import Session
from django.core.mail import EmailMessage
from django.urls import reverse
from gunicorn.config import Config

from governance.messages import outbox
from governance.models import Mail
from indices.models import Batch
from portal.logs import GunicornLogger
from portal.processes import portal_commands
from tasks import daily, intake
from tasks.app import app
from tests.office import LIVE_FROM, at

NOW = at(LIVE_FROM)


def test_every_task_has_a_time_limit_and_a_worker_whose_pool_keeps_it():
    app.loader.import_default_modules()
    ours = [task for name, task in app.tasks.items() if name.startswith("tasks.")]
    assert len(ours) >= 10
    for task in ours:
        assert (
            0 < (task.soft_time_limit or app.conf.task_soft_time_limit) < (task.time_limit or app.conf.task_time_limit)
        )
    assert daily.send_mail.soft_time_limit == 240

    workers = [command for command in portal_commands(8000).values() if "worker" in command]
    assert not any("--pool" in command for command in workers)
    routes = {
        name: app.amqp.router.route(dict(each["options"]), each["task"])
        for name, each in app.conf.beat_schedule.items()
    }
    queues = {name: route["queue"].name for name, route in routes.items()}
    assert {command[command.index("--queues") + 1] for command in workers} == set(queues.values())
    assert (queues["tick"], queues["mail"], queues["circulars"]) == ("celery", "deliveries", "deliveries")


def test_a_refused_address_does_not_hold_up_other_mail(office, monkeypatch):
    def send(message):
        if message.to == ["auditor@example.invalid"]:
            raise SMTPRecipientsRefused({message.to[0]: (550, b"No such user")})

    monkeypatch.setattr(EmailMessage, "send", send)
    outbox.queue(to=[office["auditor"], office["client"]], subject="Two", body="", now=NOW)
    outbox.deliver(now=NOW)
    assert list(Mail.objects.filter(sent_at=None).values_list("recipient", flat=True)) == ["auditor@example.invalid"]


def test_only_the_health_routes_answer_on_any_host(db, client, settings):
    settings.ALLOWED_HOSTS = ["indices.example.com"]
    daily.tick()
    codes = [client.get(path, headers={"Host": "127.0.0.1:8000"}).status_code for path in ("/healthz", "/readyz", "/")]
    assert codes == [200, 200, 400]


@pytest.mark.parametrize("log_format", ["plain", "json"])
def test_the_logs_leave_out_password_links(log_format, monkeypatch, tmp_path):
    monkeypatch.setenv("LOG_FORMAT", log_format)
    config, link = Config(), reverse("site:set_password", args=["MTc", "cq1x-0123abcd"])
    config.set("accesslog", str(tmp_path / "log"))
    config.set("errorlog", str(tmp_path / "log"))
    logger = GunicornLogger(config)
    try:
        logger.access(SimpleNamespace(status="302 Found"), SimpleNamespace(method="GET", path=link), {}, timedelta())
        logger.error("Error handling request %s", link)
    finally:
        for name in ("gunicorn.access", "gunicorn.error"):
            logging.getLogger(name).handlers.pop().close()
    lines = (tmp_path / "log").read_text().splitlines()
    assert ["/password/set/..." in line and "0123abcd" not in line for line in lines] == [True, True]


def test_sessions_sent_mail_and_loaded_files_are_cleared_after_their_time(office, settings, tmp_path):
    settings.HOME, inbox = tmp_path, tmp_path / "inbox"
    inbox.mkdir()
    for name, text in {"prices_1.csv": "date,id,close\n2025-03-10,A,100\n", "prices_2.csv": "nonsense"}.items():
        (inbox / name).write_text(text)
        os.utime(inbox / name, (0, 0))  # its age counts from the loading, whatever time the vendor gave it
    with time_machine.travel(NOW, tick=False):
        intake.collect()
    (inbox / "done/notes.txt").write_text("Somebody's own.")
    Mail.objects.all().delete()
    Mail.objects.create(subject="sent", queued_at=NOW, sent_at=NOW)
    Mail.objects.create(subject="unsent", queued_at=NOW)
    for key, days in {"expired": 29, "valid": 32}.items():
        Session.objects.create(session_key=key, expire_date=NOW + timedelta(days=days))

    def left_after(days):
        with time_machine.travel(NOW + timedelta(days=days), tick=False):
            daily.clear_old()
        files = (path.name.removeprefix("20250310T090000-") for path in inbox.glob("done/*"))
        return {*Session.objects.values_list("pk", flat=True), *Mail.objects.values_list("subject", flat=True), *files}

    assert left_after(30) == {"valid", "sent", "unsent", "prices_1.csv", "notes.txt"}
    assert left_after(31) == {"valid", "unsent", "notes.txt"}
    assert len(list(inbox.glob("refused/*"))) == 2
    assert Batch.objects.get(name="prices_1.csv").file
