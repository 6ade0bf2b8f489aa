"""The arithmetic of a level once more: naive, day by day, in decimals, and sharing no code with the engine."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise

ORDER = [
    "merger", "delisting", "insolvency", "dividend", "special_dividend", "capital_return",
    "spin_off", "rights", "tender", "bonus", "split",
]  # fmt: skip
ENDINGS, CASH = ORDER[:3], ORDER[3:6]
ZERO, ONE = Decimal(0), Decimal(1)


def number(value):
    return Decimal(str(value or 0))


def latest(rows, day, column, **wanted):
    found = [row for row in rows if row["date"] <= day and all(row[key] == wanted[key] for key in wanted)]
    return number(max(found, key=lambda row: row["date"])[column]) if found else None


class Prices:
    """Every security's price on every day, whoever holds it."""

    def __init__(self, world):
        self.world, self.tables = world, world.tables
        self.securities = {row["id"]: row for row in world.tables["securities"]}
        self.closes = {}
        for row in world.tables["prices"]:
            self.closes.setdefault(row["id"], {})[row["date"]] = number(row["close"])
        self._known, self._rates = {}, {}

    def cum_day(self, day):
        return max((each for each in self.world.days if each < day), default=date.min)

    def treatment(self, day):
        """That of the calculation day on which an ex-date counts."""
        return self.world.version_on(min(each for each in self.world.days if each >= day))["treatment"]

    def actions(self, after, until):
        due = [action for action in self.tables["actions"] if after < action["ex_date"] <= until]
        return sorted(due, key=lambda action: (action["ex_date"], ORDER.index(action["type"]), action["id"]))

    def per_eur(self, currency, day, source):
        if currency in ("EUR", "GBX"):
            return ONE if currency == "EUR" else 100 * self.per_eur("GBP", day, source)
        if (currency, day, source) not in self._rates:
            rows = [row for row in self.tables["fx"] if row["source"] in ("close", source)]
            rows.sort(key=lambda row: row["source"] == "close")  # of two on one day, the reference rate
            self._rates[currency, day, source] = latest(rows, day, "per_eur", currency=currency)
        return self._rates[currency, day, source]

    def fx(self, what, currency, day, source="close"):
        """From a currency, or from a security's."""
        quoted = self.securities[what]["currency"] if what in self.securities else what
        into = self.securities[currency]["currency"] if currency in self.securities else currency
        return self.per_eur(into, day, source) / self.per_eur(quoted, day, source)

    def fresh_close(self, security, day):
        """The latest close since the cum day, unless an ex-date has followed it."""
        dated = max((each for each in self.closes.get(security, ()) if self.cum_day(day) < each <= day), default=None)
        if dated and not any(action["id"] == security for action in self.actions(dated, day)):
            return self.closes[security][dated]
        return None

    def on(self, day):
        if day == date.min:
            return {}
        if day not in self._known:
            prices = dict(self.on(self.cum_day(day)))
            for action in self.actions(self.cum_day(day), day):
                self.adjust(prices, action)
            fresh = {security: self.fresh_close(security, day) for security in self.securities}
            self._known[day] = prices | {security: close for security, close in fresh.items() if close}
        return self._known[day]

    def adjust(self, prices, action):
        """Changes `prices` for an action, and gives the shares for each one before."""
        security, kind, cum_day = action["id"], action["type"], self.cum_day(action["ex_date"])
        ratio, price, p = number(action.get("ratio")), number(action.get("price")), prices.get(security)
        treatment, factor = self.treatment(action["ex_date"]), ONE
        if p is None:
            return ONE
        if kind in CASH:
            p -= number(action["amount"]) * self.fx(action.get("currency") or security, security, cum_day)
        elif kind == "spin_off":
            p -= ratio * price * self.fx(action.get("other_id") or security, security, cum_day)
            if treatment["spin_off"] == "add":
                prices[action["other_id"]] = price
        elif kind == "rights" and price < p:
            p, factor = (p + ratio * price) / (1 + ratio), 1 + ratio if treatment["rights"] == "subscribe" else ONE
        elif kind == "tender":
            q = self.on(self.cum_day(cum_day))[security] if treatment["tender"] == "premium" else p
            for earlier in (
                self.actions(self.cum_day(cum_day), action["ex_date"]) if treatment["tender"] == "premium" else ()
            ):
                if (
                    earlier["id"] == security
                    and earlier["type"] in ORDER[-2:]
                    and earlier["ex_date"] < action["ex_date"]
                ):
                    q /= number(earlier["ratio"]) + (earlier["type"] == "bonus")
            counts = {"above_close": price > p, "premium": (price - q) * ratio > q / 20, "ignore": False}
            if counts[treatment["tender"]]:
                p, factor = (p - ratio * price) / (1 - ratio), 1 - ratio
        elif kind in ("bonus", "split"):
            factor = ratio + (kind == "bonus")
            p /= factor
        prices[security] = p
        return factor


