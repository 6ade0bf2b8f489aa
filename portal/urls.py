from django.contrib import admin
from django.urls import include, path, register_converter
from django.urls.converters import StringConverter

from portal.health import healthz, readyz


class CodeConverter(StringConverter):
    """An index's or a family's code. A database may refuse even to look for a control character."""

    regex = r"[^/\x00-\x1f]+"


register_converter(CodeConverter, "code")

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("readyz", readyz, name="readyz"),
    path("api/v1/", include("portal.api.urls")),
    path("admin/", admin.site.urls),
]
