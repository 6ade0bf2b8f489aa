"""Tells closes as traded, which an index needs, from adjusted closes and total-return series."""

import re
from collections.abc import Iterable

from indices.intake.options import Options
from indices.intake.reading import Reading, quoted

MAY_BE_ADJUSTED = (
    "these closes are probably adjusted for dividends and splits, as yfinance gives them unless auto_adjust=False; "
    "an index needs closes as traded"
)
# ADJ, RI and TR are also tickers, so they count only in these forms.
_ADJUSTED = re.compile(
    r"\b[Aa]dj\b|\((RI|[GN]?TRI?)\)|(?i:adjusted|\btot(al|\.)? ?ret(urn)?\b|\b(return|tr) ind(ex)?\b"
    r"|\b(gross|net) (return|tr)\b|reinvested|performance ?index|bereinigt)"
)
_DENIED = re.compile(r"(?i)(\bun|\bnon|\bnot|\bnicht)[ -]?(adj|bereinigt)|adjusted\W*(no|false|none|0)\b")


def says_adjusted(text: str) -> bool:
    text = text[:300].replace("_", " ")
    return bool(_ADJUSTED.search(text)) and not _DENIED.search(text)


def says_as_traded(header: str) -> bool:
    """Say whether a header such as "UnadjClosePrice" names closes that are not adjusted."""
    text = header[:100].replace("_", " ")
    is_plain = _DENIED.search(text) or re.search(r"(?i)\braw\b|original|as traded|traded clos", text)
    return bool(is_plain and re.search("(?i)clos|last|price", text) and not re.search("(?i)open|high|low|prev", text))


def adjusted_warning(header: str, reading: Reading, options: Options) -> str:
    """Return the warning for taking adjusted closes. Refuse the file unless the sender has accepted them."""
    if not options.accept_adjusted:
        raise reading.refusal(
            f"its only closes are adjusted ({quoted(header)}), but an index needs closes as traded; "
            "--accept-adjusted takes them all the same"
        )
    return f"the adjusted closes in {quoted(header)} are taken as closes, so dividends and splits would count twice"


def warnings_from_titles(titles: Iterable[str], reading: Reading, options: Options) -> list[str]:
    """Treat the closes as adjusted if a title or the file's name says so. Longer texts are disclaimers."""
    said = next((text for text in [*titles, reading.path] if len(text) < 150 and says_adjusted(text)), None)
    return [adjusted_warning(said, reading, options)] if said else []
