"""Seeded markets in which two or three events hit the company A around a review of a shipped family.

A scenario knows the true prices and share counts, and writes what a vendor would send: late counts, and closes during a
suspension. B is a constituent and N an outsider. K and L are spun off, and only K is eligible. Nothing is taxed.
"""

from dataclasses import dataclass
from datetime import date
from random import Random

import numpy as np

from tests.engine.pair import GBS, GPR_2024, GPR_2025, IEIF, REITSMARKET
from tests.engine.property_market import ELIGIBLE, SCORES, shipped
from tests.engine.worlds import market_of

# Each family's selection, fixing and effective day. No holiday falls near them.
REVIEWS = {
    GPR_2024: ("gpr-sustainable", date(2024, 8, 16), date(2024, 9, 18), date(2024, 9, 20)),
    GPR_2025: ("gpr-sustainable", date(2025, 9, 1), date(2025, 9, 17), date(2025, 9, 19)),
    REITSMARKET: ("euronext-reitsmarket", date(2025, 7, 31), date(2025, 7, 31), date(2025, 8, 5)),
    GBS: ("solactive-gbs", date(2025, 7, 9), date(2025, 7, 9), date(2025, 8, 6)),
    IEIF: ("euronext-ieif", date(2025, 8, 22), date(2025, 9, 16), date(2025, 9, 19)),
}
# In the order in which those of one day apply.
ENDINGS = ["bought by B", "bought by N", "bought for cash", "delisting", "insolvency"]
EVENTS = [
    *("buys B", "bought by B", "bought by N", "bought for cash", "delisting", "removal", "insolvency"),
    *("dividend", "special_dividend", "spin_off", "demerger", "rights", "other_rights", "tender"),
    *("bonus", "split", "reverse_split", "seasoned_offering", "suspension", "resumption"),
]
AFTER_THE_END = {"delisting", "insolvency", "dividend", "special_dividend", "reverse_split", "suspension", "resumption"}
RATIOS = {"bonus": 0.5, "split": 2.0, "reverse_split": 0.1, "rights": 0.4, "tender": 0.2, "seasoned_offering": 0.15}
SCREENED = {"reit": (False, True), "gbs_member": (False, True), "real_estate_ebitda": (0.1, 0.9), "esg_score": (1, 60)}
SCREENED |= {"reports_in_english": (False, True)}


def shifted(day, weekdays):
    return np.busday_offset(day, weekdays).item()


@dataclass
class Day:
    """What is true on a day. `events` are the rows of the actions file, each with the prices just before it."""

    date: date
    events: list
    opens: dict
    closes: dict
    counts: dict
    eligible: set
    suspended: bool  # A is
    traded: bool  # A has


