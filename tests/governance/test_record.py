"""Nothing is overwritten; and if someone with the keys to the database does it anyway, `verify` says so."""

from datetime import date

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, transaction

from governance.messages import outbox
from governance.models import Announcement, Event, Mail, Proposal, Submission, Vote
from governance.record.verification import faults_in_the_record
from indices.append_only import AppendOnly, drop_triggers
from indices.models import Batch, BatchFile, Block, Level, Ruling, Run, RunDetail


@pytest.fixture
def record(office):
    office.enact(office.draft_version(date(2025, 3, 24)))
    office.run_through(date(2025, 3, 10))
    return office


def test_no_row_of_the_record_can_be_changed_or_deleted(record):
    tables = [
        (model._meta.db_table, model._meta.pk.column)
        for model in apps.get_models()
        if issubclass(model, AppendOnly) and model is not Proposal and model.objects.exists()
    ]
    assert len(tables) >= 14
    for table, key in tables:
        for statement in (f"UPDATE {table} SET {key} = {key}", f"DELETE FROM {table}"):
            with (
                pytest.raises(IntegrityError, match="append-only"),
                transaction.atomic(),
                connection.cursor() as cursor,
            ):
                cursor.execute(statement)


TAMPERING = [
    (lambda: Level.objects.filter(date="2025-03-05").update(published="1001.00"), "replays as 1000.00"),
    (lambda: Level.objects.filter(date="2025-03-05").update(unrounded=1000.001), "replays as 1000.00"),
    (lambda: Level.objects.filter(date="2025-03-05").update(status="official"), "not as the audit trail recorded"),
    (lambda: Level.objects.filter(date="2025-03-05")._raw_delete("default"), "missing from the stored levels"),
    (lambda: Block.objects.filter(kind="prices").update(parquet=b"x"), "do not match their hash"),
    (lambda: BatchFile.objects.update(gzipped=b"x"), "original file"),
    (lambda: Batch.objects.update(sha256="0"), "not as the audit trail recorded"),
    (lambda: Ruling.objects.filter(subject="2").update(effective="2025-03-11"), "not as the audit trail recorded"),
    (lambda: Run.objects.update(last_batch=1), "cannot be replayed"),
    (lambda: RunDetail.objects.update(state={"day": "2025-03-07"}), "closing state"),
    (lambda: Vote.objects.update(comment="Other words."), "not as the audit trail recorded"),
    (lambda: Vote.objects.all()._raw_delete("default"), "which is gone"),
    (lambda: Submission.objects.update(rationale="Other words."), "not as the audit trail recorded"),
    (lambda: Announcement.objects.update(published_at="2025-03-01T00:00Z"), "not as the audit trail recorded"),
    (lambda: Event.objects.filter(number=3).update(actor="nobody"), "event 3 does not match"),
    (lambda: Event.objects.filter(number=3)._raw_delete("default"), "skips from event 2 to event 4"),
    (lambda: Event.objects.filter(number=Event.objects.count())._raw_delete("default"), "not in the audit trail"),
]


def test_verify_notices_every_kind_of_tampering(record):
    assert list(faults_in_the_record()) == []
    connection.check_constraints()  # PostgreSQL alters no table that has checks outstanding
    drop_triggers()
    for tamper, words in TAMPERING:
        with transaction.atomic():
            tamper()
            assert any(words in fault for fault in faults_in_the_record()), words
            transaction.set_rollback(True)


def test_events_name_actor_time_reason_before_and_after(record):
    event = Event.objects.get(code="proposal.approved")
    assert (event.actor, event.family, event.reason) == ("member-1", record.family, "2 for, 0 against, 0 abstaining.")
    assert (event.before, event.after) == ('{"status": "voting"}', '{"status": "approved"}')
    assert event.time.date() == date(2025, 3, 10)


def test_mail_survives_a_server_that_is_down_and_keeps_headers_whole(office, mailoutbox, monkeypatch):
    outbox.queue(to=[office["chair"]], subject="Vote\nBcc: other@example.invalid", body="Please.", now=office.now)
    with monkeypatch.context() as patch:
        patch.setattr(
            "django.core.mail.EmailMessage.send", lambda self: (_ for _ in ()).throw(ConnectionRefusedError())
        )
        outbox.deliver(now=office.now)
    outbox.deliver(now=office.now)
    assert (mailoutbox, Mail.objects.get().attempts) == ([], 1)
    for _ in range(2):
        outbox.deliver(now=office.now + outbox.FIRST_PAUSE)
    assert [message.subject for message in mailoutbox] == ["Vote Bcc: other@example.invalid"]
