"""Stock exchanges by their MIC (ISO 10383), with their countries and the names that files give them."""

import re

from indices.intake.dates import unaccented

# A file's text means the exchange whose name appears first in it, so "Euronext Brussels, Paris" is XBRU.
_EXCHANGES = {
    "XAMS": ("NL", "amsterdam"),
    "XASE": ("US", "nyse american|nyse mkt|amex"),
    "ARCX": ("US", "nyse arca"),
    "XASX": ("AU", "asx|australian"),
    "ASEX": ("GR", "athens|athex"),
    "BATS": ("US", "cboe bzx"),
    "BVMF": ("BR", "b3|bovespa|xbsp"),
    "XBKK": ("TH", "thailand|bangkok"),
    "XBOM": ("IN", "bombay|bse ltd"),
    "XBRU": ("BE", "brussels|bruxelles"),
    "XBUD": ("HU", "budapest"),
    "XCSE": ("DK", "copenhagen"),
    "XDFM": ("AE", "dubai"),
    "XDUB": ("IE", "dublin|irish"),
    "XETR": ("DE", "xetra|deutsche boerse|deutsche borse"),
    "XFRA": ("DE", "frankfurt"),
    "XHEL": ("FI", "helsinki"),
    "XHKG": ("HK", "hong kong|hkex|sehk|hkse"),
    "XIDX": ("ID", "indonesia|jakarta"),
    "XIST": ("TR", "istanbul"),
    "XJSE": ("ZA", "johannesburg|jse"),
    "XKLS": ("MY", "bursa malaysia|kuala lumpur"),
    "XKRX": ("KR", "korea|krx"),
    "XLIS": ("PT", "lisbon|lisboa"),
    "XLON": ("GB", "london|lse"),
    "XLUX": ("LU", "luxembourg"),
    "XMAD": ("ES", "madrid|bme"),
    "XMEX": ("MX", "mexicana|bmv"),
    "XMIL": ("IT", "milan|milano|borsa italiana"),
    "XNAS": ("US", "nasdaq(?! omx| nordic| copenhagen| helsinki| stockholm| dubai| iceland| baltic| first north)"),
    "XNSE": ("IN", "national stock exchange of india"),
    "XNYS": ("US", "nyse(?! euronext)|new york"),
    "XNZE": ("NZ", "new zealand|nzx"),
    "XOSL": ("NO", "oslo"),
    "XPAR": ("FR", "paris"),
    "XPHS": ("PH", "philippine"),
    "XPRA": ("CZ", "prague"),
    "XSAU": ("SA", "saudi|tadawul"),
    "XSES": ("SG", "singapore|sgx"),
    "XSGO": ("CL", "santiago"),
    "XSHE": ("CN", "shenzhen"),
    "XSHG": ("CN", "shanghai"),
    "XSTO": ("SE", "stockholm"),
    "XSWX": ("CH", "six|swiss|zurich"),
    "XTAE": ("IL", "tel aviv|tase"),
    "XTAI": ("TW", "taiwan|twse"),
    "XTKS": ("JP", "tokyo|jpx"),
    "XTSX": ("CA", "tsx venture|tsxv"),
    "XTSE": ("CA", "toronto|tsx"),
    "XWAR": ("PL", "warsaw|gpw"),
    "XWBO": ("AT", "vienna|wiener|wien"),
}
_NAMES = re.compile("|".join(rf"\b(?P<{mic}>{names})\b" for mic, (_, names) in _EXCHANGES.items()))


# What vendors put after a ticker: Bloomberg's code follows a space, and Yahoo's or Reuters' a full stop.
_SUFFIXES = {
    "AT": "AV .VI", "AU": "AU AT .AX", "BE": "BB .BR", "BR": "BZ .SA", "CA": "CN CT .TO", "CH": "SW SE .SW",
    "DE": "GR GY .DE", "DK": "DC .CO", "ES": "SM SQ .MC", "FI": "FH .HE", "FR": "FP .PA", "GB": "LN .L .UK",
    "GR": "GA .AT", "HK": "HK .HK", "IE": "ID .IR", "IL": "IT .TA", "IN": "IN IS .NS .BO", "IT": "IM .MI",
    "JP": "JP JT .T .JP", "KR": "KS .KS", "MX": "MM MF .MX", "MY": "MK .KL", "NL": "NA .AS", "NO": "NO .OL",
    "NZ": "NZ .NZ", "PH": "PM .PS", "PL": "PW .WA", "PT": "PL .LS", "SE": "SS .ST", "SG": "SP .SI", "TH": "TB .BK",
    "TR": "TI .IS", "TW": "TT .TW", "US": "US UN UW UQ UA UP .US .N .OQ", "ZA": "SJ .JO",
}  # fmt: skip
_MARKETS = {suffix: country for country, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}


def country_of_suffix(suffix: str) -> str | None:
    """Return the country of the market that a vendor's code names, such as ES for SM or .MC."""
    return _MARKETS.get(suffix.strip().upper())


def mic_of(text: str) -> str | None:
    """Return the MIC of an exchange that is given by name or by MIC, or None if the text names no exchange."""
    if match := _NAMES.search(unaccented(text[:200]).replace("-", " ")):
        return match.lastgroup
    return text.upper() if text.upper() in _EXCHANGES or re.fullmatch("(?i)X[A-Z0-9]{3}", text) else None


def country_of(mic: str | None) -> str | None:
    return _EXCHANGES[mic][0] if mic in _EXCHANGES else None
