from django.contrib import admin
from django.urls import include, path, register_converter
from django.urls.converters import StringConverter

from portal.health import healthz, readyz
from portal.security.views import second_step
from portal.site.sign_in import SignIn


class CodeConverter(StringConverter):
    """Matches an index's or a family's code. It excludes control characters, which a database may refuse in a query."""

    regex = r"[^/\x00-\x1f]+"


register_converter(CodeConverter, "code")

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("readyz", readyz, name="readyz"),
    path("two-factor/", second_step, name="second_factor"),
    path("api/v1/", include("portal.api.urls")),
    path("admin/login/", SignIn.as_view()),  # in place of the admin's own, so that there is one way in
    path("admin/", admin.site.urls),
    path("", include("portal.site.urls")),
]
handler404 = "portal.site.errors.not_found"
handler500 = "portal.site.errors.server_error"
