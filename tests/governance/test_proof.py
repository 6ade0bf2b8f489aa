"""Whatever is changed in the record, or slipped into it, `verify` says so."""

import io
import zipfile
from contextlib import contextmanager
from datetime import date, timedelta
from uuid import uuid4

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, models, transaction

from governance.clients import complaints
from governance.clients.downloads import log_download
from governance.clients.models import Download
from governance.models import (
    Alert,
    Consultation,
    Correction,
    DataChange,
    Document,
    Event,
    Mail,
    Proposal,
)
from governance.record import audit, seals
from governance.record.download_seals import broken_download_seals, seal_downloads
from governance.record.scope import Scope
from governance.record.sealed_rows import LEFT_OUT, SEALED, seal_of
from governance.record.verification import faults_in_the_record
from governance.scheduler.daily_check import DailyCheck, check_recent_days
from governance.workflow import announcements, consultations, proposals
from governance.workflow.transitions import mark_discarded
from indices.append_only import AppendOnly, drop_triggers, faulty_triggers, install_triggers
from indices.models import Batch, Block, CompactedYear, Family, Index, Level, Ruling, Run
from indices.store.compaction import fill
from portal.files.daily import FILES, archive
from portal.files.days import FamilyDay
from tests.clients.counter import add_client
from tests.governance.test_approvers import benchmark_statement
from tests.office import COMPOSITIONS, LIVE_FROM, RULEBOOK, at

PARTS = {part: (model, key) for model, sealed in SEALED.items() for part, key in sealed.parts.items()}


@contextmanager
def unguarded():
    """Take the triggers off and put them back, as someone with the keys to the database would."""
    connection.check_constraints()  # PostgreSQL alters no table that has checks outstanding
    drop_triggers()
    yield
    connection.check_constraints()
    install_triggers()


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def verify(*arguments):
    said = io.StringIO()
    try:
        call_command("verify", *arguments, stderr=said)
    except CommandError as error:
        return f"{said.getvalue()}FAILED: {error}"
    return said.getvalue()


def head():
    return Event.objects.latest("number").hash


def copy_of(row, **changes):
    row.pk = None
    vars(row).update(changes)
    row.save(force_insert=True)
    return row


def another(field, value):
    if field.is_relation:
        return (value or 0) + 1000
    for kind, other in {
        models.BooleanField: lambda: not value,
        models.DateTimeField: lambda: (value or at(LIVE_FROM)) + timedelta(seconds=1),
        models.DateField: lambda: (value or LIVE_FROM) + timedelta(days=1000),
        models.IntegerField: lambda: (value or 0) + 1000,
        models.FloatField: lambda: value + 1e-9,
        models.JSONField: lambda: [] if value is None else [value],
        models.BinaryField: lambda: b"other",
        models.UUIDField: uuid4,
    }.items():
        if isinstance(field, kind):
            return other()
    return "x"


def test_every_append_only_model_is_accounted_for():
    kept = {model for model in apps.get_models() if issubclass(model, AppendOnly) and not model._meta.proxy}
    assert kept - SEALED.keys() - PARTS.keys() == {Event, Document, Download}  # each has a test below


def test_a_seal_covers_every_field(office):
    document = proposals.keep_document(name="paper.txt", content=b"Reasons.")
    office.enact(office.draft_version(date(2025, 3, 24), document=document))
    draft = announcements.write(family=office.family, title="Draft", body="Text.", **office.by("operator"))
    mark_discarded(draft, reason="Not needed.", **office.by("operator"))
    question = {"title": "Fees", "question": "Too high?", "closes_on": date(2025, 3, 20)}
    consultation = consultations.open_consultation(family=office.family, **question, **office.by("operator"))
    office.publish(consultation.question)
    answer = {"organisation": "Fund", "text": "Yes.", "confidential": True}
    consultations.respond(consultation=Consultation.objects.get(), **answer, **office.by("client"))
    office.enact(benchmark_statement(office))
    add_client(office, "client")
    matter = {"family": office.family, "first_day": LIVE_FROM, "title": "Late", "text": "It was late."}
    complaint = complaints.file_complaint(**matter, **office.by("client"))
    complaints.take_up(complaint=complaint, declaration="I had no part.", **office.by("member-2"))
    office.run_through(LIVE_FROM)
    days = {"since": LIVE_FROM, "through": LIVE_FROM, "opened_at": office.now}
    fill(year := CompactedYear(kind="prices", year=2025, last_batch=Batch.objects.last().pk))
    year.save()
    for row in (
        Correction.objects.create(family=office.family, status="stands", **days),
        year,
        DataChange.objects.create(batch=Batch.objects.first(), rows=[], earlier=[], status="refused"),
    ):
        seals.seal("test.ended", row, actor=None, now=office.now)
    assert list(faults_in_the_record()) == []

    connection.check_constraints()
    drop_triggers()
    tried = 0
    for model in [*SEALED, *PARTS, Document]:
        row = model.objects.filter(SEALED[model].final if model in SEALED else models.Q()).latest("pk")
        owner = (
            getattr(row, PARTS[model][1])
            if model in PARTS
            else Proposal.objects.get(document=row)
            if model is Document
            else row
        )
        recorded = audit.history_of(owner).filter(after__contains=seal_of(owner))
        assert recorded.exists(), model
        for field in model._meta.concrete_fields:
            if field.primary_key or field.name in LEFT_OUT.get(model, ()):
                continue
            with undone():
                try:
                    with transaction.atomic():
                        changed = {field.attname: another(field, field.value_from_object(row))}
                        model.objects.filter(pk=row.pk).update(**changed)
                except IntegrityError:  # a constraint of the table forbids it
                    continue
                assert seal_of(owner) not in recorded.get().after, (model, field.name)
                tried += 1
    assert tried > 160
    Document.objects.update(content=b"Other reasons.")
    assert "The document paper.txt does not match its hash." in faults_in_the_record()


