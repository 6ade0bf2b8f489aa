"""OpenAPI descriptions, drawn from the types of the rows so that the two cannot differ."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints, is_typeddict

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework.serializers import Serializer

from portal.exports import CONTENT_TYPES

Schema = dict[str, Any]
BINARY = {"type": "string", "format": "binary"}
_PLAIN: dict[object, Schema] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    float: {"type": "number"},
    bool: {"type": "boolean"},
    date: {"type": "string", "format": "date"},
    datetime: {"type": "string", "format": "date-time"},
    Decimal: {"type": "string", "format": "decimal", "description": "Text, so that no digit is lost."},
}
_ERRORS = {
    400: "A parameter is wrong.",
    401: "The key is missing, unknown or revoked.",
    403: "No licence that is valid today covers it.",
    404: "The code is unknown, or nothing is published for the day.",
    429: "Too many requests: wait for Retry-After seconds.",
}


class KeyScheme(OpenApiAuthenticationExtension):
    target_class = "portal.api.authentication.KeyAuthentication"
    name = "key"
    priority = 1

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "Make a key on your account page."}


def schema_of(kind: Any) -> Schema:
    if is_typeddict(kind):
        columns = {name: schema_of(each) for name, each in get_type_hints(kind).items()}
        return record(**columns) | {"required": [name for name in columns if name in kind.__required_keys__]}
    if get_origin(kind) is UnionType:
        return schema_of(next(each for each in get_args(kind) if each is not NoneType)) | {"nullable": True}
    if get_origin(kind) is list:
        return {"type": "array", "items": schema_of(get_args(kind)[0])}
    if get_origin(kind) is dict:
        return {"type": "object", "additionalProperties": schema_of(get_args(kind)[1])}
    return dict(_PLAIN[kind])


def record(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def page_of(row: type) -> Schema:
    link, rows = schema_of(str | None), {"type": "array", "items": schema_of(row)}
    return record(count=schema_of(int), next=link, previous=link, results=rows)


def documented(
    name: str,
    answer: Schema,
    query: type[Serializer] | None = None,
    *,
    formats: Iterable[str] = ("json",),
    status: int = 200,
    **more: Any,
) -> Callable[..., Any]:
    """Describe a route for OpenAPI. The view's docstring becomes its description."""
    error = record(error=record(code=schema_of(str), message=schema_of(str), fields=schema_of(dict[str, list[str]])))
    responses: dict[Any, Any] = {
        (status, CONTENT_TYPES[ending].partition(";")[0]): OpenApiResponse(
            answer if ending == "json" else BINARY, name.capitalize()
        )
        for ending in formats
    }
    responses |= {code: OpenApiResponse(error, meaning) for code, meaning in _ERRORS.items()}
    responses |= {code: OpenApiResponse(other) for code, other in more.pop("other_answers", {}).items()}
    if status == 200:
        responses[304] = OpenApiResponse(description="It still has the ETag sent in If-None-Match.")
    parameters = [*more.pop("parameters", ()), *([query] if query else [])]
    operation = name.replace(" ", "_").replace("-", "_")
    return extend_schema(operation, parameters, responses=responses, summary=name.capitalize(), **more)


def documented_table(name: str, row: type, query: type[Serializer], **more: Any) -> Callable[..., Any]:
    return documented(name, page_of(row), query, formats=("json", "csv", "xlsx"), **more)
