"""The admin's front page, which lists what needs the user's attention today."""

from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from governance.models import Alert, Committee, Event, Proposal, Trial
from governance.quality.confirming import may_answer, open_changes
from governance.roles import Role, has_role, holders_of
from governance.trials.going_live import may_approve
from governance.workflow.inbox import awaiting_approval_of, awaiting_vote_of
from indices.models import Batch, Family
from portal.admin.people.clients import mail_folder
from portal.admin.people.committees import with_seat_counts
from portal.admin.trail import daily_check_context
from portal.admin.upcoming import Upcoming
from portal.templatetags.portal import admin_url

REVIEWS_SHOWN = 8


def front_page(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    user, now = cast(User, request.user), timezone.now()
    families = [Upcoming(family, now) for family in Family.objects.all()]
    reviews = sorted(
        (review for upcoming in families for review in upcoming.reviews), key=lambda review: review.last_day
    )
    operates = has_role(user, Role.OPERATOR, Role.PUBLISHER)
    unfinished = Proposal.objects.filter(status__in=[Proposal.Status.DRAFT, Proposal.Status.LAPSED], proposer=user)
    return context | {
        "title": f"Today, {now:%A} {now.date()}",
        "today": now.date(),
        "mail_folder": user.is_superuser and mail_folder(),
        "first_steps": first_steps(user, has_family=bool(families)),
        "data_changes": [each for each in open_changes() if may_answer(each, user)] if operates else [],
        "votes": awaiting_vote_of(user, now),
        "announcements": sorted(awaiting_approval_of(user), key=lambda each: each.publish_by or now.date()),
        "trials": [each for each in _asked_to_go_live() if may_approve(each, user)] if operates else [],
        "drafts": unfinished.select_related("family").defer("content").order_by("pk"),
        "alerts": Alert.objects.filter(resolved_at=None).select_related("family").order_by("-pk") if operates else [],
        "events": Event.objects.order_by("-number")[:8] if has_role(user, Role.AUDITOR) and not operates else [],
        "audits": (audits := has_role(user, Role.AUDITOR)),
        **(daily_check_context() if audits else {}),
        "families": families,
        "reviews": reviews[:REVIEWS_SHOWN],
    }


def _asked_to_go_live() -> QuerySet[Trial]:
    return Trial.objects.exclude(asked_by=None).exclude(status=Trial.Status.ADOPTED).only("name", "authors", "asked_by")


def first_steps(user: User, *, has_family: bool) -> list[dict[str, Any]]:
    """Return the checklist for setting up a new portal, or an empty list once all of it is done."""
    committees = list(with_seat_counts(Committee.objects.all()))
    short = [committee for committee in committees if committee.seat_count < committee.quorum]  # type: ignore[attr-defined]
    operates, publishers = has_role(user, Role.OPERATOR), holders_of(Role.PUBLISHER)
    second_person = holders_of(Role.OPERATOR, Role.PUBLISHER).count() > 1 and publishers.exists()
    kinds = set(Batch.objects.filter(kind__in=["prices", "securities"]).values_list("kind", flat=True).distinct())
    steps = [
        (
            "Load market data",
            "An operator uploads the securities, then their prices, and any corporate actions, exchange rates, "
            "withholding taxes and facts that the rulebook needs.",
            len(kinds) == 2,
            operates and reverse("admin:indices_batch_upload-file"),
        ),
        (
            "Design or adopt a family",
            "An operator starts a trial from a template, a shipped family or a file, and takes it live.",
            has_family,
            operates and reverse("admin:indices_family_adopt"),
        ),
        (
            "Add accounts",
            "A superuser adds an operator, a publisher and committee members: approval needs a second person.",
            second_person,
            user.is_superuser and reverse("admin:auth_user_add-account"),
        ),
        (
            "Appoint a committee",
            "A superuser appoints enough committee members for each family's quorum.",
            has_family and not short,
            user.is_superuser and short and admin_url(short[0]),
        ),
    ]
    if all(is_done for _, _, is_done, _ in steps):
        return []
    return [dict(zip(("title", "text", "is_done", "url"), step, strict=True)) for step in steps]
