"""The 404 and 500 responses: a page on the site, and the usual JSON error in the API."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults

from portal.api.errors import error_body


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path_info.startswith("/api/"):
        return JsonResponse(error_body("not_found", "There is no such route: see /api/v1/docs/."), status=404)
    return defaults.page_not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    if request.path_info.startswith("/api/"):
        return JsonResponse(error_body("server_error", "The portal has failed. The error is logged."), status=500)
    return defaults.server_error(request)
