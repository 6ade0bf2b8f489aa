"""The ways in which a header, a title or a file's name says what an exchange rate is a rate of."""

import re
from typing import NamedTuple

from indices.intake.codes import CURRENCIES, currency_code
from indices.intake.units import unit_of

_NAMES = {
    "AUD": r"AUSTRALIAN DOLLARS?|AU?\$",
    "CAD": r"CANADIAN DOLLARS?|CA?\$",
    "CHF": "SWISS FRANCS?",
    "EUR": "EUROS?|€",
    "GBP": "(?:BRITISH )?POUNDS?(?: STERLING)?|STERLING|£",
    "HKD": r"HONG KONG DOLLARS?|HK\$",
    "JPY": "(?:JAPANESE )?YEN",
    "NZD": r"NEW ZEALAND DOLLARS?|NZ\$",
    "SGD": r"SINGAPORE DOLLARS?|SG?\$",
    "USD": r"(?:U\.?S\.? ?)?(?:DOLLARS?|\$)",
}
_NAME = rf"(?:{'|'.join(_NAMES.values())}|\b[A-Z]{{3}})"
# The first pattern that fits is taken. The markets write the base first; the central banks' series write it last.
_PAIRS = [
    re.compile(pattern)
    for pattern in (
        r"\b[DWMQA]\.(?P<quote>[A-Z]{3})\.(?P<base>[A-Z]{3})\b",
        rf"\b(?P<units>10*) ?(?P<base>{_NAME}) ?= ?[.…X ]*(?P<quote>{_NAME})\b",
        rf"(?P<quote>{_NAME})(?: (?:PER|JE|PRO|POUR|FOR|TO(?= ONE| THE| 1)|(?<=DOLLARS )TO) | ?/ ?(?=1))"
        rf"(?:(?P<units>10*) ?|ONE |THE )?(?P<base>{_NAME})(?![A-Z])",
        r"^(?P<quote>US DOLLAR|POUND STERLING)/(?P<base>EURO)\b",
        rf"(?:\b(?P<units>10+) ?)?(?P<base>{_NAME})(?: TO | IN | ?-?[>→] ?)(?P<quote>{_NAME})(?![A-Z])",
        r"(?:\b(?P<units>10+) ?|\b|^FX)(?P<base>[A-Z]{3}) ?(?:[/:.2-]|VS?\.?)? ?(?P<quote>[A-Z]{3})\b",
    )
]
_BASE = re.compile(
    rf"\b(?:PER|BASE(?: CURRENCY)?(?: IS)?|BASED ON)[:= ]+(?:1 |ONE )?({_NAME})(?![A-Z])"
    rf"|\b(?:RATE|UNITS?|VALUE) ?/ ?({_NAME})(?![A-Z])"
    rf"|^(?:(?!EUR).)*RATES AGAINST (?:THE )?({_NAME})(?![A-Z])"  # "Euro rates against the dollar" are per euro
    r"|\b([A-Z]{3}) BASED?\b|\b1 ([A-Z]{3}) ?="
)
# FRED's series are named DEX, then the quoted currency, then the base.
_FRED = {
    "US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "CA": "CAD", "SZ": "CHF", "AL": "AUD", "NZ": "NZD", "HK": "HKD",
    "SI": "SGD", "SD": "SEK", "NO": "NOK", "DN": "DKK", "SF": "ZAR", "MX": "MXN", "KO": "KRW", "CH": "CNY", "IN": "INR",
    "BZ": "BRL", "TA": "TWD", "TH": "THB", "MA": "MYR",
}  # fmt: skip


class Pair(NamedTuple):
    """A rate is the price, in the quoted currency, of `units` of the base."""

    base: str
    quote: str
    units: int = 1

    def __str__(self) -> str:
        return f"{self.quote} per {self.base}"


def _code(name: str) -> str | None:
    named = next((code for code, names in _NAMES.items() if re.fullmatch(names, name)), None)
    return named or (unit.code if (unit := unit_of(name)) else None)


def pair_in(text: str) -> Pair | None:
    """Find a pair such as EUR/USD, USDJPY=X, "EUR per USD", "1 EUR = ... USD" or the ECB's D.USD.EUR."""
    text = re.sub(r"[_()]|-(?=TO-)|(?<=-TO)-", " ", text[:300].upper()).replace("  ", " ").strip()
    if (fred := re.fullmatch("D?EX(..)(..)", text)) and fred[1] in _FRED and fred[2] in _FRED:
        return Pair(_FRED[fred[2]], _FRED[fred[1]])
    if re.fullmatch("[A-Z]{3}=X", text) and text[:3] in CURRENCIES:  # Yahoo leaves out a base of USD
        return Pair("USD", text[:3])
    for pattern in _PAIRS:
        for start in (word.start() for word in re.finditer(r"\b\w|[€£$]", text)):
            match = pattern.match(text, start)
            if match and (base := _code(match["base"])) and (quote := _code(match["quote"])) and base != quote:
                return Pair(base, quote, int(match.groupdict().get("units") or 1))
    return None


def pair_in_name(path: str) -> Pair | None:
    """Find the pair in a file's name, as in `USD_EUR Historical Data.csv`."""
    return pair_in(re.split(r"[/\\]", path)[-1].rpartition(".")[0])


def base_in(text: str) -> str | None:
    """Find the base in a text such as "per_eur", "Units per USD" or "Base currency: GBP"."""
    words = re.sub("_|(?<=[a-z])(?=[A-Z])", " ", text[:300]).upper()
    names = (name for match in _BASE.finditer(words) for name in match.groups() if name)
    return next(filter(None, map(_code, names)), None)


def quote_in(text: str) -> str | None:
    """Find the currency in which a title such as "Euros per unit of foreign currency" prices every other."""
    text = text[:300].upper().replace("_", " ")
    match = re.search(rf"({_NAME}) PER (?:1 |ONE )?(?:UNIT|FOREIGN|CURRENCY)", text)
    match = match or re.search(rf"\bRATES (?:ARE )?IN ({_NAME})(?![A-Z])", text)
    return _code(match[1]) if match else None


def names_rate(header: str) -> bool:
    """Say whether a header describes a rate, as "Units per USD" and "EUR per unit" do."""
    return bool(pair_in(header) or base_in(header) or ("per" in header.lower() and unit_of(header)))


def quoted_currency(text: str) -> str:
    """Return the currency that a label is about. Of a pair with the euro, that is the other currency."""
    pair = pair_in(text)
    return (pair.base if pair.quote == "EUR" else pair.quote) if pair else currency_code(text)
