"""A JSON column that compresses large values."""

import json
from base64 import b64decode, b64encode
from typing import Any

import pyarrow as pa
from django.db import models

_MARK = "zstd:"
_SMALL = 4096  # bytes, which stay readable in the database


class PackedJSONField(models.JSONField):
    """Stores a large mapping as one JSON string, "zstd:SIZE:BASE64". Plain JSON is still read.

    The indices on a basket repeat its ids, shares and prices, and zstd looks far enough back to find those repeats.
    """

    def get_prep_value(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return super().get_prep_value(value)
        text = json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
        if len(text) < _SMALL:
            return value
        packed = pa.Codec("zstd", compression_level=3).compress(text, asbytes=True)
        return f"{_MARK}{len(text)}:{b64encode(packed).decode()}"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        stored = super().from_db_value(value, expression, connection)
        if not (isinstance(stored, str) and stored.startswith(_MARK)):
            return stored
        try:
            _, size, packed = stored.split(":")
            return json.loads(pa.decompress(b64decode(packed), int(size), "zstd", asbytes=True))
        except (ValueError, OSError):
            return stored  # the rest of the row still loads, so that `verify` can name it
