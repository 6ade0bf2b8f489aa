"""The exchanges and their companies' sizes. There are just enough companies for Reitsmarket's quotas and sub pools."""

from dataclasses import dataclass

AMERICA, EUROPE, ASIA = REGIONS = ("america", "europe", "asia")


@dataclass(frozen=True)
class Exchange:
    mic: str
    country: str
    currency: str
    region: str
    legal_form: str
    usual_price: float
    dividends_a_year: int
    sizes: tuple[float, ...]  # of its companies, in billions of euros; one that leaves is replaced at that size


_NEW_YORK = (24, 19, 15, 13, 11, 10, 9, 8, 7, 7, 6, 6, 5, 5, 5, 4, 4, 4, 4, 3, 3, 3, 3, 3, 2.5, 2.5, 2.5, 2.5)
EXCHANGES = (
    Exchange("XNYS", "US", "USD", AMERICA, "Inc.", 45, 4, _NEW_YORK),
    Exchange("XTSE", "CA", "CAD", AMERICA, "Trust", 22, 4, (5, 4, 3, 2.5)),
    Exchange("XLON", "GB", "GBX", EUROPE, "plc", 520, 2, (9, 7, 5, 3, 2.5, 2, 2, 0.7, 0.4)),
    Exchange("XPAR", "FR", "EUR", EUROPE, "SA", 60, 1, (19, 7, 4, 3, 2, 2)),
    Exchange("XAMS", "NL", "EUR", EUROPE, "NV", 35, 2, (4, 2, 0.5)),
    Exchange("XBRU", "BE", "EUR", EUROPE, "NV", 70, 1, (3, 2, 0.9)),
    Exchange("XETR", "DE", "EUR", EUROPE, "AG", 25, 1, (7, 3, 2)),
    Exchange("XSTO", "SE", "SEK", EUROPE, "AB", 140, 2, (4, 3, 2)),
    Exchange("XSWX", "CH", "CHF", EUROPE, "AG", 90, 1, (4, 2.5)),
    Exchange("XTKS", "JP", "JPY", ASIA, "Corporation", 2400, 2, (12, 8, 5, 4, 3, 3, 2.5)),
    Exchange("XASX", "AU", "AUD", ASIA, "Group", 8, 2, (9, 6, 4, 3, 2.5)),
    Exchange("XHKG", "HK", "HKD", ASIA, "Limited", 30, 2, (11, 6, 4, 2.5)),
)
# The rates around which the currencies wander. The Hong Kong dollar follows the American.
USUAL_PER_EUR = {"USD": 1.18, "CAD": 1.47, "GBP": 0.82, "SEK": 10.1, "CHF": 1.12, "JPY": 135.0, "AUD": 1.58}
HKD_PER_USD = 7.8