class Basket:
    def __init__(self, market, name):
        self.market, self.name = market, name
        self.shares, self.prices, self.frozen, self.insolvent = {}, {}, {}, set()
        self.divisors, self.levels = {}, {}

    def value(self, currency, day):
        return sum(held * self.prices[each] * self.market.fx(each, currency, day) for each, held in self.shares.items())

    def set_divisor(self, code, divisor):
        if (decimals := self.rules.get("divisor_decimals")) is not None:
            divisor = divisor.quantize(ONE.scaleb(-decimals), ROUND_HALF_UP)
        self.divisors[code] = divisor

    def day(self, day):
        market, cum_day = self.market, self.market.cum_day(day)
        self.rules = market.world.version_on(day)
        indices = [index for index in self.rules["index"] if index.get("basket") == self.name]
        running = [index for index in indices if index["code"] in self.divisors]
        before = {index["code"]: self.value(index["currency"], cum_day) for index in running}
        self.gains, self.neutral, self.payments = [], [], []
        self.prices = market.on(cum_day) | {security: self.prices[security] for security in self.shares}
        freezes = {kind for kind in ENDINGS if self.rules["treatment"][kind] == "freeze"}
        for action in sorted(market.actions(cum_day, day), key=lambda each: (each["ex_date"], each["type"] in freezes)):
            self.open(action, cum_day)

        for security in self.shares:
            unpriced = security in self.insolvent and not market.fresh_close(security, day)
            self.prices[security] = self.frozen.get(security, ZERO if unpriced else market.on(day)[security])
        for index in running:
            code, currency = index["code"], index["currency"]
            gain, neutral = (
                sum(amount * market.fx(security, currency, cum_day) for security, amount in entries)
                for entries in (self.gains, self.neutral)
            )
            at_open, at_close = self.received(index, cum_day, day)
            if round(neutral - at_open, 12):
                kept = before[code] + gain
                self.set_divisor(code, self.divisors[code] * (kept + neutral - at_open) / kept)
            self.levels[code] = (self.value(currency, day) + at_close) / self.divisors[code]
            if at_close:
                self.set_divisor(code, self.value(currency, day) / self.levels[code])

        rebalanced = self.rebalance(day, indices[0]["currency"])
        for index in indices:
            if index["base_date"] == day:
                self.levels[index["code"]] = number(index["base_value"])
            if index["base_date"] == day or (rebalanced and index in running):
                self.set_divisor(index["code"], self.value(index["currency"], day) / self.levels[index["code"]])

    def open(self, action, cum_day):
        security, kind, treatment = action["id"], action["type"], self.rules["treatment"]
        if security in self.frozen:
            return
        if security not in self.shares:
            self.market.adjust(self.prices, action)
            return
        held, p = self.shares[security], self.prices[security]
        if kind in ENDINGS:
            self.end(action, treatment[kind], cum_day)
        elif p or kind in ("split", "bonus"):
            self.shares[security] *= self.market.adjust(self.prices, action)
            if kind in CASH:
                self.payments.append((action, held * number(action["amount"])))
            elif kind == "spin_off" and treatment[kind] == "add":
                self.shares[action["other_id"]] = held * number(action["ratio"])
            elif kind in ("spin_off", "rights", "tender"):
                self.neutral.append((security, self.shares[security] * self.prices[security] - held * p))

    def end(self, action, treatment, cum_day):
        security, acquirer, ratio = action["id"], action.get("other_id"), number(action.get("ratio"))
        held, p, market = self.shares[security], self.prices[security], self.market
        if treatment == "freeze":
            closes = market.closes[security]
            later = [
                each["ex_date"]
                for each in market.actions(cum_day, action["ex_date"])
                if each["id"] == security and each["type"] not in ENDINGS
            ]
            since = [
                closes[day]
                for day in sorted(closes)
                if cum_day < day <= action["ex_date"] and all(day >= each for each in later)
            ]
            if security not in self.insolvent:
                self.frozen[security] = since[-1] if since else p
            return
        if treatment == "hold":
            self.insolvent.add(security)
            return

        def offer(prices, day):
            cash = number(action.get("amount")) * market.fx(action.get("currency") or security, security, day)
            return ratio and ratio * prices[acquirer] * market.fx(acquirer, security, day), cash

        leaves_at, gained = number(action["price"]) if "price" in action else p, ZERO
        if treatment == "zero":
            leaves_at = ZERO
        elif treatment == "combine" and ratio and acquirer in self.shares and self.prices[acquirer]:
            gained = held * p * market.fx(security, acquirer, cum_day) / self.prices[acquirer]
        elif treatment == "offer":
            leaves_at, gained = sum(offer(self.prices, cum_day)), held * ratio * (acquirer in self.shares)
        elif treatment == "replace":
            announced = action.get("announced", cum_day)
            in_shares, in_cash = offer(market.on(announced), announced)
            if in_shares >= 3 * in_cash:
                leaves_at, gained = sum(offer(self.prices, cum_day)), held * ratio
        del self.shares[security]
        self.gains.append((security, held * (leaves_at - p)))
        self.neutral.append((security, -held * leaves_at))
        if gained:
            self.shares[acquirer] = self.shares.get(acquirer, ZERO) + gained
            self.neutral.append((acquirer, gained * self.prices[acquirer]))

    def received(self, index, cum_day, day):
        """The cash that is neutral at the open, and the cash that is added to the close."""
        treatment, market, at_open, at_close = self.rules["treatment"], self.market, ZERO, ZERO
        for action, gross in self.payments:
            paid_in, ordinary = action.get("currency") or action["id"], action["type"] == "dividend"
            if index["type"] == "price" or (treatment["dividends"] == "close" and not ordinary):
                at_open += 0 if ordinary else gross * market.fx(paid_in, index["currency"], cum_day)
                continue
            converted_on = day if treatment["dividends"] == "returns" else cum_day
            amount = gross * market.fx(paid_in, index["currency"], converted_on, treatment["dividend_fx"])
            if index["type"] == "net" and action["type"] != "capital_return":
                company = market.securities[action["id"]]
                taxes = [row | {"date": row["from"]} for row in market.tables["taxes"]]
                column = "reit_percent" if company["reit"] else "percent"
                amount *= 1 - latest(taxes, action["ex_date"], column, country=company["country"]) / 100
            if treatment["dividends"] == "open":
                at_open += amount
            else:
                at_close += amount
        return at_open, at_close

    def rebalance(self, day, currency):
        market = self.market
        rows = [row for row in market.tables["compositions"] if (row["basket"], row["date"]) == (self.name, day)]
        if not rows:
            return False
        fixing, self.shares, self.frozen, self.insolvent = rows[0]["fixing_date"], {}, {}, set()
        for row in rows:
            price = market.on(fixing)[row["id"]] * market.fx(row["id"], currency, fixing)
            self.shares[row["id"]] = number(row.get("shares")) or number(row["weight"]) * 10**9 / price
        for cum_day, today in pairwise(each for each in market.world.days if each <= day):
            prices = dict(market.on(cum_day))
            for action in market.actions(cum_day, today) if today > fixing else ():
                factor = market.adjust(prices, action)
                if action["id"] in self.shares and action["ex_date"] > fixing:
                    if action["type"] in ENDINGS:
                        del self.shares[action["id"]]
                    elif action["type"] != "tender":
                        self.shares[action["id"]] *= factor
        self.prices = dict(market.on(day))
        return True


