"""Health checks for a load balancer and a monitor. They are public, so they name no host and quote no error."""

import logging
from collections.abc import Callable

from django.conf import settings
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache

from governance.models import Heartbeat
from indices.intraday.quotes import CLOCK_SKEW
from indices.models import Family
from tasks import broker
from tasks.app import app

log = logging.getLogger(__name__)

OK, SILENT = "ok", "does not answer"


@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """Answer 200 if the database can be read, or else 503."""
    try:
        Family.objects.exists()
    except DatabaseError:
        return HttpResponse("The database does not answer.\n", content_type="text/plain", status=503)
    return HttpResponse("ok\n", content_type="text/plain")


@never_cache
def readyz(request: HttpRequest) -> JsonResponse:
    """Answer 200 if a close that fell due now would be published, or else 503."""
    try:
        parts = {"database": OK, "scheduler": _scheduler()}
    except DatabaseError as error:
        log.warning("The database does not answer: %s", error)
        parts = {"database": SILENT, "scheduler": "unknown"}
    parts["broker"] = _broker()
    ready = set(parts.values()) == {OK}
    return JsonResponse({"ready": ready, **parts}, status=200 if ready else 503)


def answer_on_any_host(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Answer the health routes before ALLOWED_HOSTS is checked, since a probe asks by the machine's own address."""
    views: dict[str, Callable[[HttpRequest], HttpResponse]] = {"/healthz": healthz, "/readyz": readyz}
    return lambda request: views.get(request.path_info, get_response)(request)


def _scheduler() -> str:
    if (heartbeat := Heartbeat.objects.first()) is None:
        return "no tick yet"
    silence = timezone.now() - heartbeat.at
    if silence < -CLOCK_SKEW:
        return f"no tick since the clock was set back by {-silence.total_seconds():.0f} seconds or more"
    return OK if silence <= settings.HEARTBEAT_LIMIT else f"no tick for {silence.total_seconds():.0f} seconds"


def _broker() -> str:
    try:
        broker.waiting_in(app.conf.task_default_queue)
    except Exception as error:  # each transport has errors of its own
        log.warning("The broker does not answer: %s", error)
        return SILENT
    return OK
