"""Consultations: staff publish a question, clients respond, and staff publish the outcome."""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.errors import Invalid
from governance.models import Announcement, Consultation, Response
from governance.record import audit
from governance.record.seals import seal
from governance.roles import Role, require_role
from governance.wording.tables import table
from governance.workflow.announcements import WRITERS, write
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock

MAX_RESPONSE = 20_000


@transaction.atomic
def open_consultation(
    *,
    family: Family,
    title: str,
    question: str,
    closes_on: date,
    on_termination: bool = False,
    actor: User,
    now: datetime,
) -> Consultation:
    """Draft a consultation, which opens when a second person publishes its question.

    Operators and publishers may call it. Refuses a closing day that is not after today.
    """
    announcement = write(
        family=family, kind=Announcement.Kind.CONSULTATION, title=title, body=question, actor=actor, now=now
    )
    if closes_on <= family.today(now):
        raise Invalid("closes_on", "Clients need time to respond: the last day must be after today.")
    announcement.summary = f"Clients are invited to respond by {closes_on}. A response is kept confidential on request."
    announcement.save()
    consultation = Consultation.objects.create(
        family=family, question=announcement, closes_on=closes_on, on_termination=on_termination
    )
    seal("consultation.drafted", consultation, actor=actor, now=now, closes_on=closes_on)
    return consultation


@transaction.atomic
def respond(
    *, consultation: Consultation, organisation: str, text: str, confidential: bool, actor: User, now: datetime
) -> Response:
    """Record a client's response.

    Only a client may call it. Refuses an empty or overlong text, and a consultation that is not open.
    """
    require_role(actor, Role.CLIENT, to="respond to a consultation")
    lock(consultation.family)
    if not (consultation.is_open(consultation.family.today(now)) and consultation.question.stands):
        raise Refusal("This consultation is not open for responses.")
    if not 0 < len(text.strip()) <= MAX_RESPONSE:
        raise Invalid("text", f"A response has from 1 to {MAX_RESPONSE:,} characters.")
    response = Response.objects.create(
        consultation=consultation,
        user=actor,
        organisation=organisation,
        text=text,
        confidential=confidential,
        sent_at=now,
    )
    # Only a hash of the text is recorded, since the audit trail is exported and the text may be confidential.
    after = {"response": response.pk, "confidential": confidential, "text": audit.digest(text)}
    audit.record("consultation.responded", consultation, actor=None if confidential else actor, now=now, after=after)
    seal("response.sealed", response, family=consultation.family, actor=None, now=now)
    return response


@transaction.atomic
def conclude(*, consultation: Consultation, outcome: str, actor: User, now: datetime) -> Announcement:
    """Draft the announcement of the outcome, with the responses that are not confidential.

    Operators and publishers may call it. Refuses if the consultation never opened, is still open, or has an outcome.
    """
    require_role(actor, *WRITERS, to="conclude a consultation")
    family, question = consultation.family, consultation.question
    lock(family)
    consultation.refresh_from_db()
    question.refresh_from_db()
    if question.published_at is None or family.today(question.published_at) >= consultation.closes_on:
        raise Refusal("Its question was not published before the last day for responses, so nobody was consulted.")
    if consultation.is_open(family.today(now)):
        raise Refusal(f"Responses may still come until the end of {consultation.closes_on}.")
    if consultation.outcome and consultation.outcome.status != Announcement.Status.DISCARDED:
        raise Refusal("Its outcome has been drafted already.")
    title = f"Outcome: {question.title}"
    announcement = write(family=family, kind=question.kind, title=title, body=outcome, actor=actor, now=now)
    responses = list(consultation.responses.all())
    shown = [[each.organisation, each.text] for each in responses if not each.confidential]
    announcement.summary = (
        f"Responses received: {len(responses)}, of which confidential: {len(responses) - len(shown)}."
    )
    announcement.tables = table("Responses", ["Organisation", "Response"], shown)
    announcement.save()
    consultation.outcome = announcement
    consultation.save()
    audit.record("consultation.concluded", consultation, actor=actor, now=now, after={"outcome": announcement.pk})
    return announcement
