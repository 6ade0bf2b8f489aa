"""The units that a file can give a figure, and how they are written in a cell, a header or a title.

`conversion` applies them. No other module decides what a sign or a word of a unit means.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from indices.engine.market.series import SUBUNITS
from indices.intake.codes import CURRENCIES, currency_code

MAGNITUDES = {"k": 3, "tsd": 3, "m": 6, "mn": 6, "mio": 6, "mln": 6, "b": 9, "bn": 9, "md": 9, "mrd": 9}
# A regular expression for what may stand before or after the digits of an amount of money.
CURRENCY_SIGN = r"[A-Z]{0,2}\$|[€£¥₹₩₪¢]|[A-Z]{2}[A-Za-z]|kr\.?|zł|Fr\.|pence|cents?|agorot|cp[su]|[Rpc]"

_MINOR_CODES = {main: minor for minor, main in SUBUNITS.items()}
_WITH_CENTS = CURRENCIES - {"GBP", "ILS", *SUBUNITS}  # a London share's dividend in cents is not in pence
_CURRENCY_WORDS = {
    "USD CAD AUD NZD SGD HKD TWD MXN BRL CLP COP ARS": "$ dollar dollars",
    "SEK NOK DKK ISK": "kr",
    "JPY CNY CNH": "¥",
    "EUR": "€ euro euros",
    "GBP": "£ pound pounds sterling",
    "GBX": "p pence pps",
    "USD": "us$ u$ us",
    "AUD": "a$ au$",
    "CAD": "c$ ca$",
    "NZD": "nz$",
    "SGD": "s$ sg$",
    "HKD": "hk$ hk",
    "TWD": "nt$",
    "MXN": "mx$",
    "BRL": "r$",
    "JPY": "yen",
    "CHF": "fr",
    "PLN": "zł",
    "INR": "₹",
    "KRW": "₩",
    "ZAR": "r rand",
    "ILS": "₪ nis shekel shekels",
    "ILA": "agorot agora",
}
# Outside brackets, these are far more often a ticker or an ordinary word than a unit.
_DOUBTFUL = re.compile(r"(?i)[a-z]{1,2}|all|amd|bob|cop|cup|gel|mop|pen|sos|top|cpu|mio|mln|tsd|mrd|bps")
_FILLERS = re.compile(r"(?i)\b(in|en|of|(per|pro|je|par) (share|unit|security|aktie|action))\b|/ ?(share|unit)\b")
_WORD = re.compile(r"[A-Za-z]{0,2}\$|000s?|[^\W\d_]+|[^\s,._'’]")
_CUT = re.compile(r"[\s_,/]+|(?=[€$£%])|(?<=[a-z])(?=[A-Z])")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]+)[)\]]")


@dataclass(frozen=True)
class Unit:
    currencies: frozenset[str] = frozenset()  # the main currencies that it may mean: several for $ or kr
    is_minor: bool = False  # hundredths of the currency: pence, cents or agorot
    power: int = 0  # of ten: 3 for thousands, and -2 for basis points, which are hundredths of a percent
    is_percent: bool = False

    @property
    def is_money(self) -> bool:
        return bool(self.currencies)

    @property
    def code(self) -> str | None:
        """The currency code, such as GBX for pence. It is None unless the unit means exactly one currency."""
        if len(self.currencies) != 1:
            return None
        (main,) = self.currencies
        return _MINOR_CODES.get(main, main) if self.is_minor else main

    def with_(self, other: "Unit") -> "Unit | None":
        """Combine two statements about one figure, as in "US cents". Return None if their currencies conflict."""
        both = self.currencies and other.currencies
        currencies = self.currencies & other.currencies if both else self.currencies | other.currencies
        if both and not currencies:
            return None
        return Unit(
            currencies, self.is_minor or other.is_minor, self.power or other.power, self.is_percent or other.is_percent
        )


NO_UNIT = Unit()


def main_currency(code: str) -> str:
    """Return GBP for GBX, and likewise for the other minor units. Any other code is its own main currency."""
    return SUBUNITS.get(code, code)


def _money(codes: str) -> Unit:
    return Unit(frozenset(map(main_currency, codes.split())), is_minor=codes in SUBUNITS)


_WORDS = {
    **{word: _money(codes) for codes, words in _CURRENCY_WORDS.items() for word in words.split()},
    **dict.fromkeys(["c", "¢", "ct", "cent", "cents", "cps", "cpu"], Unit(_WITH_CENTS, is_minor=True)),
    **{word: Unit(power=power) for word, power in MAGNITUDES.items()},
    **dict.fromkeys(["000", "000s", "thousand", "thousands", "tausend", "milliers"], Unit(power=3)),
    **dict.fromkeys(["mm", "mil", "million", "millions", "millionen"], Unit(power=6)),
    **dict.fromkeys(["billion", "billions"], Unit(power=9)),
    "%": Unit(is_percent=True),
    **dict.fromkeys(["bp", "bps"], Unit(power=-2, is_percent=True)),
}


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    """Read a text that is nothing but a unit, such as "GBp", "€m" or "in US cents". Otherwise return None."""
    words = _WORD.findall(_FILLERS.sub(" ", text.replace("_", " "))) if len(text) < 60 else []
    unit: Unit | None = NO_UNIT if words else None
    for word in words:
        code = currency_code(word)
        meant = _money(code) if code in CURRENCIES else _WORDS.get(word.lower())
        unit = unit.with_(meant) if unit and meant else None
    return unit


def split_bracketed(header: str) -> tuple[str, Unit]:
    """Split "BIRCH (GBp)" into its name and its unit. A header with no unit in brackets comes back whole."""
    match = _BRACKETED.fullmatch(header) if len(header) < 200 else None
    unit = unit_of(match[2]) if match and match[1] else None
    return (match[1], unit) if match and unit else (header, NO_UNIT)


@lru_cache(maxsize=65_536)
def split_unit(header: str) -> tuple[str, Unit]:
    """Split a header into its name and its unit: "Close (GBp)", "Dividend in pence", "close_usd" or "$ Volume"."""
    header = header.rstrip(" *")  # the mark of a footnote
    name, unit = split_bracketed(header)
    if unit != NO_UNIT or len(header) > 200:
        return name, unit
    cuts = [(header[: cut.start()], header[cut.end() :]) for cut in _CUT.finditer(header)]
    for name, text in cuts + [cut[::-1] for cut in cuts[:2]]:
        if name and not _DOUBTFUL.fullmatch(text) and (found := unit_of(text)):
            return name, found
    return header, NO_UNIT


def unit_in_header(header: str, *, anywhere: bool) -> Unit:
    """Return the unit of a column. With `anywhere`, a currency counts among other words, as in "Close (£, raw)"."""
    if (unit := unit_of(header) or split_unit(header)[1]) != NO_UNIT or not anywhere:
        return unit
    words = [word for word in _WORD.findall(header[:200]) if word == "p" or not _DOUBTFUL.fullmatch(word)]
    return unit_of(" ".join(word for word in words if (each := unit_of(word)) and each.is_money)) or NO_UNIT


_NAMED = r"(\S+(?: cents| dollars)?)"
_TITLE = re.compile(
    r"(?i)(?:^\W*|\b(?:prices?|closes?|quotes?|quoted|denominated|amounts?|dividends?|figures|values|currency|kurse"
    rf"|cours),?(?: are| shown| given| stated| expressed)* )(?:in|en):? {_NAMED}"
    rf"|^\W*(?:currency|ccy|units?|währung|devise)\W+?\s*{_NAMED}$"
    r"|\b(?:prices?|closes?|dividends?|history)\b.*? \(([^()]{2,20})\)$"
)
# Alone in a title, any other code could be a ticker, as NOK and BAM are.
_ALONE = re.compile(r"(?:^|[-–|,;:(])\s*(USD|EUR|GB[PXp]|ZA[RCc]|IL[SA]|CHF|JPY|AUD|HKD|SGD|[£€])\s*(?=$|[-–|,;)])")
_OTHER_FIGURES = re.compile(r"(?i)volume|turnover|traded|\bcap|nominal|\bpar\b|index|fund|report")
_COUNTED_IN = re.compile(r"(?i)\b(?:figures|shares|volumes?)(?: outstanding| are)* \(?in (thousands|millions)\b")


def currency_in_titles(titles: list[list[str]]) -> Unit:
    """Find the currency that rows such as "Currency: GBp" or "All prices in pence" give a whole file."""
    lines = [" ".join(filter(None, row))[:300] for row in titles]
    said = [text for line in lines for match in _TITLE.finditer(line) for text in match.groups() if text]
    cells = (", ".join(filter(None, row))[:300] for row in titles)
    alone = [text for line in cells if not _OTHER_FIGURES.search(line) for text in _ALONE.findall(line)]
    for texts in (said, alone):
        units = {unit_of(text.strip("().,;")) for text in texts if not _DOUBTFUL.fullmatch(text)}
        if found := [unit for unit in units if unit and unit.is_money and not unit.power]:
            return found[0] if len(found) == 1 else NO_UNIT
    return NO_UNIT


def magnitude_in_titles(titles: list[list[str]]) -> Unit:
    """Find the unit that a row such as "Volume in thousands" gives a file's numbers of shares."""
    words = (match[1] for row in titles if (match := _COUNTED_IN.search(" ".join(row)[:300])))
    return unit_of(next(words, "")) or NO_UNIT


def currency_in_format(number_format: str) -> str:
    """Return the currency sign that a workbook's number format shows, such as £ for `[$£-809]0.00`, or nothing."""
    first = re.sub(r"[_*].|General", "", number_format[:200]).split(";")[0]
    shown = re.findall(r'\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|\\(.)|([^\s0#?.,%()+/Ee-])', first)
    unit = unit_of(text := "".join(map("".join, shown)).strip(" ()-"))
    if not unit or not unit.is_money:
        return ""
    return text if re.fullmatch(CURRENCY_SIGN, text) else "c" if unit.is_minor else unit.code or "$"
