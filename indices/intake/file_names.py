"""What a file's name says about it: the kind of data, the security, or the date."""

import re
from datetime import date

from indices.engine.market.tables import TABLES
from indices.intake.dates import date_of

_ENDINGS = (
    ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".json", ".jsonl", ".ndjson", ".zip", ".gz",
)  # fmt: skip
_KIND = re.compile(rf"({'|'.join(TABLES)})(?![a-z])")
ISIN = re.compile(r"\b[A-Z]{2}[A-Z0-9]{9}[0-9]\b")
DATE_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d([-_.]?)[01]\d\1[0-3]\d(?!\d)")
# Words that vendors put around a ticker.
_NOISE = re.compile(
    rf"(?i)(?<![^\W_])({'|'.join(TABLES)}|price|closes?|quotes?|dividends?|distributions?|splits?|history|historical"
    r"|(historical)?data|daily|1d|eod|stock|share|export|download|yahoo)(?![^\W_])|\(\d+\)"
)


def _last_part(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def is_data_file(name: str) -> bool:
    """Say whether the name has a data file's ending, and is neither hidden nor a spreadsheet's lock file."""
    return _last_part(name).lower().endswith(_ENDINGS) and not _last_part(name).startswith((".", "~"))


def kind_of(name: str) -> str | None:
    """Return the kind of data that a file's name begins with, as in `Prices_2024-03.xlsx`."""
    match = _KIND.match(_last_part(name).lower())
    return match[1] if match and is_data_file(name) else None


def subject_in_name(name: str) -> str:
    """Return what is left of a name without its ending, dates and usual words: BLND.L of `prices_BLND.L.csv`."""
    stem = _last_part(name)[:255]
    while stem.lower().endswith(_ENDINGS):
        stem = stem.rpartition(".")[0]
    if isins := ISIN.findall(stem.replace("_", " ")):
        return isins[0]
    if re.fullmatch("[A-Z]{1,5}", stem):  # DATA and FX are tickers too
        return stem
    stem = _NOISE.sub("", DATE_IN_NAME.sub("", stem)).strip(" _-.")
    return re.sub(r"([_ ](19|20)\d\d(-\d{4})?)+$", "", stem)  # a year on its own may be a Japanese ticker


def date_in_name(name: str) -> date | None:
    """Return the date in a name such as `closes_20240314.csv`, if it has exactly one and the year comes first."""
    days = {date_of(re.sub(r"\D", "", match[0]), "ymd") for match in DATE_IN_NAME.finditer(_last_part(name))}
    return days.pop() if len(days) == 1 else None
