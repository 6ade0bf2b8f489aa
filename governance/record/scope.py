"""How much of the record a check covers."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from django.db.models import Q, QuerySet

from governance.models import Event
from indices.engine.errors import Refusal
from indices.models import Family
from indices.progress import Progress, silently


@dataclass(frozen=True)
class Scope:
    """By default, the whole record. Market data belongs to every family."""

    family: Family | None = None
    first: date = date.min
    last: date = date.max
    progress: Progress = silently

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise Refusal(f"The period ends on {self.last}, before it begins on {self.first}.")

    def __str__(self) -> str:
        limits = [f"for {self.family}"] if self.family else []
        limits += [f"from {self.first}"] if self.first > date.min else []
        limits += [f"up to {self.last}"] if self.last < date.max else []
        return " ".join(limits)

    @property
    def families(self) -> list[Family]:
        return [self.family] if self.family else list(Family.objects.all())

    @property
    def events_of_period(self) -> QuerySet[Event]:
        period = datetime.combine(self.first, time.min, UTC), datetime.combine(self.last, time.max, UTC)
        return Event.objects.filter(time__range=period)

    @property
    def events(self) -> QuerySet[Event]:
        return self.events_of_period.filter(Q(family=self.family) | Q(family=None) if self.family else Q())
