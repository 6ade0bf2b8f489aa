from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypedDict, cast

from django.contrib.auth.models import User
from django.http import HttpResponse
from django.utils import timezone
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.parsers import JSONParser
from rest_framework.request import Request

from governance.roles import Role, require_role
from indices.intraday import quotes
from portal.api.base import PUBLIC, Route
from portal.api.schema import documented, schema_of

MAX_QUOTES = 20_000


class IntradayRow(TypedDict):
    index: str
    date: date
    time: datetime
    level: Decimal
    open: Decimal
    high: Decimal
    low: Decimal
    stale: bool
    set_aside: int  # how many implausible quotes and rates the level leaves out


class StoredCounts(TypedDict):
    quotes: int
    rates: int


class Timed(serializers.Serializer):
    time = serializers.DateTimeField(required=False, help_text="UTC unless it has an offset; by default, now.")


class QuoteSerializer(Timed):
    id = serializers.CharField(max_length=100)
    price = serializers.FloatField(help_text="In the security's quote currency.")


class SpotRateSerializer(Timed):
    currency = serializers.RegexField(r"^[A-Z]{3}$")
    per_eur = serializers.FloatField()


class FeedSerializer(serializers.Serializer):
    quotes = serializers.ListField(child=QuoteSerializer(), max_length=MAX_QUOTES, default=list)
    rates = serializers.ListField(child=SpotRateSerializer(), max_length=200, default=list)


class Feed(Route):
    """Store quotes and spot rates from a feed. Needs an operator's key.

    The whole post is refused if it has an unknown security, a value that is not above zero, or a time more than a
    minute in the future.
    """

    parser_classes = [JSONParser]

    @documented("post quotes", schema_of(StoredCounts), status=202, request=FeedSerializer)
    def post(self, request: Request) -> HttpResponse:
        require_role(cast(User, request.user), Role.OPERATOR, to="post quotes")
        feed, now = FeedSerializer(data=request.data), timezone.now()
        if not feed.is_valid():
            raise serializers.ValidationError(dict(_faults(feed.errors)))

        def listed(kind: str, name: str, value: str) -> list[quotes.Quote]:
            rows = feed.validated_data[kind]
            return [quotes.Quote(row[name], row.get("time", now).timestamp(), row[value]) for row in rows]

        prices, rates = listed("quotes", "id", "price"), listed("rates", "currency", "per_eur")
        quotes.post(prices=prices, rates=rates, now=now)
        return self.json(StoredCounts(quotes=len(prices), rates=len(rates)), status=202)


class IntradayRoute(Route):
    """Return the latest intraday level with the day's open, high and low, or 404 if there is none. Needs no key."""

    permission_classes = PUBLIC

    @documented("intraday level", schema_of(IntradayRow))
    def get(self, request: Request, code: str) -> HttpResponse:
        index = self.index(code)
        if (day := index.intraday_levels.order_by("date").last()) is None:
            raise NotFound(f"{code} has no intraday level.")
        row = {"index": code, "date": day.date, "time": day.time, **day.figures()}
        return self.json(row | {"stale": day.is_stale(timezone.now()), "set_aside": day.set_aside})


def _faults(errors: Any, path: str = "") -> list[tuple[str, list[str]]]:
    """Return the first ten errors, each with a path such as `quotes.3.price`."""
    if not isinstance(errors, dict):
        return [(path, errors)]
    return [fault for key, inner in errors.items() for fault in _faults(inner, f"{path}.{key}".lstrip("."))][:10]
