"""The parameters of the routes. An empty one counts as left out."""

import re
from datetime import UTC, date, datetime, time
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from governance.models import Announcement
from indices.models import Index
from portal.exports import FORMATS
from portal.files.compositions import BASES


class Day(serializers.DateField):
    def __init__(self, help_text: str) -> None:
        super().__init__(required=False, help_text=help_text)

    def to_internal_value(self, value: Any) -> date:
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise serializers.ValidationError(f"{value[:40]!r} is not a date: write it as YYYY-MM-DD.") from None


@extend_schema_field({"type": "string", "anyOf": [{"format": "date-time"}, {"format": "date"}]})
class Moment(serializers.Field):
    def to_internal_value(self, data: str) -> datetime:
        try:
            if len(data) <= len("2025-03-10"):
                return datetime.combine(date.fromisoformat(data), time.max, UTC)
            # A plus sign that was not escaped in the address arrives as a space.
            moment = datetime.fromisoformat(re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)", r"\1+", data.upper()))
            return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
        except (ValueError, OverflowError):
            raise serializers.ValidationError(
                f"{data[:40]!r} is neither a date nor a moment: write it as 2025-03-10 or 2025-03-10T18:00:00Z."
            ) from None


def text(help_text: str) -> serializers.CharField:
    return serializers.CharField(required=False, max_length=200, help_text=help_text)


class FormatQuery(serializers.Serializer):
    format = serializers.ChoiceField(FORMATS, default="json")


class TableQuery(FormatQuery):
    limit = serializers.IntegerField(required=False, min_value=1, max_value=10_000, help_text="Rows in a JSON page.")
    offset = serializers.IntegerField(default=0, min_value=0, max_value=10**9, help_text="Rows to skip in JSON.")


class RangeQuery(TableQuery):
    def get_fields(self) -> dict[str, serializers.Field]:
        return {"from": Day("The first day."), "to": Day("The last day.")} | super().get_fields()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.get("from", date.min) > attrs.get("to", date.max):
            raise serializers.ValidationError({"from": f"{attrs['from']} is after the last day, {attrs['to']}."})
        return attrs


class CatalogueQuery(TableQuery):
    q = text("Words of a name or an identifier.")
    family = text("A family's code.")
    type = serializers.ChoiceField(Index.Type.values, required=False)
    currency = text("Such as EUR.")
    parent = text("An index's code, for its sub-indices.")  # type: ignore[assignment]


class LevelsQuery(RangeQuery):
    as_of = Moment(required=False, help_text="The levels as they stood at this moment, or at the end of this UTC day.")


class CompositionQuery(RangeQuery):
    date = Day("The day. By default it is the last close, or the opening that follows it.")
    basis = serializers.ChoiceField(list(BASES), default="close")
    leavers = serializers.BooleanField(default=False, help_text="In a pro forma, add the leavers with no shares.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "to" in attrs and "from" not in attrs:
            raise serializers.ValidationError({"from": "A range needs its first day."})
        if "from" in attrs and "date" in attrs:
            raise serializers.ValidationError({"date": "Ask for one day or for a range, not for both."})
        if "from" in attrs and attrs["basis"] == "proforma":
            raise serializers.ValidationError({"basis": "A range is of the close or of the open."})
        return super().validate(attrs)


class DailyFileQuery(TableQuery):
    date = Day("A published close; by default the last.")


class ArchiveQuery(serializers.Serializer):
    date = Day("A published close; by default the last.")
    format = serializers.ChoiceField(FORMATS, default="csv", help_text="The format of the files in the zip.")


class FamilyRangeQuery(RangeQuery):
    family = text("A family's code.")


class AnnouncementsQuery(FamilyRangeQuery):
    kind = serializers.ChoiceField(Announcement.Kind.values, required=False)
    q = text("Words of the title or the text.")


class ChangesQuery(FormatQuery):
    since = serializers.IntegerField(default=0, min_value=0, max_value=2**53, help_text="The last cursor seen.")
    limit = serializers.IntegerField(default=500, min_value=1, max_value=1000, help_text="Events in a JSON page.")
    family = text("A family's code.")