def hang_a_level_on(run):
    old = Level.objects.get(index__code="PR", date="2025-03-07")
    copy_of(old, run_id=run.pk, replaces_id=old.pk, revision=1, published="1234.00")


def test_a_level_on_an_unpublished_run_is_noticed_with_the_triggers_on(office):
    hang_a_level_on(run := copy_of(Run.objects.get(), status="failed", revision=1))
    assert office.level("PR", "2025-03-07") == "1234.00"
    for limits in ([], ["--from", "2026-01-01"]):
        said = verify(*limits)
        assert f"There are levels of run {run.pk}, which no seal accounts for." in said
        assert said.endswith("FAILED: The record does not verify: 1 difference.")


CHANGES = [
    (lambda: Ruling.objects.update(authority="Proposal 7"), "not as the audit trail recorded"),
    (lambda: Batch.objects.update(source="demo"), "not as the audit trail recorded"),
    (lambda: Batch.objects.update(loaded_by=User.objects.first()), "not as the audit"),
    (lambda: Batch.objects.update(loaded_at=at(LIVE_FROM, 8)), "not as the audit trail recorded"),
    (lambda: Family.objects.update(live_from="2025-03-04"), "was adopted as live from 2025-03-10"),
    (lambda: Family.objects.update(code="other"), "not as the audit trail recorded"),
    (lambda: Family.objects.update(name="Other"), "its rulebook says “Example”"),
    (lambda: Index.objects.update(live_from="2025-03-04"), "as its live_from, but the record gives “2025-03-10”"),
    (lambda: Index.objects.update(currency="USD"), "as its currency, but the record gives “EUR”"),
    (lambda: copy_of(Index.objects.first(), code="NEW"), "The index NEW is in no rulebook"),
    (lambda: copy_of(Ruling.objects.last()), "is not in the audit trail"),
    (lambda: copy_of(Block.objects.last(), erases=True), "not as the audit trail recorded"),
    (lambda: copy_of(Run.objects.get(), revision=1), "what it stored is damaged"),
]


def test_changes_and_insertions_are_noticed(office):
    connection.check_constraints()
    drop_triggers()
    for change, words in CHANGES:
        with undone():
            change()
            assert any(words in fault for fault in faults_in_the_record()), words


def test_a_newer_seal_does_not_excuse_a_change(office):
    saved = head()
    with unguarded():
        Ruling.objects.update(authority="Proposal 7")
    for ruling in Ruling.objects.all():
        seals.seal("record.sealed", ruling, actor=None, now=office.now)
    assert "not as the audit trail recorded" in verify("--since", saved)


def test_missing_and_altered_triggers_are_noticed(office):
    connection.check_constraints()
    head_of = "CREATE TRIGGER indices_run_no_update BEFORE UPDATE ON indices_run FOR EACH ROW WHEN"
    if connection.vendor == "postgresql":
        drop, body = "DROP TRIGGER indices_run_no_update ON indices_run", "EXECUTE FUNCTION refuse_change()"
        harmless = "RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$"
        ways = [
            ["ALTER TABLE indices_run DISABLE TRIGGER indices_run_no_update"],
            ["ALTER TABLE indices_run ENABLE REPLICA TRIGGER indices_run_no_update"],
            [f"CREATE OR REPLACE FUNCTION refuse_change() {harmless}"],
        ]
    else:
        drop, body = (
            "DROP TRIGGER indices_run_no_update",
            "BEGIN SELECT RAISE(ABORT, 'indices_run is append-only'); END",
        )
        ways = [[drop, f"{head_of} OLD.status = 'published' BEGIN SELECT 1; END"]]
    for statements in [*ways, [drop, f"{head_of} (OLD.status = 'Published') {body}"]]:
        with undone(), connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)
            (fault,) = faulty_triggers()
            assert "altered or switched off" in fault
    drop_triggers()  # where an interrupted `migrate` leaves them
    assert "Triggers that protect the record are missing" in verify()
    install_triggers()
    assert "FAILED" not in verify()


