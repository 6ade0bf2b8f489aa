"""What the routes share: parameters, licences, formats, paging, ETags and the download log."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, cast

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.cache import get_conditional_response, set_response_etag
from rest_framework.exceptions import NotFound
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.serializers import Serializer
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from governance.clients.access import Access
from governance.clients.downloads import log_download
from indices.models import Family, Index
from portal.exports import CONTENT_TYPES, Table, as_json, download
from portal.files.catalogue import public_index
from portal.synthetic import NOTICE, is_synthetic

PUBLIC = [AllowAny]


class JsonErrors(DefaultContentNegotiation):
    """Always chooses JSON, so that errors are JSON too. The routes handle the `format` parameter themselves."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class Route(APIView):
    content_negotiation_class = JsonErrors
    query_class: ClassVar[type[Serializer]]
    page_size: ClassVar[int] = 10_000

    @cached_property
    def query(self) -> dict[str, Any]:
        parameters = self.query_class(data=self.request.query_params)
        parameters.is_valid(raise_exception=True)
        return parameters.validated_data

    @cached_property
    def access(self) -> Access:
        return Access(self.request.user, timezone.now().date())

    @cached_property
    def synthetic(self) -> bool:
        return is_synthetic()

    def index(self, code: str) -> Index:
        if (index := public_index(code)) is None:
            raise unknown_index(code)
        return index

    def family(self, code: str) -> Family:
        try:
            return Family.objects.public().get(code=code)
        except Family.DoesNotExist:
            raise NotFound(f"There is no family {code!r}: /api/v1/families/ lists them.") from None

    def chosen_families(self) -> list[Family]:
        """Return the family that the parameter `family` names, or all the public ones."""
        return [self.family(code)] if (code := self.query.get("family")) else list(Family.objects.public())

    def json(self, content: Mapping[str, object], status: int = 200) -> HttpResponse:
        marked = {"synthetic": NOTICE, **content} if self.synthetic else content
        return HttpResponse(as_json(marked), content_type=CONTENT_TYPES["json"], status=status)

    def table(
        self, name: str, row: type, source: Any, rows: Callable[[Any], Iterable[Mapping[str, Any]]] = list
    ) -> HttpResponse:
        """Return one page as JSON, or the whole table as a file.

        `source` is a list or a queryset, and `rows` turns any slice of it into rows.
        """
        if self.query["format"] != "json":
            return download(Table.of(name, row, rows(source)), self.query["format"])
        start, size = self.query["offset"], self.query.get("limit", self.page_size)
        page = list(source[start : start + size])
        if 0 < len(page) < size:  # this is the last page, so no count query is needed
            count = start + len(page)
        else:
            count = source.count() if isinstance(source, QuerySet) else len(source)
        following = self.address_with("offset", start + size) if start + size < count else None
        previous = self.address_with("offset", max(start - size, 0)) if start else None
        return self.json({"count": count, "next": following, "previous": previous, "results": list(rows(page))})

    def address_with(self, parameter: str, value: int) -> str:
        return replace_query_param(self.request.build_absolute_uri(), parameter, value)

    def logged(self, response: HttpResponse, family: Family, file: str) -> HttpResponseBase:
        """Log the download and return the response. A 304 for an unchanged file is not logged."""
        answer = self._unless_unchanged(response)
        if answer.status_code == 200 and self.request.method == "GET":
            user, key = cast(User, self.request.user), getattr(self.request.auth, "token_key", "")
            log_download(user=user, key=key, family=family, file=file, size=len(response.content), now=timezone.now())
        return answer

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        # The ETag is a hash of the response, so it reveals nothing that the response does not.
        if response.status_code == 200 and not response.has_header("ETag"):
            response = self._unless_unchanged(response)
        response["Cache-Control"], response["Vary"] = "private, no-cache", "Authorization, Cookie"
        if self.synthetic:
            response["X-Synthetic-Data"] = NOTICE
        return super().finalize_response(request, response, *args, **kwargs)

    def _unless_unchanged(self, response: HttpResponse) -> HttpResponseBase:
        if self.request.method not in ("GET", "HEAD") or not getattr(response, "is_rendered", True):
            return response
        set_response_etag(response)
        return get_conditional_response(self.request, etag=response.get("ETag"), response=response) or response


def unknown_index(code: str) -> NotFound:
    return NotFound(f"There is no index {code!r}: /api/v1/indices/ lists them.")
