"""A fund that tracks every basket index with nothing but a client's key.

It buys each index at its first level. From then on its value comes from what it holds: it reads no divisor, and reads
a level only to note how far off it is.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import fsum, isclose, prod

from django.test import Client

from tests.clients.counter import csv_rows
from tests.clients.shadow import by_index, unzipped


def total(rows, *columns):
    return fsum(prod(float(row[column]) for column in columns) for row in rows)


def shares_in(rows):
    return {row["id"]: float(row["shares"]) for row in rows}


@dataclass(frozen=True)
class Portfolio:
    """After a close. It holds `units` times the index's shares."""

    shares: dict[str, float]
    units: float
    value: float


class Fund:
    def __init__(self, key, families):
        self.key, self.families, self.cursor = key, families, 0
        self.portfolios = defaultdict(dict)  # by family, day and index
        self.files = {}  # of each family's last close
        self.tracked = []  # index, day, the fund's value, and the level as it was then published
        self.surprises = []  # trades that the files had not told it of

    def get(self, route, **query):
        response = Client().get(f"/api/v1/{route}/", query, headers={"Authorization": f"Bearer {self.key}"})
        assert response.status_code == 200, response.content
        return response

    def download(self, family, **query):
        files = unzipped(self.get(f"families/{family}/files", format="csv", **query).content)
        return {name: by_index(rows) for name, rows in files.items() if all("index" in row for row in rows)}

    def news(self):
        page = self.get("changes", since=self.cursor).json()
        self.cursor = page["cursor"]
        return page["results"] + (self.news() if page["next"] else [])

    def invest(self):
        self.news()
        for family in self.families:
            self.files[family] = files = self.download(family)
            for code, basket in files["closing"].items():
                level = float(files["levels"][code][0]["unrounded"])
                bought = Portfolio(shares_in(basket), level / total(basket, "shares", "price", "fx"), level)
                self.portfolios[family].setdefault(basket[0]["date"], {})[code] = bought

    def catch_up(self):
        """Each morning. Without a new close it fetches the opening again, which follows late news."""
        news = self.news()
        for family in self.families:
            own = [each for each in news if each["family"] == family]
            days = {each["last_day"] for each in own if each["event"] == "published"}
            if restated := [each["first_day"] for each in own if each["event"] == "restated"]:
                for day in [day for day in self.portfolios[family] if day >= min(restated)]:
                    days.add(day)
                    del self.portfolios[family][day]
            if restated or not days:
                self.files[family] = self.download(family, date=max(self.portfolios[family]))
            for day in sorted(days):
                self._follow(family, day)

    def holdings(self, family):
        days = self.portfolios[family]
        return {security for portfolio in days[max(days)].values() for security in portfolio.shares}

    def largest(self, family, code):
        return max(self.files[family]["closing"][code], key=lambda row: float(row["weight"]))["id"]

    def _follow(self, family, day):
        before, held = self.files[family], self.portfolios[family][max(self.portfolios[family])]
        self.files[family] = files = self.download(family, date=day)
        self.portfolios[family][day] = {}
        for code, basket in files["closing"].items():
            shares, units = self._open(held[code], code, before, day)
            prices = {row["id"]: float(row["price"]) * float(row["fx"]) for row in basket}
            worth = fsum(count * prices[security] for security, count in shares.items())
            paid = [row for row in files["dividends"][code] if row["timing"] == "close"]
            value = units * (worth + total(paid, "shares", "net_amount", "fx"))
            self.portfolios[family][day][code] = Portfolio(shares, value / worth, value)
            self.tracked.append((code, day, value, float(files["levels"][code][0]["unrounded"])))

    def _open(self, held, code, files, day):
        """Trades as the files of the evening before say. What that frees or costs is spread over all that it holds."""
        opening, changes, paid = (files[name][code] for name in ("opening", "opening-adjustments", "opening-dividends"))
        assert opening[0]["date"] == day
        distributions = {(row["id"], row["type"]) for row in paid}
        bought = total((row for row in changes if (row["id"], row["cause"]) not in distributions), "neutral")
        bought -= total((row for row in paid if row["timing"] == "open"), "shares", "net_amount", "fx")
        gain, shares, units = total(changes, "gain"), dict(held.shares), held.units

        after_close = [row for row in files["adjustments"][code] if row["cause"] in ("ineligible", "rebalance")]
        if after_close:
            units = held.value / (total(opening, "shares", "price", "fx") - bought - gain)
        for row in after_close:
            shares = self._rebalanced(code, files) if row["cause"] == "rebalance" else shares | {row["id"]: 0.0}
        shares |= {row["id"]: float(row["shares_after"]) for row in changes if row["shares_after"]}
        shares, told = {security: count for security, count in shares.items() if count}, shares_in(opening)
        for security in shares.keys() | told.keys():
            if not isclose(shares.get(security, 0), told.get(security, 0), rel_tol=1e-12):
                self.surprises.append((code, day, security, shares.get(security), told.get(security)))
        value = held.value + units * gain
        return told, units * value / (value + units * bought)

    def _rebalanced(self, code, files):
        """The shares of the last pro-forma file before the rebalance, as far as that day's actions left them alone."""
        family = next(family for family in self.families if code in self.files[family]["levels"])
        earlier = sorted(day for day in self.portfolios[family] if day < files["levels"][code][0]["date"])
        if not earlier:
            return shares_in(files["opening"][code])
        rows = self.get(f"families/{family}/files/proforma", date=earlier[-1], format="csv").content
        final = [row for row in by_index(csv_rows(rows))[code] if row["status"] == "final"]
        shares = shares_in(final)
        for row in files["adjustments"][code]:
            if row["id"] in shares and row["timing"] == "open" and float(row["shares_before"] or 0):
                shares[row["id"]] *= float(row["shares_after"]) / float(row["shares_before"])
        return shares
