"""When share counts and free floats are brought up to date between reviews."""

from datetime import date
from typing import Literal, get_args

from pydantic import Field

from indices.engine.rules.schema import Part

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]


class Timetable(Part):
    """The days after whose close an update takes effect."""

    every: Literal["day", "week", "month"]
    weekday: Weekday = "friday"
    nth: int = Field(3, ge=1, le=4)
    clause: str = ""

    def falls_on(self, day: date) -> bool:
        if self.every == "day":
            return day.weekday() < 5
        right_week = self.every == "week" or (day.day + 6) // 7 == self.nth
        return right_week and day.weekday() == get_args(Weekday).index(self.weekday)


class Updates(Part):
    shares: Timetable | None = None
    free_float: Timetable | None = None
