"""Every error has one shape: {"error": {"code", "message", "fields"}}."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.views import exception_handler

from governance.roles import NotAllowed
from indices.engine.errors import Refusal
from portal.files.days import NotPublished


def error_body(code: str, message: str, fields: dict[str, list[str]] | None = None) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "fields": fields or {}}}


def error_response(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refusal):
        return _refused(error)
    if isinstance(error, Http404):
        error = exceptions.NotFound(*error.args)
    elif isinstance(error, PermissionDenied):
        error = exceptions.PermissionDenied(*error.args)
    if not isinstance(error, exceptions.APIException) or (response := exception_handler(error, context)) is None:
        return None
    if isinstance(error, exceptions.ValidationError):
        faults = error.detail if isinstance(error.detail, dict) else {"request": error.detail}
        fields = {
            str(name): list(map(str, each if isinstance(each, list) else [each])) for name, each in faults.items()
        }
        message = " ".join(f"{name}: {sentences[0]}" for name, sentences in fields.items())
        response.data = error_body("invalid", message, fields)
    elif isinstance(error, exceptions.NotAuthenticated):
        response.data = error_body(error.default_code, "This route needs a key: send it as Authorization: Bearer KEY.")
    else:
        response.data = error_body(getattr(error.detail, "code", None) or error.default_code, str(error.detail))
    return response


def _refused(refusal: Refusal) -> Response:
    status, code = (403, "permission_denied") if isinstance(refusal, NotAllowed) else (400, "refused")
    fields = {field: [str(refusal)]} if (field := getattr(refusal, "field", None)) else None
    body = error_body(getattr(refusal, "code", code), str(refusal), fields)
    return Response(body, status=404 if isinstance(refusal, NotPublished) else status)
