from collections.abc import Callable
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from governance.people import second_factor

Handler = Callable[[HttpRequest], HttpResponse]

_POLICY = (
    "default-src 'none'; script-src 'self'{script}; style-src 'self'{style}; img-src 'self' data:; font-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
SITE_POLICY = _POLICY.format(script="", style="")
# The admin's theme is built on Alpine, which evaluates its attributes, and it sets its colours in a style element.
ADMIN_POLICY = _POLICY.format(script=" 'unsafe-eval'", style=" 'unsafe-inline'")


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.setdefault(
            "Content-Security-Policy", ADMIN_POLICY if request.path.startswith("/admin/") else SITE_POLICY
        )
        return response

    return middleware


def require_second_factor(get_response: Handler) -> Handler:
    """Send a session that has given only a password to the two-factor page. It may do nothing else but sign out."""

    def middleware(request: HttpRequest) -> HttpResponse:
        user: Any = request.user
        if user.is_authenticated and not user.is_verified() and second_factor.is_required(user):
            step = reverse("second_factor")
            if request.path not in (step, reverse("site:sign_out")):
                return redirect_to_login(request.get_full_path(), step)
        return get_response(request)

    return middleware
