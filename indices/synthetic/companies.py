"""The fictional companies, and what stays the same throughout their lives."""

import sys
from dataclasses import dataclass, field

from stdnum import isin

from indices.synthetic.economy import Economy
from indices.synthetic.exchanges import Exchange

NEVER = sys.maxsize

# No two stems share their first three letters, and no two endings their first, so each name has its own ticker.
_STEMS = (
    "Blimber", "Brozzle", "Clabber", "Crumple", "Dozzle", "Drabble", "Fizzle", "Flumber", "Frobble", "Glimber",
    "Grizzle", "Huffle", "Jibber", "Kibble", "Mizzle", "Nuzzle", "Plimber", "Prattle", "Quibble", "Razzle", "Scrumble",
    "Skimble", "Snorkle", "Squiggle", "Thrumble", "Twizzle", "Vumble", "Wobble", "Yonder", "Zibble", "Zonker",
)  # fmt: skip
_ENDINGS = (
    "axe", "burrow", "cove", "dell", "fen", "gloam", "hush", "isle", "jamb", "knoll", "loft", "moth", "nook", "puff",
    "quay", "rook", "snug", "tuft", "vane", "wisp", "yarn", "zest", "ember",
)  # fmt: skip
_TRADES = {
    "office": "Offices",
    "residential": "Homes",
    "retail": "Arcades",
    "industrial": "Warehouses",
    "healthcare": "Care Properties",
    "hotel": "Lodgings",
    "diversified": "Estates",
}
_SECTOR_ODDS = (0.2, 0.18, 0.18, 0.16, 0.08, 0.05, 0.15)


@dataclass(eq=False)
class Company:
    """A fictional company. Its times are row numbers in `Economy.days`."""

    number: int
    exchange: Exchange
    seat: float  # the size of the company that will replace it
    size: float  # at its listing, in billions of euros before the market's rise or fall
    known: int
    listed: int
    name: str
    ticker: str
    sector: str
    is_reit: bool
    is_sustainable: bool
    dividend_yield: float
    ordinary_line: "Company | None" = None  # of a preferred share
    is_spun_off: bool = False
    is_redenominated: bool = False
    has_moved: bool = False
    acquired: float = 0.0  # the size of what it has bought since its listing, less what it has spun off
    gone: int = NEVER  # its first day without a close
    busy_until: int = 0  # no other action may start before this row
    suspended: list[range] = field(default_factory=list)
    pays_nothing: list[range] = field(default_factory=list)

    @property
    def id(self) -> str:
        return f"SYN{self.number + 1:04}"

    @property
    def present_size(self) -> float:
        return self.size + self.acquired

    @property
    def has_register(self) -> bool:
        """Return True if it discloses its holders in place of a free float."""
        return self.number % 16 == 5

    def described(self) -> dict[str, object]:
        """Return its row of the securities table. The columns after the ticker are undated facts."""
        exchange, is_developer = self.exchange, not self.is_reit and self.number % 2 == 0
        code = f"XSSYN{self.number + 1:06}"
        industry = "Real Estate Development" if is_developer else "Real Estate Operating Companies"
        return {
            "id": self.id,
            "name": self.name,
            "currency": exchange.currency,
            "country": exchange.country,
            "isin": code + isin.calc_check_digit(code),
            "mic": exchange.mic,
            "issuer": (self.ordinary_line or self).name,
            "reit": self.is_reit,
            "ticker": self.ticker,
            "sector": self.sector,
            "industry": "Real Estate Investment Trusts" if self.is_reit else industry,
            "share_type": "preferred" if self.ordinary_line else "ordinary",
            "gbs_member": not self.has_register,  # GBS has no rule for working out a free float
            "gpr250_developed": True,
            "real_estate_ebitda": 0.7 if self.is_spun_off and not self.is_reit else 0.95,
            "investment_revenue": 0.45 if is_developer else 0.9,
            "development_revenue": 0.5 if is_developer else 0.05,
            "main_sector": "office" if self.sector == "diversified" else self.sector,
            "main_sector_share": 0.4 if self.sector == "diversified" else 0.85,
            "main_country": exchange.country,
            "main_country_share": 0.9,
            "operator": self.sector == "hotel" and not self.is_sustainable,
            "foreign_ownership_restricted": False,
            "reports_in_english": True,
        }


def new_company(economy: Economy, number: int, exchange: Exchange, seat: float, known: int, listed: int) -> Company:
    random = economy.random("company", number)
    sector = str(random.choice(list(_TRADES), p=_SECTOR_ODDS))
    stem, ending = _STEMS[number * 7 % len(_STEMS)], _ENDINGS[number * 5 % len(_ENDINGS)]
    again = str(number // (len(_STEMS) * len(_ENDINGS)) or "")
    return Company(
        number=number,
        exchange=exchange,
        seat=seat,
        size=seat,
        known=known,
        listed=economy.next_open(exchange.mic, listed),
        name=f"{stem}{ending}{again} {_TRADES[sector]} {exchange.legal_form}",
        ticker=f"{stem[:3]}{ending[0]}{again}".upper(),
        sector=sector,
        is_reit=random.random() < (0.9 if seat < 15 else 1),
        is_sustainable=random.random() < 0.8,
        dividend_yield=random.uniform(0.028, 0.058),
    )
