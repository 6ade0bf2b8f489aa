"""The machine's clock is set back by an hour."""

from datetime import timedelta

import time_machine

from governance.messages import outbox
from governance.models import Errand, Heartbeat
from indices.daily import runs
from indices.daily.due import claim
from indices.daily.inputs import Inputs
from tasks import broker, daily
from tasks.app import app
from tests.office import LIVE_FROM, at

BEFORE, AFTER = at(LIVE_FROM, 22), at(LIVE_FROM, 21)


def test_the_scheduler_goes_on_sending(monkeypatch):
    sent = []

    def a_minute():
        sent.clear()
        for _ in range(60):
            while not scheduler.tick():
                pass
            clock.shift(1)
        return sent.count("tick"), sent.count("intraday")

    monkeypatch.setattr(broker.Scheduler, "producer", None)
    monkeypatch.setattr(broker.Scheduler, "apply_entry", lambda _, entry, producer: sent.append(entry.name))
    with time_machine.travel(BEFORE + timedelta(seconds=1), tick=False) as clock:
        scheduler = broker.Scheduler(app)
        assert a_minute() == (5, 3)  # after 10, 20, 30, 40 and 50 seconds, and on each quarter of the minute
        clock.shift(timedelta(hours=-1))
        assert a_minute() == (5, 3)


def test_a_tick_in_the_future_does_not_make_the_portal_ready(db, client):
    Heartbeat.objects.create(pk=1, at=BEFORE)
    with time_machine.travel(AFTER, tick=False):
        answer = client.get("/readyz")
        assert answer.status_code == 503
        assert answer.json()["scheduler"] == "no tick since the clock was set back by 3600 seconds or more"
        daily.tick()
        assert client.get("/readyz").status_code == 200


def test_a_close_whose_worker_died_before_is_taken_up_at_once(office):
    office.now = BEFORE
    office.load_closes(LIVE_FROM)
    run = claim(family=office.family, now=BEFORE)
    runs.start(run=run, inputs=Inputs.current(office.family, LIVE_FROM), now=BEFORE)
    Errand.objects.create(name=f"tasks.daily.close {office.family.pk}", lost_at=BEFORE + timedelta(minutes=5))
    with time_machine.travel(AFTER, tick=False):
        daily.tick()
    assert office.level("PR", LIVE_FROM) == "1000.00"


def test_mail_that_was_queued_before_is_sent_at_once(office, mailoutbox):
    outbox.queue(to=[office["client"]], subject="Queued before", body="", now=BEFORE)
    outbox.deliver(now=AFTER)
    assert "Queued before" in [mail.subject for mail in mailoutbox]
