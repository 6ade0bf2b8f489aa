from collections.abc import Mapping
from datetime import date
from typing import Any, TypedDict, cast

from django.contrib.auth.models import User
from django.http import HttpResponse
from django.utils import timezone
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request

from governance.intake.layouts import data_file
from governance.intake.loading import KINDS, DataFile, load_file, preview
from governance.roles import Role, require_role
from indices.intake import Options, limits
from indices.intake.options import renamings
from indices.models import Batch
from indices.store.preview import Preview
from portal.api.base import Route
from portal.api.schema import documented, schema_of


class BatchRow(TypedDict):
    id: int
    file: str
    kind: str
    sha256: str
    rows: int
    first_date: date | None
    last_date: date | None
    notes: list[str]
    warnings: list[str]
    is_new: bool


class BatchSerializer(serializers.Serializer):
    file = serializers.FileField()
    kind = serializers.ChoiceField([*KINDS, "compositions"], required=False, help_text="If the name does not say.")
    dry_run = serializers.BooleanField(default=False, help_text="Stores nothing, and answers with a preview.")
    again = serializers.BooleanField(default=False, help_text="Loads it even if it has been loaded before.")
    layout = serializers.CharField(required=False, help_text="A saved layout. One whose pattern fits is used anyway.")
    id = serializers.CharField(required=False)
    date = serializers.DateField(required=False)
    date_order = serializers.ChoiceField(["dmy", "mdy", "ymd"], required=False)
    decimal = serializers.ChoiceField([".", ","], required=False)
    encoding = serializers.CharField(required=False)
    sheet = serializers.CharField(required=False)
    column = serializers.ListField(child=serializers.CharField(), default=list, help_text="Each as HEADER=COLUMN.")
    source = serializers.ChoiceField(["close", "reference", "forward"], required=False)  # type: ignore[assignment]
    currency = serializers.CharField(required=False)
    country = serializers.CharField(required=False)
    exchange = serializers.CharField(required=False)
    base = serializers.CharField(required=False)
    type = serializers.CharField(required=False)
    vendor = serializers.CharField(required=False, help_text="Loads it as this second source, only to be compared.")
    fact = serializers.CharField(required=False)
    member_fact = serializers.CharField(required=False)
    text_fact = serializers.ListField(child=serializers.CharField(), default=list)
    accept_adjusted = serializers.BooleanField(default=False)
    skip_unknown = serializers.BooleanField(default=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """A misspelt dry_run must not load the file."""
        if unknown := sorted(self.initial_data.keys() - self.fields.keys()):
            raise serializers.ValidationError(dict.fromkeys(unknown, "There is no such option."))
        if len(self.initial_data.getlist("file")) > 1:
            raise serializers.ValidationError({"file": "Send one file at a time, or several as one zip."})
        return attrs


class Batches(Route):
    """Loads a data file, with an operator's key. The options are those of the `load` command.

    The answer is 201 with the batch, or 200 with the batch that already holds the same file. A dry run answers 200
    with a preview.
    """

    parser_classes = [MultiPartParser]

    @documented(
        "load batch",
        schema_of(BatchRow),
        status=201,
        request=BatchSerializer,
        other_answers={200: {"anyOf": [schema_of(BatchRow), schema_of(Preview)]}},
    )
    def post(self, request: Request) -> HttpResponse:
        actor = cast(User, request.user)
        require_role(actor, Role.OPERATOR, to="load market data")
        given: Any = request.query_params.copy()
        given.update(request.data)
        sent = BatchSerializer(data=given)
        sent.is_valid(raise_exception=True)
        file = _data_file(sent.validated_data)
        if sent.validated_data["dry_run"]:
            return self.json(preview(file))
        loaded = load_file(file=file, source=Batch.Source.API, actor=actor, now=timezone.now())
        return self.json(_batch_row(loaded.batch, loaded.is_new), status=201 if loaded.is_new else 200)


def _data_file(sent: Mapping[str, Any]) -> DataFile:
    file = sent["file"]
    limits.check_size(file.name, file.size, limits.FILE_BYTES)
    options = Options.given({**sent, "columns": renamings(sent["column"]), "text_facts": sent["text_fact"]})
    return data_file(name=file.name, content=file.read(), kind=sent.get("kind"), options=options, again=sent["again"])


def _batch_row(batch: Batch, is_new: bool) -> BatchRow:
    return BatchRow(
        id=batch.pk,
        file=batch.name,
        kind=batch.kind,
        sha256=batch.sha256,
        rows=batch.rows,
        first_date=batch.first_date,
        last_date=batch.last_date,
        notes=batch.notes,
        warnings=batch.warnings,
        is_new=is_new,
    )
