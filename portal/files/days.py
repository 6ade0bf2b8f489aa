"""One day of one family, limited to what clients may see."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Max, Min

from governance.clients.disclosure import PublicForwardView
from indices.daily.details import DayDetail, coming_detail, published_detail
from indices.daily.due import next_day
from indices.daily.forward_view import ForwardView
from indices.engine.errors import Refusal
from indices.engine.state import State
from indices.models import Family, Index, Level, Run
from portal.files.securities import Register

Found = TypeVar("Found")


class NotPublished(Refusal):
    """What was asked for does not exist, or is not published yet."""

    code = "not_published"


@dataclass
class FamilyDay:
    """A published day, or the next day to open. The latter has no levels, and only its opening is known."""

    family: Family
    day: date
    levels: dict[str, Level]
    _details: dict[int, DayDetail] = field(default_factory=dict)
    _shared: dict[object, Any] = field(default_factory=dict)

    @classmethod
    def published(cls, family: Family, day: date | None = None) -> "FamilyDay":
        """Return a published day, by default the last. Raise NotPublished if it has no levels."""
        day = day or last_day(family)
        levels = Level.objects.current().filter(index__family=family, date=day).select_related("index", "run")
        if not levels:
            raise NotPublished(f"{family} has no published close for {day}; its last is that of {last_day(family)}.")
        return cls(family, day, {level.index.code: level for level in levels.order_by("index")})

    @classmethod
    def opening_on(cls, family: Family, day: date) -> "FamilyDay":
        if day > last_day(family) and day == next_day(family):
            return cls(family, day, {})
        return cls.published(family, day)

    @cached_property
    def following(self) -> "FamilyDay":
        later = self.family.runs.published().filter(day__gt=self.day).exists()
        levels = Level.objects.filter(index__in=[level.index for level in self.levels.values()], date__gt=self.day)
        if (day := levels.aggregate(first=Min("date"))["first"] if later else next_day(self.family)) is None:
            raise NotPublished(f"The indices of {self.family} ended on {self.day}, so no opening follows.")
        following = self.opening_on(self.family, day)
        following.register = self.register
        return following

    @cached_property
    def indices(self) -> list[Index]:
        """The indices that were calculated here. Raises NotPublished if all the day's levels were taken over."""
        if not self.levels:
            return list(self.family.indices.all())
        if not (own := [level.index for level in self.levels.values() if not level.source]):
            self.require_calculated(next(iter(self.levels)))
        return own

    def require_calculated(self, code: str) -> None:
        """Raise NotPublished if the index's level was taken over, since no basket of ours gives that level."""
        if (level := self.levels.get(code)) and level.source:
            last = level.index.levels.exclude(source="").latest("date").date
            raise NotPublished(
                f"The level of {code} for {self.day} was taken over from {level.source}, without its constituents. "
                f"They are available from the first opening after {last}."
            )

    @cached_property
    def prospect(self) -> PublicForwardView | None:
        """Return what was expected after this day's close. For the next day to open, use the last close."""
        return PublicForwardView.after(self.family, self.day if self.levels else last_day(self.family))

    @cached_property
    def register(self) -> Register:
        if self.prospect and not self.prospect.following:  # it has the newest data, and may have built its market
            return Register(self.prospect)
        return Register(ForwardView.of(self.family, self.day))

    @cached_property
    def coming_state(self) -> State | None:
        """Return the state just after the next day has opened."""
        return self.prospect.inputs.next_opening(self.prospect.state, self.day).state if self.prospect else None

    def once(self, key: object, work: Callable[[], Found]) -> Found:
        """Do work that is the same for all the indices on a basket, which may be hundreds, only for the first."""
        if key not in self._shared:
            self._shared[key] = work()
        return self._shared[key]

    def detail(self, code: str) -> DayDetail:
        """Return the detail from the run that published this index's level. Indices can differ after a restatement."""
        if not self.levels:
            return self._coming
        if (level := self.levels.get(code)) is None:
            raise NotPublished(f"{code} has no published level for {self.day}.")
        if level.run_id not in self._details:
            self._details[level.run_id] = published_detail(level.run, self.day)
        return self._details[level.run_id]

    @cached_property
    def _coming(self) -> DayDetail:
        """Return the next opening, or raise NotPublished while it would reveal an unannounced action.

        The message gives no cause, because that could reveal the action too.
        """
        not_yet = NotPublished(f"The opening of {self.day} is not available yet: ask again later.")
        try:
            detail = coming_detail(self.family, self.day)
            actions = self.prospect.actions() if self.prospect else []
        except Refusal:
            raise not_yet from None
        if any(each.day == self.day and not each.is_public for each in actions):
            raise not_yet
        return detail


def last_day(family: Family) -> date:
    if (day := Run.objects.published().filter(family=family).aggregate(last=Max("day"))["last"]) is None:
        raise NotPublished(f"{family} has no published level yet.")
    return day
