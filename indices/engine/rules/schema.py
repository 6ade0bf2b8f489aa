"""The base class and the field types that every table of a rulebook file uses."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from indices.engine.calendars import is_known_calendar


class Part(BaseModel):
    """One table of the file. An unknown key is an error, and no value is coerced."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


def _known_calendar(name: str) -> str:
    if not is_known_calendar(name):
        raise ValueError('is neither "weekdays" nor the MIC of an exchange with a known calendar')
    return name


CalendarName = Annotated[str, AfterValidator(_known_calendar)]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Fraction = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[int, Field(ge=1, le=12)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=50)]
