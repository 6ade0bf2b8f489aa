"""Who is reading a page, and what they may see."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils import timezone

from governance.clients.access import Access, NotLicensed
from indices.models import Family


def access_of(request: HttpRequest) -> Access:
    return Access(request.user, timezone.now().date())


def require_licence(request: HttpRequest, family: Family, scope: str) -> Access:
    access = access_of(request)
    try:
        access.require(family, scope)
    except NotLicensed as refusal:
        raise PermissionDenied(str(refusal)) from None
    return access
