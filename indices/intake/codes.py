"""The codes of currencies (ISO 4217, with withdrawn ones that histories still hold) and countries (ISO 3166-1)."""

import gettext
import re
from functools import cache

from indices.engine.market.series import SUBUNITS
from indices.intake.dates import unaccented

_CURRENCIES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF CLF
    CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HTG HUF
    IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK
    MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR
    SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VED
    VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF XPD XPF XPT YER ZAR ZMW ZWG
    ATS BEF BGL BYR CSD CUC CYP DEM EEK ESP FIM FRF GHC GRD HRK IEP ITL LTL LUF LVL MRO MTL NLG PTE ROL RUR SIT SKK SLL
    STD TRL VEB VEF XEU ZMK ZWD ZWL
"""
_COUNTRIES = """
    AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY BZ CA
    CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO FR GA
    GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP
    KE KG KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS
    MT MU MV MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS
    RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO TR TT TV TW
    TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW
"""
CURRENCIES = frozenset([*_CURRENCIES.split(), *SUBUNITS, "CNH"])  # CNH is the markets' code for offshore yuan
COUNTRIES = frozenset(_COUNTRIES.split()) | {"XK"}

_OTHER_SPELLINGS = {"GBp": "GBX", "GBx": "GBX", "ZAc": "ZAC", "ILa": "ILA", "RMB": "CNY", "€": "EUR", "£": "GBP"}
_LANGUAGES = ("de", "fr", "es", "it", "nl", "pt", "pl", "sv")
# Everyday names that ISO 3166 does not list.
_OTHER_NAMES = {
    "AE": "UAE",
    "CN": "Mainland China, China Mainland, PRC",
    "GB": "UK, Great Britain, Britain, England, Scotland, Wales, England and Wales, Grossbritannien",
    "HK": "Hong Kong SAR, Hong Kong SAR China, Hong Kong China",
    "IE": "Republic of Ireland, Eire",
    "KR": "Korea, Korea South, Republic of Korea",
    "MO": "Macau",
    "NL": "Holland",
    "RU": "Russia",
    "TR": "Turkey",
    "US": "Etats-Unis d'Amerique, Vereinigte Staaten von Amerika",
    "XK": "Kosovo",
}


def currency_code(text: str) -> str:
    """Return the standard spelling of a currency code.

    A small last letter marks a minor unit, as in GBp. An unknown one, such as ZAr, stays as it is and is no code.
    """
    return _OTHER_SPELLINGS.get(text) or (text if re.fullmatch("[A-Z]{2}[a-z]", text) else text.upper())


def country_code(text: str) -> str:
    """Return the two-letter code of a country that is given by code or by name. Other text comes back in capitals."""
    if text.upper() in COUNTRIES:
        return text.upper()
    names = _countries_by_name()
    name = re.sub(r"^[A-Z]{2,3} - | \([A-Z]{2,3}\)$", "", text[:100])  # a name with its code, as in "France (FR)"
    return names.get(_plain(text)) or names.get(_plain(name), text.upper())


def _plain(name: str) -> str:
    return re.sub(r"\bthe\b|[\W_]", "", unaccented(name[:100]).replace("&", "and"))


@cache
def _countries_by_name() -> dict[str, str]:
    import pycountry

    names = {
        name: country.alpha_2
        for country in pycountry.countries
        for field in ("name", "official_name", "common_name", "alpha_3")
        if (name := getattr(country, field, None))
    }
    languages = [gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language]) for language in _LANGUAGES]
    translated = {language.gettext(name): code for language in languages for name, code in names.items()}
    everyday = {name: code for code, listed in _OTHER_NAMES.items() for name in listed.split(", ")}
    return {_plain(name): code for name, code in (translated | names | everyday).items()}
