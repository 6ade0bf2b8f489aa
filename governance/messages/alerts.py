"""Alerts tell staff that something needs their attention, on their front page and by mail."""

import logging
from collections.abc import Collection
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Model

from governance.messages import outbox
from governance.models import Alert
from governance.record import audit
from governance.roles import Role, holders_of, require_role
from indices.models import Family

log = logging.getLogger(__name__)


@transaction.atomic
def raise_alert(
    topic: str, message: str, *, family: Family | None, about: Model | None = None, recurs: bool = False, now: datetime
) -> None:
    """Alert staff, once for each topic. Topics are paths such as "run/12/failed", which `resolve` matches by prefix.

    With `recurs`, an alert that was resolved opens again, without more mail, unless someone has dismissed it.
    """
    record = audit.record_of(about) if about else ""
    fields = {"family": family, "message": message, "record": record, "raised_at": now}
    alert, is_new = Alert.objects.get_or_create(topic=topic[:250], defaults=fields)
    if recurs and alert.resolved_at and not was_dismissed(alert):
        Alert.objects.filter(pk=alert.pk).update(message=message, record=record, resolved_at=None)
    if is_new:
        log.info("Alert: %s", message, extra={"family": family and family.code, "topic": topic})
        outbox.queue(
            to=holders_of(Role.OPERATOR, Role.PUBLISHER),
            subject=f"{family or 'Index Portal'}: {message}",
            body=f"{message}\n\n{outbox.admin_address(record)}",
            now=now,
        )


def resolve(branch: str, *, but: Collection[str] = (), now: datetime) -> None:
    """Resolve every open alert whose topic starts with `branch`, except those whose topics are in `but`."""
    Alert.objects.filter(resolved_at=None, topic__startswith=branch).exclude(topic__in=but).update(resolved_at=now)


def was_dismissed(alert: Alert) -> bool:
    return audit.history_of(alert).filter(code="alert.dismissed").exists()


@transaction.atomic
def dismiss(*, alert: Alert, reason: str, actor: User, now: datetime) -> None:
    """Resolve an alert by hand, with a reason. Only operators and publishers may call it."""
    require_role(actor, Role.OPERATOR, Role.PUBLISHER, to="dismiss an alert")
    if Alert.objects.filter(pk=alert.pk, resolved_at=None).update(resolved_at=now):
        audit.record("alert.dismissed", alert, actor=actor, now=now, reason=reason, before={"message": alert.message})
