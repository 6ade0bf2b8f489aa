"""An intraday round for 100 indices of 500 constituents each: python -m benchmarks.intraday"""

import sys
from datetime import timedelta
from statistics import median
from time import perf_counter

import pandas as pd

from benchmarks import administrator  # isort: split

from django.core.management import call_command

from indices.intraday import quotes, sessions
from indices.intraday.rounds import BEAT, publish_round

INDICES, CONSTITUENTS, SECURITIES, ROUNDS = 100, 500, 5000, 9
MOST_SECONDS = 1.0

_RULEBOOK = """
family = "f{number}"
name = "Family {number}"
version = "1"
effective_from = {base}
calendar = "weekdays"
publication = {{ at = 19:00:00, timezone = "UTC", intraday = {{ start = 08:00:00, end = 18:00:00 }} }}
basket = [{{ name = "main", selection = "supplied" }}]
index = [{{ code = "I{number}", type = "net", currency = "EUR", base_date = {base}, base_value = 1000, decimals = 2 }}]

[treatment]
dividends = "open"
rights = "subscribe"
tender = "ignore"
spin_off = "add"
merger = "remove"
delisting = "remove"
insolvency = "remove"
"""


def main() -> int:
    """Run the benchmark. Each index is a family of its own, which is the slowest case."""
    call_command("migrate", verbosity=0, skip_checks=True)
    days = pd.bdate_range(end="2025-03-20", periods=20)
    market, last = administrator.Market(securities=SECURITIES, sectors=1, days=days), 10
    now, base = administrator.evening(days[last]), days[last].date()
    administrator.load(market.standing_data() | market.arriving(0, last), now)
    for number in range(INDICES):
        constituents = market.ids[number * 45 :][:CONSTITUENTS]
        rows = "date,id,shares\n" + "".join(f"{base},{constituent},1000\n" for constituent in constituents)
        table = administrator.read(administrator.DataFile("compositions.csv", "compositions", rows.encode())).accept()
        texts = [("rulebook.toml", _RULEBOOK.format(number=number, base=base))]
        administrator.close(administrator.adopt(texts=texts, compositions=table, actor=None, now=now), now)

    start_of_day = administrator.evening(days[last + 1]) - timedelta(hours=12)
    publish_round(clock=lambda: start_of_day - BEAT)  # the scheduler's rounds go on outside the hours too

    def seconds_for(beat: int) -> float:
        moment = start_of_day + beat * BEAT
        prices = zip(market.ids, (market.closes[last + 1] * (1 + beat / 1e4)).tolist(), strict=True)
        stamp = moment.timestamp()
        rates = [quotes.Quote(currency, stamp, rate) for currency, rate in administrator.CURRENCIES.items()]
        quotes.post(prices=[quotes.Quote(name, stamp, price) for name, price in prices], rates=rates, now=moment)
        start = perf_counter()
        if len(publish_round(clock=lambda: moment)) != INDICES:
            raise RuntimeError("The round left out an index.")
        return perf_counter() - start

    first, *later = map(seconds_for, range(ROUNDS + 1))
    sessions.forget()
    again = seconds_for(ROUNDS + 1)
    print(f"An intraday round for {INDICES} indices of {CONSTITUENTS} constituents; under {MOST_SECONDS:g} s")
    print(f"the day's first {first:.3f} s; median of the next {ROUNDS} {median(later):.3f} s")
    print(f"one that has to open each basket again, as after a ruling within the hours: {again:.1f} s (no target)")
    return int(max(first, median(later)) >= MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
