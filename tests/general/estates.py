"""A live family that uses every general rule, in a market where something happens on each of its days.

It is adopted on Tuesday 25 March. Its review selects that day, fixes on the 26th and takes effect after the 28th.
"""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from indices.models import Level
from portal.notebook import backtest
from tests.office import Office, at, weekdays

SELECTION, FIXING, THURSDAY, EFFECTIVE, MONTH_END = (date(2025, 3, day) for day in (25, 26, 27, 28, 31))
APRIL_1, APRIL_2, APRIL_3 = (date(2025, 4, day) for day in (1, 2, 3))
BASE = "base_date = 2025-02-25, base_value = 1000, decimals = 4"
RULEBOOK = f"""
family = "estates"
name = "Estates"
version = "1"
effective_from = 2025-02-25
calendar = "weekdays"
index = [
    {{ code = "W", type = "net", currency = "EUR", basket = "main", {BASE} }},
    {{ code = "INC", type = "gross", currency = "USD", basket = "income", {BASE} }},
    {{ code = "WH", type = "hedged", underlying = "W", {BASE} }},
    {{ code = "INCH", type = "hedged", underlying = "INC", {BASE} }},
    {{ code = "USH", type = "hedged", underlying = "W-US", {BASE} }},
    {{ code = "DEC", type = "decrement", underlying = "WH", rate = 0.036, day_count = "actual/360", {BASE} }},
]
sub_index = [{{ parent = "W", code = "W", by = "country", values = ["FR", "DE", "US", "IT", "NL"] }}]
publication = {{ at = 20:00:00, timezone = "UTC", intraday = {{ start = 09:00:00, end = 17:00:00 }} }}
governance = {{ review_approval = "none" }}
notice = {{ rule_change = {{ count = 1, unit = "days" }}, termination = {{ count = 1, unit = "days" }} }}

[treatment]
dividends = "close"
rights = "subscribe"
tender = "ignore"
spin_off = "add"
merger = "offer"
delisting = "remove"
insolvency = "remove"

[schedule]
months = [3]
selection = {{ from = "effective", days = -3 }}
fixing = {{ from = "effective", days = -2 }}
effective = {{ nth = 4, weekday = "friday" }}

[[basket]]
name = "main"
selection = "screened"
screen = [{{ fact = "liquid", at_least = 3, waived_for_spin_offs = true }}]
measures.traded = {{ kind = "median_volume", months = 1 }}
measures.liquid = {{ kind = "months_passed", months = 3, when = {{ fact = "traded", at_least = 100 }} }}
weighting = {{ method = "market_cap", limits_per = "issuer", cap = {{ at_most = 0.25, trigger = 0.3 }} }}

[[basket]]
name = "income"
parent = "main"
selection = "screened"
screen = [{{ fact = "yield", above = 0.01 }}]
measures.yield = {{ kind = "dividend_yield" }}
weighting = {{ method = "measure", by = "yield", largest = {{ count = 2, at_most = 0.6 }} }}
"""
# A and A2 are one issuer's. B moves to Germany, N becomes liquid in time for the review, and L stops being so.
SECURITIES = """id,name,currency,country,issuer,shares
A,A,EUR,FR,A,50
A2,A2,EUR,FR,A,30
B,B,EUR,FR,B,20
C,C,EUR,DE,C,25
D,D,USD,US,D,20
G,G,GBX,GB,G,2000
I,I,EUR,IT,I,10
K,K,EUR,DE,K,10
L,L,USD,US,L,15
N,N,EUR,NL,N,12
"""
FACTS = "date,id,country\n2025-03-20,B,DE\n2025-03-27,C,FR\n"
TAXES = "country,percent\nFR,25\nDE,20\nUS,30\nIT,26\nNL,15\nGB,0\n"
ACTIONS = """ex_date,id,type,amount,ratio,price,other_id
2024-04-15,A,dividend,4,,,
2024-05-15,C,dividend,6,,,
2024-06-14,D,dividend,3,,,
2024-07-15,L,dividend,5,,,
2024-08-15,N,dividend,7,,,
2024-09-16,B,dividend,2,,,
2025-03-12,D,dividend,1,,,
2025-03-26,C,dividend,2,,,
2025-03-27,D,split,,2,,
2025-03-27,I,takeover,104,,,
2025-03-31,A,spin_off,,0.5,10,K
2025-04-01,D,dividend,1,,,
2025-04-02,B,takeover,,1,,A2
"""
_DAYS = weekdays(date(2023, 11, 1), APRIL_3)


def _market():
    random, ids = np.random.default_rng(1), [line.partition(",")[0] for line in SECURITIES.split()[1:]]
    closes = pd.DataFrame(100 + random.normal(0, 0.7, (len(_DAYS), len(ids))), _DAYS, ids)
    closes.loc[THURSDAY:, "D"] /= 2
    closes.loc[MONTH_END:, "A"] -= 5
    closes["K"] /= 10
    closes.loc[:MONTH_END, "K"] = closes.loc[THURSDAY:, "I"] = closes.loc[APRIL_2:, "B"] = np.nan
    prices = closes.round(2).rename_axis("date").melt(var_name="id", value_name="close", ignore_index=False)
    prices = prices.dropna().reset_index().assign(volume=500)
    quiet = {"N": prices["date"] < date(2024, 12, 27), "L": prices["date"] > date(2025, 2, 27)}
    for security, days in quiet.items():
        prices.loc[days & (prices["id"] == security), "volume"] = 5
    rates = [
        (day, currency, round(spot * premium, 5), source)
        for currency, usual in (("USD", 1.1), ("GBP", 0.85))
        for day, spot in zip(_DAYS, usual + random.normal(0, 0.002, len(_DAYS)), strict=True)
        for source, premium in (("close", 1), ("forward", 1.002))
    ]
    return prices, pd.DataFrame(rates, columns=["date", "currency", "per_eur", "source"])


PRICES, FX = _market()


class Estates(Office):
    def __init__(self, rulebook=RULEBOOK, today=SELECTION):
        super().__init__(at(today))
        self.files, self.fx, self.prices = [], FX.copy(), PRICES.copy()
        for kind, text in {"securities": SECURITIES, "facts": FACTS, "taxes": TAXES, "actions": ACTIONS}.items():
            self.load(kind, text)
        self.load_closes(*weekdays(_DAYS[0], today - timedelta(days=1)))
        self.adopt(rulebook)
        self.close()

    def load(self, kind, text):
        self.files.append((kind, text))
        return super().load(kind, text)

    def load_closes(self, *days):
        for kind, table in (("fx", self.fx), ("prices", self.prices)):
            self.load(kind, table[table["date"].isin(days)].to_csv(index=False))

    def published(self):
        return {
            (code, day): figure
            for code, day, figure in Level.objects.current().values_list("index__code", "date", "published")
        }

    def backtested(self, folder):
        """Each published figure by index and day, as a backtest of every version on all the loaded files gives it."""
        for number, (kind, text) in enumerate(self.files):
            (folder / f"{kind}-{number:03}.csv").write_text(text)
        (versions := folder / "versions").mkdir(exist_ok=True)
        for version in self.family.versions():
            (versions / f"{version.subject}.toml").write_text(version.text)
        levels = backtest(versions, folder).levels
        return dict(zip(zip(levels["index"], levels["date"].dt.date, strict=True), levels["published"], strict=True))
