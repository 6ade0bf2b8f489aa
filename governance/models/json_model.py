from typing import Any

from pydantic import BaseModel, ConfigDict


class JsonModel(BaseModel):
    """The shape of a value in a JSON column. Digests cover its keys, so a renamed field needs an alias."""

    model_config = ConfigDict(frozen=True, populate_by_name=True)

    def to_json(self) -> dict[str, Any]:
        """Return the value to store. It has only the fields that were given."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)
