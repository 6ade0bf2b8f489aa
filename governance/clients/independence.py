"""Who had a part in the matter of a complaint, as far as the record shows. None of them may investigate it."""

from collections.abc import Iterator

from django.contrib.auth.models import User
from django.db.models import Q

from governance.clients.models import Complaint
from governance.models import Announcement, DataChange, Event, Submission, Vote
from governance.roles import Role, holders_of
from indices.models import Batch

INVESTIGATORS = (Role.OPERATOR, Role.PUBLISHER, Role.COMMITTEE)


def parts_in(complaint: Complaint) -> dict[int, str]:
    """Return the first part found for each account, by its id, in words that follow "who"."""
    found: dict[int, str] = {}
    for user, part in _parts(complaint):
        if user:
            found.setdefault(user, part)
    return found


def independent_of(complaint: Complaint) -> list[User]:
    """List those who may investigate. A superuser never does, as it never votes."""
    people = holders_of(*INVESTIGATORS).filter(is_superuser=False)
    return list(people.exclude(pk__in=parts_in(complaint)).order_by("username"))


def _parts(complaint: Complaint) -> Iterator[tuple[int | None, str]]:
    family, (first, last) = complaint.family, (days := (complaint.first_day, complaint.last_day))
    for contact in complaint.organisation.contacts.all():
        yield contact.user_id, "is a contact of the client"

    dated = Q(effective__range=days) | Q(published_at__date__range=days)
    announcements = Announcement.objects.filter(dated, family=family)
    corrected = Q(proposal__correction__since__lte=last, proposal__correction__through__gte=first)
    decided = Q(effective__range=days) | Q(decision__decided_at__date__range=days) | corrected
    own = Submission.objects.filter(decided | Q(pk__in=announcements.values("submission")), family=family)
    submissions = Submission.objects.filter(Q(pk__in=own) | Q(proposal__waives__in=own))
    for proposal, authors in submissions.values_list("proposal", "authors"):
        yield from ((author, f"worked on proposal {proposal}") for author in authors)
    votes = Vote.objects.filter(submission__in=submissions)
    for proposal, voter in votes.values_list("submission__proposal", "voter"):
        yield voter, f"voted or declared a conflict on proposal {proposal}"
    told = Announcement.objects.filter(Q(pk__in=announcements) | Q(submission__in=submissions))
    announced = Announcement.objects.filter(Q(pk__in=told) | Q(corrects__in=told) | Q(withdraws__in=told))
    for number, authors, approver in announced.values_list("pk", "authors", "approved_by"):
        yield from ((person, f"wrote or approved announcement {number}") for person in [*authors, approver])

    # Market data belongs to every family.
    batches = Batch.objects.filter(Q(first_date__lte=last, last_date__gte=first) | Q(loaded_at__date__range=days))
    for batch, loader in batches.exclude(loaded_by=None).values_list("pk", "loaded_by"):
        yield loader, f"loaded batch {batch}"
    for batch, checker in DataChange.objects.filter(batch__in=batches).values_list("batch", "answered_by"):
        yield checker, f"confirmed or refused rows of batch {batch}"

    records = [f"governance.proposal:{number}" for number in submissions.values_list("proposal", flat=True)]
    in_those_days = Q(family=family, time__date__range=days) & ~Q(code__startswith="complaint.")
    events = Event.objects.filter(in_those_days | Q(record__in=records))  # comments among them
    for user in User.objects.filter(username__in=events.values("actor")).values_list("pk", flat=True):
        yield user, f"is in the audit trail of {family} for those days"
    if first < family.live_from:
        adoption = Event.objects.filter(family=family, code="family.adopted")
        for user in User.objects.filter(username__in=adoption.values("actor")).values_list("pk", flat=True):
            yield user, f"adopted {family} with its history"
