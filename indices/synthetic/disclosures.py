"""The dated facts that the rulebooks ask for, and the registers of holders."""

from collections.abc import Iterator

import numpy as np

from indices.synthetic.economy import Economy
from indices.synthetic.trading import Listing, Row

_SCORES_FROM, _SUSTAINABILITY_FROM = np.datetime64("2005-10"), np.datetime64("2024-01")
_FACTORS = ("valuation_score", "fundamental_score", "growth_score", "momentum_score")
# A weight within a point of this is below 5%, so GPR's band and its 5/10/40 rule can always both be met.
_LARGEST_PARENT_WEIGHT = 0.055
_SHORTFALLS: tuple[Row, ...] = (
    {"policy_compliant": False},
    {"esg_score": 14},
    {"gresb_score": 43},
    {"gresb_disclosure": "C", "green_star": False},
    {"green_revenue": 0.0},
)


def facts(economy: Economy, listings: list[Listing]) -> Iterator[Row]:
    months, firsts = np.unique(economy.days.astype("datetime64[M]"), return_index=True)
    quarters = firsts[(months.astype(int) % 3 == 0) & (months >= _SCORES_FROM)]
    recent = firsts[months >= _SUSTAINABILITY_FROM]
    years = firsts[(months.astype(int) % 12 == 0) & (months >= _SUSTAINABILITY_FROM)]
    values = [each.prices * each.shares * each.free_float / each.per_eur for each in listings]
    total = np.nansum(values, axis=0)
    for listing, value in zip(listings, values, strict=True):
        rows = [
            *_capital(listing),
            *_scores(economy, listing, _during(listing, quarters)),
            *_sustainability(economy, listing, _during(listing, years)),
        ]
        for row in _during(listing, recent) if not listing.company.ordinary_line else ():
            weight = min(0.9 * value[row] / total[row], _LARGEST_PARENT_WEIGHT)
            rows.append({"known": row, "gpr250_weight": round(weight, 6)})
        yield from ({"id": listing.company.id} | row for row in rows)


def holders(listings: list[Listing]) -> Iterator[Row]:
    """Yield the rows of the holders table.

    GPR's rules count the founder's small stake as free float and not the pension fund's. IEIF's do the reverse.
    """
    for listing in (each for each in listings if each.company.has_register):
        for row in _changes(listing, "free_float"):
            parent = max(round(100 * (1 - listing.free_float.item(row))), 6)
            stakes = [
                ("Holding company", "company", parent),
                ("Founder", "founder", 3.0),
                ("Pension fund", "pension_fund", 6.5),
                ("Nominee account", "nominee", 4.0),
            ]
            for holder, kind, percent in stakes:
                yield {"known": row, "id": listing.company.id, "holder": holder, "kind": kind, "percent": percent}


def _during(listing: Listing, rows: np.ndarray) -> list[int]:
    """Return the reporting days in the company's life, and its first day if it lists after reporting has begun."""
    life = listing.life
    later = rows[(rows > life.start) & (rows < life.stop)].tolist()
    return [life.start, *later] if len(rows) and rows[0] <= life.start else later


def _changes(listing: Listing, series: str) -> list[int]:
    return (np.flatnonzero(np.diff(getattr(listing, series)[listing.life], prepend=-1)) + listing.life.start).tolist()


def _capital(listing: Listing) -> Iterator[Row]:
    for series in ("shares",) if listing.company.has_register else ("shares", "free_float"):
        for row in _changes(listing, series):
            yield {"known": row, series: getattr(listing, series).item(row)}


def _scores(economy: Economy, listing: Listing, rows: list[int]) -> Iterator[Row]:
    """Yield its scores. Smaller companies score better, so a pool that is limited by size always holds enough."""
    random, company = economy.random("scores", listing.company.number), listing.company
    standing = random.normal(size=len(_FACTORS) + 1)
    tilt = -9 * np.log(max(company.seat, 2) / 4)
    for row in rows:
        standing = 0.85 * standing + 0.53 * random.normal(size=len(standing))
        *factors, risk = np.clip(50 + 15 * standing + [*[tilt] * len(_FACTORS), 0], 1, 99).round(1).tolist()
        yield {"known": row, "risk_score": risk, **dict(zip(_FACTORS, factors, strict=True))}


def _sustainability(economy: Economy, listing: Listing, rows: list[int]) -> Iterator[Row]:
    random = economy.random("sustainability", listing.company.number)
    for row in rows:
        report = {
            "policy_compliant": True,
            "esg_score": round(random.uniform(35, 90)),
            "gresb_score": round(random.uniform(58, 96)),
            "gresb_disclosure": "A" if random.random() < 0.7 else "B",
            "green_star": True,
            "green_revenue": round(random.uniform(0.05, 0.7), 2),
        }
        shortfall = _SHORTFALLS[random.integers(len(_SHORTFALLS))]
        fails = random.random() < (0.03 if listing.company.is_sustainable else 0.9)
        yield {"known": row} | report | (shortfall if fails else {})