def expected_levels(world):
    """The level of each index on each day."""
    market, levels = Prices(world), {}
    baskets = [Basket(market, basket["name"]) for basket in world.versions[0]["basket"]]
    for position, day in enumerate(world.days):
        for basket in baskets:
            basket.day(day)
            levels |= {(code, day): level for code, level in basket.levels.items()}
        for index in world.version_on(day)["index"]:
            if "underlying" in index and index["base_date"] <= day:
                levels[index["code"], day] = _overlay(index, levels, world.days[: position + 1], world.tables["rates"])
    return levels


def _overlay(index, levels, days, rates):
    if days[-1] == index["base_date"]:
        return number(index["base_value"])
    underlying = [levels[index["underlying"], day] for day in days if (index["underlying"], day) in levels]
    growths = [later / earlier for earlier, later in pairwise(underlying)]
    years, before = Decimal((days[-1] - days[-2]).days) / 365, levels[index["code"], days[-2]]
    if index["type"] == "decrement":
        return before * (growths[-1] - number(index["rate"]) * years)
    measured = growths[: -index["lag"]]
    volatility = max((252 * sum(g.ln() ** 2 for g in measured[-n:]) / n).sqrt() for n in index["windows"])
    weight, rate = min(ONE, number(index["target"]) / volatility), latest(rates, days[-2], "percent") / 100
    return before * (weight * growths[-1] + (1 - weight) * (1 + rate * years))
