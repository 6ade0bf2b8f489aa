"""What a file's name says about it."""

import re

from indices.engine.market.tables import TABLES

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".zip", ".gz")
_KIND = re.compile(rf"({'|'.join(TABLES)})(?![a-z])")


def _last_part(name: str) -> str:
    return re.split(r"[/\\]", name)[-1].lower()


def is_data_file(name: str) -> bool:
    """Hidden files and a spreadsheet's lock files are not."""
    return _last_part(name).endswith(_ENDINGS) and not _last_part(name).startswith((".", "~"))


def kind_of(name: str) -> str | None:
    """The kind of data that a file's name begins with, as in `Prices_2024-03.xlsx`."""
    match = _KIND.match(_last_part(name))
    return match[1] if match and is_data_file(name) else None