class Scenario:
    def __init__(self, family, seed):
        self.family, self.random = family, Random(f"{family} {seed}")
        self.name, self.selection, self.fixing, self.effective = REVIEWS[family]
        self.base, self.last = shifted(self.selection, -8), shifted(self.effective, 7)
        self.role = self.random.choice(["stays", "stays", "joins", "leaves"])
        self.lag = self.random.choice([0, 0, 1, 4, 12, 99])  # of the vendor's share counts, in weekdays
        self.plan = self._plan(seed)
        self._found_companies()
        self.days, self._suspended, self._ended, self._b_ended = [], False, None, date.max
        for offset in range(np.busday_count(self.base, self.last) + 1):
            self._live_through(shifted(self.base, offset))

    def __str__(self):
        plan = ", ".join(f"{kind} on {day}" for day, kind in self.plan)
        return f"A {self.role}, counts are {self.lag} days late: {plan}"

    def market(self):
        return market_of(shipped(self.name, self.base), self.tables, self.last)

    def _plan(self, seed):
        """Successive seeds start on every day in turn, beginning with those next to the review's own days."""
        random, own = self.random, (self.selection, self.fixing, self.effective)
        days = [shifted(self.selection, n) for n in range(-3, np.busday_count(self.selection, self.effective) + 2)]
        days.sort(key=lambda day: min(abs(np.busday_count(each, day) - 0.25) for each in own))
        day, plan = days[seed % len(days)], []
        for kind in random.sample(EVENTS[:-1], random.choice([2, 3])):
            plan.append((day, kind))
            if kind == "suspension" and random.random() < 0.5:
                plan.append((shifted(day, random.randint(1, 6)), "resumption"))
            day = shifted(day, random.choice([0, 0, 1, 1, 2, 5]))
        return sorted(plan, key=lambda each: (each[0], EVENTS.index(each[1])))

    def _found_companies(self):
        listings = dict.fromkeys([*"ABKLN", *(f"E{n:02}" for n in range(22))], "XPAR")
        if self.family == REITSMARKET:
            listings |= {f"U{n:02}": "XNYS" for n in range(26)} | {f"J{n:02}": "XTKS" for n in range(16)}
        size = self.random.choice([1, 1, 5]) if self.family != REITSMARKET else 1  # at 5 its cap binds
        self.prices = {name: 50.0 for name in listings if name not in "KL"}
        self.counts = dict.fromkeys(self.prices, 2e8) | {"A": size * 2e8}
        self.eligible = set(self.prices) - ({"N", "A"} if self.role == "joins" else {"N"})
        early = shifted(self.base, -80)
        common = {key: value for key, value in ELIGIBLE.items() if key not in [*SCREENED, "gpr250_weight"]}
        common |= {"currency": "EUR", "country": "FR", "main_country": "FR", "free_float": 0.5}
        self.tables = {
            "securities": [common | {"id": name, "name": name, "mic": mic} for name, mic in listings.items()],
            "prices": [],
            "facts": [],
            "actions": [],
            "fx": [{"date": early, "currency": each, "per_eur": 1.0, "source": "close"} for each in ("USD", "CAD")],
            "taxes": [{"table": each, "country": "FR", "percent": 0.0} for each in ("default", "gpr", "canada")],
            "rates": [{"date": early, "name": "EURIBOR3M", "percent": 2.0}],
        }
        self.parent_weights = dict.fromkeys(listings, 0.042) | {"A": 0.042 if size == 1 else 0.08, "K": 0.01}
        for name in self.prices:
            scores = dict.fromkeys(SCORES if name != "N" else (), 2.0 if name in "AB" else self.random.random())
            self._report(early, name, shares=self.counts[name], **scores)
            self._quote(early, name)
            self._quote(self.base, name)

    def _report(self, day, name, **facts):
        screened = {fact: values[name in self.eligible] for fact, values in SCREENED.items()}
        row = {"date": day, "id": name, "gpr250_weight": self.parent_weights[name], **screened, **facts}
        self.tables["facts"].append(row)

    def _quote(self, day, name, factor=1.0):
        price = self.prices[name] * factor
        self.tables["prices"].append({"date": day, "id": name, "close": price, "volume": 2e8 / price})

    def _live_through(self, day):
        random, events = self.random, []
        if day == shifted(self.base, 2) and self.role != "stays":
            self.eligible ^= {"A"}
        if (shifted(day, 1), "bought by N") in self.plan:
            self.eligible.add("N")
        for kind in (kind for planned, kind in self.plan if planned == day):
            if (not self._ended or kind in AFTER_THE_END) and not (kind == "bought by B" and self._b_ended <= day):
                cum = dict(self.prices)
                row = {"ex_date": day, "id": "A", "type": kind} | self._happen(kind, day)
                self.tables["actions"].append(row)
                events.append((row, cum))
        opens = dict(self.prices)
        # A may have a last close on the day on which it ends.
        traded = not self._suspended and (not self._ended or (self._ended == day and random.random() < 0.5))
        for name in [*"ABKLN", "E00"] if day > self.base else ():
            if name in self.prices and (traded or name != "A") and (day <= self._b_ended or name != "B"):
                self.prices[name] = round(self.prices[name] * random.lognormvariate(0, 0.02), 4)
                self._quote(day, name)
        if self._suspended and random.random() < 0.3:
            self._quote(day, "A", 0.6)
        truth = dict(self.prices), dict(self.counts), set(self.eligible), self._suspended, traded
        self.days.append(Day(day, events, opens, *truth))
        reported = self.days[max(len(self.days) - 1 - self.lag, 0)].counts
        for name in (name for name in "ABKLN" if name in self.prices):
            self._report(day, name, shares=reported.get(name, self.counts[name]))

    def _happen(self, kind, day):
        """Change the true prices and counts, and return the action's terms."""
        prices, counts, price, ratio = self.prices, self.counts, self.prices["A"], RATIOS.get(kind)
        self._ended = self._ended or (day if kind in ENDINGS else None)
        match kind.split():
            case ["bought", "for", "cash"]:
                return {"type": "takeover", "amount": 1.2 * price}
            case ["bought", "by", acquirer]:
                return self._merge("A", acquirer)
            case ["buys", target]:
                self._b_ended = day
                return self._merge(target, "A")
            case ["dividend" | "special_dividend" | "other_rights"]:
                prices["A"] = round(0.93 * price, 4)
                return {"amount": price - prices["A"]}
            case ["spin_off" | "demerger"]:
                child = "L" if "K" in prices or ("L" not in prices and self.random.random() < 0.3) else "K"
                prices["A"], prices[child], counts[child] = 0.7 * price, 0.6 * price, counts["A"] / 2
                self.eligible |= {child} - {"L"}
                return {"other_id": child, "ratio": 0.5, "price": prices[child]}
            case ["rights" | "tender"]:
                # Reitsmarket 7.9 measures a premium against an earlier close, which a spin-off leaves far higher.
                issued, offered = (ratio, 0.6 * price) if kind == "rights" else (-ratio, 3 * price)
                prices["A"], counts["A"] = (price + issued * offered) / (1 + issued), counts["A"] * (1 + issued)
                if kind == "tender" and self.family in (GBS, IEIF):  # they see its effect only in the next close
                    prices["A"] = price
                return {"ratio": ratio, "price": offered, "underwritten": kind == "rights"}
            case ["bonus" | "split" | "reverse_split" | "seasoned_offering"]:
                factor = ratio if "split" in kind else 1 + ratio
                prices["A"], counts["A"] = price / (1 if "offering" in kind else factor), counts["A"] * factor
                return {"ratio": ratio}
            case ["suspension" | "resumption"]:
                self._suspended = kind == "suspension"
        return {}

    def _merge(self, target, acquirer):
        ratio = 1.1 * self.prices[target] / self.prices[acquirer]
        self.counts[acquirer] += ratio * self.counts[target]
        return {"id": target, "type": "merger", "other_id": acquirer, "ratio": ratio}
