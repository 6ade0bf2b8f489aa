"""The daily close of 1,000 indices on PostgreSQL and Redis, with one worker and two: python -m benchmarks.many_families

It starts servers of its own. The clock runs from the tick's message until every level is published and every family has
looked ahead. Each time the workers are new, and the database is a fresh copy.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import pandas as pd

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


def seconds_to_close(postgres: Postgres, template: str, workers: int) -> float:
    name = postgres.new_database(template)
    with (
        Redis() as redis,
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder), DATABASE_URL=postgres.url(name), REDIS_URL=redis.url, TICK_SECONDS="10") as portal,
        postgres.connect(name) as database,
    ):

        def count(rows: str) -> int:
            return database.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]

        database.execute("ANALYZE")
        for _ in range(workers):
            portal.start("worker")
        wait_for(lambda: sum(each["cmd"] == "brpop" for each in redis.client.client_list()) == workers, "the workers")
        before, start = count("indices_level"), perf_counter()
        portal.send("tasks.daily.tick")
        wait_for(lambda: count("indices_level") == before + 10 * FAMILIES, "the levels", patience=900)
        wait_for(lambda: not count("governance_errand"), "the workers to finish")
        return perf_counter() - start


def main() -> int:
    print(
        f"{10 * FAMILIES:,} indices in {FAMILIES} families, one in {BY_RULE_EVERY} by rule, over {SECURITIES:,} "
        f"securities; under {MOST_SECONDS} s, and two workers at least {LEAST_TIMES} times as fast as one"
    )
    with Postgres(durable=True) as postgres:
        template = postgres.new_database()
        with ProcessPoolExecutor(1, get_context("spawn")) as builder:
            builder.submit(build, postgres.url(template)).result()
        rounds = [[seconds_to_close(postgres, template, workers) for workers in (1, 2)] for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    print(f"best of {ROUNDS}, in turns: one worker {one:.1f} s, two workers {two:.1f} s  × {one / two:.2f}")
    return int(two >= MOST_SECONDS or one / two < LEAST_TIMES)


if __name__ == "__main__":
    sys.exit(main())
