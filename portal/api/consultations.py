from datetime import date, datetime
from functools import partial
from typing import TypedDict, cast

from django.contrib.auth.models import User
from django.http import HttpResponse
from django.utils import timezone
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.parsers import JSONParser
from rest_framework.request import Request

from governance.clients.consulting import published_consultations, respond, stage_of
from governance.clients.models import Scope
from governance.models import Consultation, Response
from governance.workflow.consultations import MAX_RESPONSE
from portal.api import queries
from portal.api.base import Route
from portal.api.schema import documented, documented_table, schema_of


class ConsultationRow(TypedDict):
    id: int
    family: str
    title: str
    stage: str
    closes_on: date
    question: int
    outcome: int | None


class ResponseRow(TypedDict):
    sent_at: datetime
    text: str
    confidential: bool


class ResponseSerializer(serializers.Serializer):
    text = serializers.CharField(max_length=MAX_RESPONSE)
    confidential = serializers.BooleanField(default=False, help_text="Keeps it out of the published outcome.")


class Consultations(Route):
    """List the consultations on your licensed families. `question` and `outcome` are announcement ids. Needs a key."""

    query_class = queries.TableQuery

    @documented_table("consultations", ConsultationRow, query_class)
    def get(self, request: Request) -> HttpResponse:
        found = published_consultations().filter(family__in=self.access.families(Scope.LEVELS))
        return self.table("consultations", ConsultationRow, found, partial(map, _consultation_row))


class Responses(Route):
    """List your own responses to a consultation. Needs a licence for the family's levels."""

    query_class = queries.TableQuery
    parser_classes = [JSONParser]

    @documented_table("responses", ResponseRow, query_class)
    def get(self, request: Request, number: int) -> HttpResponse:
        own = self._consultation(number).responses.filter(user=request.user.pk)
        return self.table("responses", ResponseRow, own, partial(map, _response_row))

    @documented("respond", schema_of(ResponseRow), status=201, request=ResponseSerializer)
    def post(self, request: Request, number: int) -> HttpResponse:
        """Respond to a consultation. Needs a licence for the family's levels, and is refused unless it is open."""
        consultation, words = self._consultation(number), ResponseSerializer(data=request.data)
        words.is_valid(raise_exception=True)
        actor = cast(User, request.user)
        response = respond(consultation=consultation, **words.validated_data, actor=actor, now=timezone.now())
        return self.json(_response_row(response), status=201)

    def _consultation(self, number: int) -> Consultation:
        if (consultation := published_consultations().filter(pk=number).first()) is None:
            raise NotFound("No consultation of that number has been published.")
        self.access.require(consultation.family, Scope.LEVELS)
        return consultation


def _consultation_row(consultation: Consultation) -> ConsultationRow:
    return ConsultationRow(
        id=consultation.pk,
        family=consultation.family.code,
        title=consultation.question.title,
        stage=stage_of(consultation, timezone.now()),
        closes_on=consultation.closes_on,
        question=consultation.question_id,
        outcome=consultation.outcome_id if consultation.is_concluded else None,
    )


def _response_row(response: Response) -> ResponseRow:
    return ResponseRow(sent_at=response.sent_at, text=response.text, confidential=response.confidential)
