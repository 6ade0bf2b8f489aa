"""Who is reading a page, and what they may see."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils import timezone
from django.views.decorators.cache import cache_control

from governance.clients.access import Access, NotLicensed
from indices.models import Family

# For a public address whose content depends on the reader's licence, so that no shared cache passes it on.
for_one_reader = cache_control(private=True, no_cache=True)


def access_of(request: HttpRequest) -> Access:
    return Access(request.user, timezone.now().date())


def require_licence(request: HttpRequest, family: Family, scope: str) -> Access:
    access = access_of(request)
    try:
        access.require(family, scope)
    except NotLicensed as refusal:
        raise PermissionDenied(str(refusal)) from None
    return access
