"""The daily close of 1,000 indices on PostgreSQL and Redis, with one worker and two: python -m benchmarks.many_families

It takes turns with release 0.1.0, and starts servers of its own. The clock runs from the tick's message until every
level is published and every family has looked ahead. Each time the workers are new, and the database is a fresh copy.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter

import pandas as pd

from benchmarks.first_release import CHECKOUT, first_release
from tests.servers.deployment import Deployment
from tests.servers.machine import wait_for
from tests.servers.postgres import Postgres
from tests.servers.redis import Redis

FAMILIES, SECURITIES, SECTORS, BY_RULE_EVERY = 100, 5000, 20, 4
ROUNDS, MOST_SECONDS, LEAST_TIMES = 3, 60, 1.6


def build(url: str) -> None:
    """Publish everything before the last weekday, and load that day's files."""
    from benchmarks import administrator  # isort: split
    from django.core.management import call_command

    from tests.servers.database import using

    past = pd.bdate_range(end=datetime.now(UTC).date(), periods=160)
    days, today = pd.bdate_range(past[0], periods=len(past) + 5), len(past) - 1
    market = administrator.Market(securities=SECURITIES, sectors=SECTORS, days=days)
    with using(url):
        call_command("migrate", verbosity=0, skip_checks=True)
        now = administrator.evening(days[today - 1])
        administrator.load(market.standing_data() | market.arriving(0, today - 1), now)
        for number in range(FAMILIES):
            terms = {"sector": number % SECTORS, "by_rule": number % BY_RULE_EVERY == 0, "base": days[today - 4].date()}
            administrator.close(administrator.adopt_family(market, code=f"f{number}", now=now, **terms), now)
        administrator.load(market.arriving(today), datetime.now(UTC))


@dataclass
class Portal:
    """A database that is ready for the day's close, and the code that built it."""

    postgres: Postgres
    code: Path
    families: int = FAMILIES

    def __post_init__(self) -> None:
        self.template = self.postgres.new_database()
        url = self.postgres.url(self.template)
        program = f"import benchmarks.many_families as own; own.FAMILIES = {self.families}; own.build({url!r})"
        environment = os.environ | {"PYTHONPATH": str(self.code)}
        subprocess.run([sys.executable, "-c", program], cwd=self.code, env=environment, check=True)

    def seconds_to_close(self, workers: int) -> float:
        name = self.postgres.new_database(self.template)
        settings = {"PYTHONPATH": str(self.code), "DATABASE_URL": self.postgres.url(name), "TICK_SECONDS": "10"}
        with (
            Redis() as redis,
            tempfile.TemporaryDirectory() as folder,
            Deployment(Path(folder), REDIS_URL=redis.url, **settings) as portal,
            self.postgres.connect(name) as database,
        ):

            def count(rows: str) -> int:
                return database.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]

            def listening() -> int:
                return sum(each["cmd"] == "brpop" for each in redis.client.client_list())

            database.execute("ANALYZE")
            for _ in range(workers):
                portal.start("worker")
            wait_for(lambda: listening() == workers, "the workers")
            before, start = count("indices_level"), perf_counter()
            portal.send("tasks.daily.tick")
            wait_for(lambda: count("indices_level") == before + 10 * self.families, "the levels", patience=900)
            wait_for(lambda: not count("governance_errand"), "the workers to finish")
            return perf_counter() - start


def main() -> int:
    print(f"{10 * FAMILIES:,} indices over {SECURITIES:,} securities; one family in {BY_RULE_EVERY} selects by rule")
    with Postgres(durable=True) as postgres, first_release() as old:
        released, current = Portal(postgres, old), Portal(postgres, CHECKOUT)
        turns = [(released, 2), (current, 2), (current, 1)]
        rounds = [[portal.seconds_to_close(workers) for portal, workers in turns] for _ in range(ROUNDS)]
        then, two, one = map(min, zip(*rounds, strict=True))
        print(f"Best of {ROUNDS}, in turns, with two workers: {two:.1f} s (target {MOST_SECONDS} s)")
        print(f"Release 0.1.0: {then:.1f} s, so this takes × {two / then:.2f} (target 1)")
        print(f"One worker: {one:.1f} s  × {one / two:.2f} (target at least {LEAST_TIMES})", flush=True)
        tenfold = Portal(postgres, CHECKOUT, 10 * FAMILIES).seconds_to_close(2)
        print(f"Ten times as many families, once: {tenfold:.1f} s  × {tenfold / two:.1f} (target 10)")
    return int(two >= MOST_SECONDS or two > then or one / two < LEAST_TIMES or tenfold > 10 * two)


if __name__ == "__main__":
    sys.exit(main())
