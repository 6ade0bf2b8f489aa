"""Consultations as clients see them. Each is open to those who are licensed for its family."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, QuerySet

from governance.clients.access import Access
from governance.clients.models import Contact, Scope
from governance.models import Announcement, Consultation, Response
from governance.roles import NotAllowed
from governance.workflow import consultations


def published_consultations() -> QuerySet[Consultation]:
    published = Announcement.objects.published()
    standing = ~Exists(published.filter(withdraws=OuterRef("question")))
    found = Consultation.objects.filter(standing, question__in=published)
    return found.select_related("family", "question", "outcome").order_by("-closes_on", "-pk")


def stage_of(consultation: Consultation, now: datetime) -> str:
    if consultation.is_concluded:
        return "concluded"
    return "open" if consultation.is_open(consultation.family.today(now)) else "closed"


def respond(*, consultation: Consultation, text: str, confidential: bool, actor: User, now: datetime) -> Response:
    """Record a response in the name of the client's organisation.

    Only a contact with a licence for the family may call it. Refuses a consultation that is not open.
    """
    Access(actor, now.date()).require(consultation.family, Scope.LEVELS)
    if (contact := Contact.objects.filter(user=actor).first()) is None:
        raise NotAllowed("Only a client responds to a consultation.")
    name = contact.organisation.name
    return consultations.respond(
        consultation=consultation, organisation=name, text=text, confidential=confidential, actor=actor, now=now
    )
