"""A client files a complaint, someone who had no part in the matter investigates, and the outcome is sent and kept."""

from datetime import date, datetime, timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from governance.clients.contacts import contact_of
from governance.clients.independence import INVESTIGATORS, independent_of, parts_in
from governance.clients.models import Complaint, ComplaintEntry
from governance.errors import Invalid
from governance.messages import alerts, outbox
from governance.messages.duties import item
from governance.models import Alert
from governance.record.audit import record_of
from governance.record.seals import seal
from governance.roles import NotAllowed, Role, has_role, require_role
from indices.engine.errors import Refusal
from indices.locks import advisory_lock
from indices.models import Family

Kind = ComplaintEntry.Kind
MAX_TEXT = 20_000
MAX_OPEN = 20  # for one client
MAX_MESSAGES = 100  # from the client, on one complaint
ANSWER_WITHIN = timedelta(days=30)


def open_complaints() -> QuerySet[Complaint]:
    return Complaint.objects.exclude(entries__kind=Kind.OUTCOME)


@transaction.atomic
def file_complaint(
    *, family: Family, first_day: date, last_day: date | None = None, title: str, text: str, actor: User, now: datetime
) -> Complaint:
    """File a complaint about a family on some days, acknowledge it by mail, and alert staff.

    Any contact of a client may call it, with or without a licence. Refuses an empty or overlong text, days out of
    order or out of range, and a client's twenty-first open complaint. The same complaint sent twice is filed once.
    """
    if (contact := contact_of(actor)) is None:
        raise NotAllowed("Only a client's contact files a complaint.")
    last_day, latest = last_day or first_day, now.date() + timedelta(days=366)
    if not date(1971, 1, 1) <= first_day <= latest:
        raise Invalid("first_day", f"Give a day from 1971 to {latest}.")
    if not first_day <= last_day <= latest:
        raise Invalid("last_day", f"Give a day from {first_day} to {latest}.")
    words = {"title": " ".join(_checked(title, "title", 200).split()), "text": _checked(text)}
    matter = {"organisation": contact.organisation, "family": family, "first_day": first_day, "last_day": last_day}
    advisory_lock("clients")
    if same := open_complaints().filter(**matter, **words).first():
        return same
    if open_complaints().filter(organisation=contact.organisation).count() >= MAX_OPEN:
        raise Refusal(f"Your organisation has {MAX_OPEN} open complaints: add this to one of them.")
    complaint = Complaint.objects.create(**matter, **words, filed_by=actor, filed_at=now)
    seal("complaint.filed", complaint, actor=actor, now=now)
    promise = "Someone who had no part in the matter will investigate it, and you will get the outcome by e-mail."
    _tell_client(complaint, "has been received", promise, now)
    _flag(complaint, now)
    return complaint


@transaction.atomic
def add_message(*, complaint: Complaint, text: str, actor: User, now: datetime) -> None:
    """Add to an open complaint, and tell its investigator. Only a contact of the same client may call it."""
    if (contact := contact_of(actor)) is None or contact.organisation_id != complaint.organisation_id:
        raise NotAllowed("Only the client who filed a complaint adds to it.")
    _lock_and_refresh(complaint)
    if complaint.entries.filter(kind=Kind.FROM_CLIENT).count() >= MAX_MESSAGES:
        raise Refusal(f"A complaint takes {MAX_MESSAGES} messages at most.")
    entry = _enter(complaint, Kind.FROM_CLIENT, text, actor, now)
    if investigator := complaint.investigator:
        body = f"{entry.text}\n\n{outbox.admin_address(record_of(complaint))}"
        outbox.queue(to=[investigator], subject=f"{complaint} has a new message", body=body, now=now)


@transaction.atomic
def take_up(*, complaint: Complaint, declaration: str, actor: User, now: datetime) -> None:
    """Become the investigator, in place of any earlier one, with a declaration of having had no part in the matter.

    An operator, a publisher or a committee member may call it, unless the record shows that they had a part.
    """
    _lock_and_refresh(complaint)
    require_independence(complaint, actor)
    if (earlier := complaint.investigator) == actor:
        raise Refusal("You are investigating this complaint already.")
    _enter(complaint, Kind.TAKEN_UP, _checked(declaration, "declaration"), actor, now)
    if earlier:
        body = f"{actor} investigates it from now on.\n\n{outbox.admin_address(record_of(complaint))}"
        outbox.queue(to=[earlier], subject=f"{complaint} has been taken over", body=body, now=now)
    else:
        _tell_client(complaint, "is being investigated", "An investigator has taken it up.", now)
    _flag(complaint, now)


@transaction.atomic
def write(*, complaint: Complaint, text: str, to_client: bool, actor: User, now: datetime) -> None:
    """Send the client a message, or keep a note that the client does not see. Only the investigator may call it."""
    _require_investigator(complaint, actor)
    entry = _enter(complaint, Kind.TO_CLIENT if to_client else Kind.NOTE, text, actor, now)
    if to_client:
        _tell_client(complaint, "has a message from its investigator", entry.text, now)


