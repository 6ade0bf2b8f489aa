"""What staff have ruled about publishing a day: figures accepted, a pause, a disruption, indicative levels."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime

from django.db.models import Q

from indices.checks import Finding
from indices.models import Family, Ruling, Run
from indices.rulings import PendingChange

Kind = Ruling.Kind
FOR_EVER = datetime.max.replace(tzinfo=UTC)


def acceptance_change(day: date, keys: Iterable[str]) -> PendingChange:
    return PendingChange(Kind.ACCEPTANCE, "findings", day, {"keys": list(keys)})


def disruption_change(first: date, last: date, exchanges: list[str], *, indicative: bool) -> PendingChange:
    """Let last prices stand in for the missing closes of those exchanges, or of all if none is named."""
    content = {"last": last.isoformat(), "exchanges": exchanges, "indicative": indicative}
    return PendingChange(Kind.ACCEPTANCE, "disruption", first, content)


def indicative_change(first: date, last: date) -> PendingChange:
    return PendingChange(Kind.INDICATIVE, "", first, {"last": last.isoformat()})


def pause_change(first: date, until: datetime | None) -> PendingChange:
    return PendingChange(Kind.PAUSE, "delay" if until else "suspension", first, {"until": until and until.isoformat()})


def end_of(pause: Ruling) -> datetime:
    return datetime.fromisoformat(pause.content["until"]) if pause.content["until"] else FOR_EVER


def pauses_of(family: Family, now: datetime) -> list[Ruling]:
    """Return the delays and suspensions that have neither ended nor been lifted."""
    return [each for each in family.rulings.standing().filter(kind=Kind.PAUSE) if end_of(each) > now]


def in_effect(family: Family, now: datetime) -> list[Ruling]:
    """Return the pauses, disruptions and indicative periods that concern days yet to be published."""
    head = Run.objects.head(family)
    periods = family.rulings.standing().filter(Q(kind=Kind.INDICATIVE) | Q(kind=Kind.ACCEPTANCE, subject="disruption"))
    return pauses_of(family, now) + [each for each in periods if not head or each.content["last"] > str(head.day)]


@dataclass(frozen=True)
class Interventions:
    rulings: list[Ruling]

    @classmethod
    def on(cls, family: Family, day: date) -> "Interventions":
        rulings = family.rulings.standing().filter(kind__in=[Kind.ACCEPTANCE, Kind.PAUSE, Kind.INDICATIVE])
        begun = rulings.filter(effective__lte=day).order_by("pk")
        return cls([each for each in begun if each.content.get("last", "9999") >= day.isoformat()])

    @property
    def indicative(self) -> bool:
        return any(each.kind == Kind.INDICATIVE or each.content.get("indicative") for each in self.rulings)

    @property
    def expect_no_closes(self) -> bool:
        """True if the day is to be calculated even though no close has arrived."""
        return self.indicative or any(each.subject == "disruption" for each in self.rulings)

    @property
    def pauses(self) -> list[Ruling]:
        return sorted((each for each in self.rulings if each.kind == Kind.PAUSE), key=end_of)

    def release_of(self, finding: Finding) -> Ruling | None:
        """Return the ruling that lets the day be published in spite of the finding, if there is one."""
        for ruling in self.rulings:
            exchanges = ruling.content.get("exchanges")
            disrupted = (
                finding.check == "missing"
                and exchanges is not None
                and finding.subject in (exchanges or [finding.subject])
            )
            if disrupted or finding.key in ruling.content.get("keys", ()):
                return ruling
        return next((each for each in self.rulings if each.kind == Kind.INDICATIVE), None)
