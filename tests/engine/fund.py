"""A fund that holds an index's shares and receives what a holder would. It uses none of the engine's code.

Cash is spread over all that the fund owns, so only its daily return is kept. Where the fund does anything but sit
still, a comment names the clause that makes the index do so.
"""

from datetime import timedelta

from tests.engine.pair import GBS, GPR_2024, GPR_2025, IEIF, REITSMARKET

EURONEXT = (REITSMARKET, IEIF)
DISTRIBUTIONS = ("dividend", "special_dividend")
FROZEN_BY = ("merger", "takeover", "delisting")


class Fund:
    def __init__(self, family, shares, day):
        self.family, self.shares, self.yesterday = family, dict(shares), day
        self.basis = dict(day.counts)  # each company's shares, of which the fund holds a constant part
        self.diluted_on = {}  # when a company last issued shares to others
        self.fixed, self.insolvent = {}, False  # GBS keeps such constituents until the review
        self.to_freeze, self.on_probation = set(), set()

    def value(self, prices, only=None):
        prices = prices | ({"A": 0.0} if self.insolvent and not self.yesterday.traded else {}) | self.fixed
        return sum(held * prices[name] for name, held in self.shares.items() if only in (None, name))

    def live_through(self, day):
        """Return the day's growth, and then make the trades that are due at its close."""
        before, last_close = self.value(self.yesterday.closes), self.yesterday.closes
        self.cash = self.owed = 0.0  # invested at the open, and at the close
        self.day = day
        for row, cum in sorted(day.events, key=lambda event: self._turn(event[0], day)):
            if row["id"] in self.shares and row["id"] not in self.fixed:
                getattr(self, f"_{row['type']}", self._sit_still)(row, self.shares[row["id"]], cum)
            elif row["type"] == "merger":
                self.diluted_on[row["other_id"]] = day.date
        opens = day.opens | ({"A": 0.0} if self.insolvent and not self.value(last_close, "A") else {})
        opened = sum(held * (self.fixed | opens)[name] for name, held in self.shares.items()) + self.owed
        self.fixed |= {name: day.closes[name] for name in self.to_freeze if name not in self.fixed}
        self.yesterday = day
        growth = (opened + self.cash) / before * (self.value(day.closes) + self.owed) / opened
        self._sell_the_ineligible(day)
        return growth

    def _turn(self, row, day):
        if self.family == GBS:  # 4: the price that is frozen is that of the day's close
            return row["type"] in FROZEN_BY
        is_bought = any(other["id"] == row["id"] and other["type"] in FROZEN_BY[:2] for other, _ in day.events)
        return -(self.family == GPR_2024 and is_bought and row["type"] in DISTRIBUTIONS)  # 3.8, 5.7

    def _sit_still(self, row, held, cum):
        pass

    def _dividend(self, row, held, cum):
        # GPR 2024 8.4, Reitsmarket 5.2 and 7.5, IEIF 4.3 and 6.5.2. The others reinvest at the open.
        if self.family == GPR_2024 or (self.family in EURONEXT and row["type"] == "dividend"):
            self.owed += held * row["amount"]
        else:
            self.cash += held * row["amount"]

    _special_dividend = _dividend

    def _other_rights(self, row, held, cum):
        self.cash += held * row["amount"]

    def _split(self, row, held, cum):
        self._scale(row["ratio"] + (row["type"] == "bonus"))

    _reverse_split = _bonus = _split

    def _scale(self, factor):
        self.shares["A"] *= factor
        self.basis["A"] *= factor

    def _rights(self, row, held, cum):
        if self.family in (GPR_2025, GBS):  # 4.4; 3.5.2
            self.cash -= held * row["ratio"] * row["price"]
            self._scale(1 + row["ratio"])
        else:  # GPR 2024 5.16, Reitsmarket 7.6, IEIF 6.6: it sells its rights at their theoretical value
            self.cash += held * (cum["A"] - row["price"]) * row["ratio"] / (1 + row["ratio"])
            self.diluted_on["A"] = self.day.date

    def _tender(self, row, held, cum):
        if self.family not in (GBS, IEIF):  # which do not take part
            self.cash += held * row["ratio"] * row["price"]
            self._scale(1 - row["ratio"])

    def _seasoned_offering(self, row, held, cum):
        self.diluted_on["A"] = self.day.date
        if self.family == GPR_2024 and not self.yesterday.suspended:  # 5.12, 5.11
            self.cash -= held * row["ratio"] * cum["A"]
            self._scale(1 + row["ratio"])

    def _spin_off(self, row, held, cum):
        child, children = row["other_id"], self.day.closes.keys() - self.yesterday.closes.keys()
        if self.family == REITSMARKET and not self.day.eligible & {"A", *children}:  # 7.3
            self.cash += self.shares.pop("A") * cum["A"]
        elif self.family == GPR_2024 and row["type"] == "spin_off":  # 5.10
            self.cash += held * row["ratio"] * row["price"]
        else:
            self.shares[child], self.basis[child] = held * row["ratio"], self.day.counts[child]
            self.on_probation |= {child} if self.family in (GPR_2025, GBS) else {child, "A"}

    _demerger = _spin_off

    def _sell_the_ineligible(self, day):
        """GPR 2024 5.9, GPR 2025 4.4, Reitsmarket 7.3, GBS 3.5.1, IEIF 6.3: after its next close."""
        for name in [each for each in self.on_probation if each != "A" or day.traded]:
            self.on_probation.remove(name)
            if name not in day.eligible:
                self.shares.pop(name, None)

    def _merger(self, row, held, cum):
        target, acquirer = row["id"], row.get("other_id")
        offer = row["ratio"] * cum[acquirer] if acquirer else row["amount"]
        if self.family == GBS:
            self._freeze(target)
            return
        del self.shares[target]
        tested_on = self.day if self.family == GPR_2024 else self.yesterday  # 5.8; Reitsmarket 7.2.1, IEIF 6.2.1
        may_join = acquirer in tested_on.eligible and not (acquirer == "A" and tested_on.suspended)
        if acquirer in self.shares or (may_join and self.family != GPR_2025):
            # GPR 2025 4.4 gives the acquirer the target's value, without the premium.
            gained = held * (cum[target] / cum[acquirer] if self.family == GPR_2025 else row["ratio"])
            if acquirer not in self.shares:
                self.basis[acquirer], self.basis[target] = (
                    self.yesterday.counts[acquirer],
                    self.yesterday.counts[target],
                )
            self.shares[acquirer] = self.shares.get(acquirer, 0.0) + gained
            self.basis[acquirer] += self.basis[target] * row["ratio"]
        elif self.family == GPR_2024:  # 5.7, 8.4
            self.owed += held * offer
        else:  # GPR 2025 4.4, Reitsmarket 7.2.1, IEIF 6.2.1: it is sold at its last close
            self.cash += held * cum[target]

    _takeover = _merger

    def _freeze(self, name):
        if not (name == "A" and self.insolvent):
            self.to_freeze.add(name)

    def _delisting(self, row, held, cum):
        if self.family == GBS and row["type"] != "removal":  # 4
            self.insolvent |= row["type"] == "insolvency"
            self._freeze("A")
            return
        del self.shares["A"]
        # GPR 2024 5.11 and 5.13, Reitsmarket 7.2.2. IEIF 6.2.2 takes the last price.
        is_lost = self.yesterday.suspended and self.day.suspended and self.family not in (GBS, IEIF)
        if not (is_lost or (self.family, row["type"]) == (GPR_2024, "insolvency")):
            self.cash += held * cum["A"]

    _removal = _insolvency = _delisting

    def follow_share_counts(self, day):
        """GPR 2024 5.12 and 5.16: after each close, unless suspended (5.11). GPR 2025 4.5: Wednesday's, on Friday."""
        if self.family == GPR_2024 or (self.family == GPR_2025 and day.date.weekday() == 4):
            known_by = day.date - timedelta(days=2 * (self.family == GPR_2025))
            for name in self.shares.keys() & {name for name, on in self.diluted_on.items() if on <= known_by}:
                if not (self.family == GPR_2024 and name == "A" and day.suspended):
                    self.shares[name] *= day.counts[name] / self.basis[name]
                    self.basis[name] = day.counts[name]

    def survivors(self):
        """Its shares without those that GBS keeps only until the review."""
        gone = self.fixed.keys() | ({"A"} if self.insolvent else set())
        return {name: held for name, held in self.shares.items() if name not in gone}