def test_a_saved_head_proves_that_nothing_was_cut_off_or_rewritten(office):
    earlier = head()
    announcements.write(family=office.family, title="Draft", body="Text.", **office.by("operator"))
    saved, last = head(), Event.objects.latest("number")
    assert f"Nothing up to the saved head, event {last.number}, was changed" in verify("--since", f" {saved.upper()} ")
    with unguarded():
        Event.objects.filter(pk=last.pk)._raw_delete("default")
    assert "FAILED" not in verify() + verify("--since", earlier)
    assert "rewritten or cut off" in verify("--since", saved)
    audit.record(last.code, office.family, actor=None, now=office.now)
    assert "rewritten or cut off" in verify("--since", saved)
    assert "64 hexadecimal digits" in verify("--since", saved[:20])
    assert "--since is empty" in verify("--since", "")


def test_verify_shows_progress_and_keeps_to_a_family_or_a_period(office):
    other = RULEBOOK.replace('"example"', '"other"').replace('"Example"', '"Other"')
    for code in ("PR", "NR", "DEC"):
        other = other.replace(f'"{code}"', f'"{code}2"')
    office.adopt(other, COMPOSITIONS)
    office.run_through(LIVE_FROM)
    with unguarded():
        Level.objects.filter(index__code="PR2", date="2025-03-10").update(published="999.00")
    said = verify("--family", "example", "--from", "2025-03-10")
    assert "Checking runs of Example: 1.\n3 levels replay as they are stored." in said
    assert "The record verifies for Example from 2025-03-10." in said
    assert "FAILED" not in verify("--to", "2025-03-09") + verify("--from", "2025-03-11")
    assert "PR2 on 2025-03-10 is stored as 999.00" in verify("--family=other", "--from=2025-03-10", "--to=2025-03-10")
    assert "There is no family 'none'" in verify("--family", "none")
    assert "before it begins" in verify("--from", "2025-03-12", "--to", "2025-03-11")


def test_the_log_of_downloads_is_sealed(office):
    for file in ("levels", "closing"):
        log_download(user=office["client"], key="", family=office.family, file=file, size=1, now=office.now)
    seal_downloads(now=office.now + timedelta(days=2))
    assert list(faults_in_the_record()) == []
    for change in (
        lambda: Download.objects.update(account="operator"),
        lambda: Download.objects.filter(file="closing")._raw_delete("default"),
        lambda: copy_of(Download.objects.last()),
    ):
        with undone():
            with unguarded():
                change()
            assert len(list(broken_download_seals(Scope()))) == 1


def test_the_daily_files_have_the_head_at_their_publication(office):
    office.run_through(LIVE_FROM)
    event = Event.objects.filter(code="run.published").latest("number")
    office.run_through(date(2025, 3, 11))
    files = zipfile.ZipFile(io.BytesIO(archive(FamilyDay.published(office.family, LIVE_FROM), FILES, "csv")))
    assert files.read("audit.csv").decode().splitlines()[1].endswith(event.hash)
    only_levels = zipfile.ZipFile(io.BytesIO(archive(FamilyDay.published(office.family, LIVE_FROM), FILES[:1], "csv")))
    assert event.hash in only_levels.read("README.txt").decode()
    assert f"event {event.number}, was changed or cut off" in verify("--since", event.hash)


def test_the_scheduler_checks_once_a_day_and_tells_the_auditors(office, client):
    office.run_through(LIVE_FROM)
    client.force_login(office["auditor"])
    assert "None so far" in client.get("/admin/").text
    for hour in (0, 1):
        check_recent_days(now=at(date(2025, 3, 11), hour))
    (mail,) = Mail.objects.filter(recipient="auditor@example.invalid")
    assert (mail.subject, f"--since {head()}" in mail.body) == ("Audit trail of 2025-03-11: the record verifies", True)
    for page in ("/admin/", "/admin/governance/event/"):
        text = client.get(page).text
        assert all(words in text for words in ("The record verifies from 2025-03-04 on.", head(), "Overdue"))

    with unguarded():
        Level.objects.filter(date=LIVE_FROM).update(published="999.00")
    for day in (date(2025, 3, 12), date(2025, 4, 1)):  # a fault does not age out of the check
        check_recent_days(now=at(day))
        assert "is stored as 999.00" in client.get("/admin/").text
        assert Alert.objects.get(resolved_at=None).message.startswith("The record does not verify from 2025-03-05")
    with unguarded():
        Level.objects.filter(date=LIVE_FROM).update(published="1000.00")
        Level.objects.filter(date=LIVE_FROM, index__code="DEC").update(published="999.30")  # 7 days at 0.01% a day
    check_recent_days(now=at(date(2025, 4, 2)))
    assert (DailyCheck.latest().faults, Alert.objects.filter(resolved_at=None).count()) == ([], 0)


def test_a_check_of_recent_days_notices_a_level_hung_on_an_old_run(office):
    office.run_through(date(2025, 3, 11))
    hang_a_level_on(Run.objects.earliest("day"))
    assert "not as the audit trail recorded" in verify("--from", "2025-03-11")


@pytest.mark.parametrize("status", ["draft", "rejected"])
def test_a_settled_proposal_cannot_quietly_change_its_status(office, status):
    office.enact(office.draft_version(date(2025, 3, 24)))
    Proposal.objects.update(status=status)
    assert "not as the audit trail recorded" in verify()