@transaction.atomic
def conclude(*, complaint: Complaint, finding: str, text: str, actor: User, now: datetime) -> None:
    """Close the complaint with its outcome, and mail that to the client.

    Only the investigator may call it, and not after taking a part in the matter. Refuses a closed complaint.
    """
    _require_investigator(complaint, actor)
    if finding not in ComplaintEntry.Finding.values:
        raise Invalid("finding", "A complaint is upheld, partly upheld or not upheld.")
    entry = _enter(complaint, Kind.OUTCOME, text, actor, now, finding)
    _tell_client(complaint, f"is {entry.get_finding_display().lower()}", entry.text, now)
    alerts.resolve(f"complaint/{complaint.pk}/", now=now)


def require_independence(complaint: Complaint, actor: User) -> None:
    require_role(actor, *INVESTIGATORS, to="investigate a complaint")
    if actor.is_superuser:
        raise NotAllowed("A superuser does not investigate complaints.")
    if part := parts_in(complaint).get(actor.pk):
        raise NotAllowed(f"This complaint cannot be investigated by {actor}, who {part}.")


def flag_complaints(*, now: datetime) -> None:
    """Alert staff to each open complaint that lacks an independent investigator, or is 30 days old."""
    for complaint in open_complaints():
        with item(complaint.pk, f"check {complaint}", about=complaint), transaction.atomic():
            advisory_lock("clients")
            if not complaint.outcome:
                _flag(complaint, now)


def _flag(complaint: Complaint, now: datetime) -> None:
    branch, messages = f"complaint/{complaint.pk}/", {}
    if complaint.investigator not in (free := independent_of(complaint)):
        who = ", ".join(map(str, free)) or "nobody, so a superuser must add an account"
        turn = complaint.entries.filter(kind=Kind.TAKEN_UP).count()
        messages[f"{branch}investigator/{turn}"] = f"{complaint} needs an investigator. It can be taken up by {who}."
    if now - complaint.filed_at >= ANSWER_WITHIN:
        messages[f"{branch}late"] = f"{complaint} has had no outcome for {ANSWER_WITHIN.days} days."
    alerts.resolve(branch, but=messages, now=now)
    # Alerts go to operators and publishers, but it may be a committee member who has to act.
    concerned = [complaint.investigator] if complaint.investigator in free else free
    for topic, message in messages.items():
        if not Alert.objects.filter(topic=topic).exists():
            members = [each for each in concerned if each and not has_role(each, Role.OPERATOR, Role.PUBLISHER)]
            body = f"{message}\n\n{outbox.admin_address(record_of(complaint))}"
            outbox.queue(to=members, subject=f"{complaint.family}: {message}", body=body, now=now)
        alerts.raise_alert(topic, message, family=complaint.family, about=complaint, now=now)


def _lock_and_refresh(complaint: Complaint) -> None:
    advisory_lock("clients")
    complaint.refresh_from_db()  # which also forgets prefetched entries
    if complaint.outcome:
        raise Refusal(f"{complaint} is closed, and its outcome cannot be changed. A new complaint can be filed.")


def _require_investigator(complaint: Complaint, actor: User) -> None:
    _lock_and_refresh(complaint)
    if complaint.investigator != actor:
        raise NotAllowed("Only the investigator may do this: take the complaint up first.")
    require_independence(complaint, actor)


def _enter(complaint: Complaint, kind: str, text: str, actor: User, now: datetime, finding: str = "") -> ComplaintEntry:
    entry = complaint.entries.create(kind=kind, text=_checked(text), finding=finding, author=actor, made_at=now)
    seal(f"complaint.{kind}", entry, family=complaint.family, actor=actor, now=now)
    return entry


def _checked(text: str, field: str = "text", limit: int = MAX_TEXT) -> str:
    if not 0 < len(text.strip()) <= limit or "\0" in text:
        raise Invalid(field, f"Write from 1 to {limit:,} characters of plain text.")
    return text.strip()


def _tell_client(complaint: Complaint, news: str, text: str, now: datetime) -> None:
    """Mail the contacts who have written on the complaint or, if they have all left, the client's other contacts."""
    contacts = User.objects.filter(contact__organisation=complaint.organisation_id, is_active=True).exclude(email="")
    writers = [complaint.filed_by_id, *complaint.entries.values_list("author", flat=True)]
    body = f"{complaint}: {complaint.title}\n\n{text}\n\nFollow it at {settings.PORTAL_URL}/complaints/{complaint.pk}/"
    outbox.queue(to=contacts.filter(pk__in=writers) or contacts, subject=f"{complaint} {news}", body=body, now=now)
