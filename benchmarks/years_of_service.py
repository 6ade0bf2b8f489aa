"""A portal with two families that has been live for years, built in minutes.

Its levels are really calculated, from one stored batch for each file of each day. Closing each of those days in turn
would take an hour, so the daily runs, audit events, announcements, proposals, alerts and updates are stand-ins, in
realistic numbers. The stand-in runs have no closing states, since a close reads only the last.

Four companies a year have been bought for shares, and each family loses a constituent in that way in the days measured.
"""

import gc
import shutil
from datetime import timedelta
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import administrator  # isort: split

from django.core.management import call_command
from django.db import connection, transaction

from governance.models import Alert, Announcement, Event, Proposal, Submission
from governance.scheduler.compacting import compact_finished_years
from indices.engine.market.actions import Action
from indices.engine.market.tables import TABLES
from indices.models import Batch, Block, Family, Ruling, Run
from indices.rulings import actions_change
from indices.store.blocks import blocks_of

SECURITIES, SECTORS = 500, 3
LAST_DAY, DAYS_A_YEAR = "2025-06-30", 261

_portal = {}


def build(years, days_to_close, folder=None):
    """With `folder`, the filled database is kept there, and is used again by the next run."""
    gc.freeze()  # as a worker does with its imports
    days = pd.bdate_range(end=LAST_DAY, periods=years * DAYS_A_YEAR + days_to_close + 75)
    market = administrator.Market(securities=SECURITIES, sectors=SECTORS, days=days)
    today = len(days) - days_to_close - 6
    # Each target, with its row of the merger. It is bought by the next company of its sector.
    past = {2 + 2 * SECTORS * count: row for count, row in enumerate(range(today - 100, 100, -DAYS_A_YEAR // 4))}
    _portal.update(market=market, row=today, mergers=past | {12: today + 8, 13: today + 8})
    kept = folder and Path(folder, f"{years}-years.sqlite3")
    if is_kept := bool(kept and kept.exists()):
        shutil.copy(kept, connection.settings_dict["NAME"])
    call_command("migrate", verbosity=0, skip_checks=True)
    if not is_kept:
        _fill(market, today)
    compact_finished_years(now=administrator.evening(days[today]))
    if kept:
        kept.unlink(missing_ok=True)
        connection.cursor().execute("VACUUM INTO %s", [str(kept)])
    return {model._meta.verbose_name_plural: model.objects.count() for model in (Batch, Run, Ruling, Announcement)}


def _arriving(first, last=None):
    """Return the market's tables, without the rows of companies that have been bought."""
    market, tables = _portal["market"], _portal["market"].arriving(first, last)
    ends = np.full(SECURITIES, np.datetime64("9999-01-01"))
    ends[list(_portal["mergers"])] = market.days[list(_portal["mergers"].values())]
    for kind, column in {"prices": "date", "facts": "date", "actions": "ex_date"}.items():
        table = tables[kind]
        tables[kind] = table[table[column].to_numpy() < ends[market.ids.get_indexer(table["id"])]]
    return tables


def _fill(market, today):
    days = market.days
    base, now = days[70].date(), administrator.evening(days[today])
    mergers = pd.DataFrame(
        {"ex_date": days[row], "id": market.ids[target], "type": "merger", "other_id": market.ids[target + SECTORS]}
        for target, row in sorted(_portal["mergers"].items(), key=lambda each: each[1])
    )
    administrator.load(market.standing_data(), now)
    with transaction.atomic():
        for kind, table in [*_arriving(0, today).items(), ("actions", mergers.assign(ratio=0.5))]:
            _store_daily(kind, TABLES[kind].complete(table))
    for sector, code in enumerate(["supplied", "rule-based"]):
        family = administrator.adopt_family(market, code=code, sector=sector, by_rule=bool(sector), base=base, now=now)
        administrator.close(family, now)
        with transaction.atomic():
            _add_past(family, [day.date() for day in days[70 : today - 30]], market.ids[sector])
    Family.objects.update(live_from=base)


def close_next_day():
    """Close the next day, and return the seconds of CPU that each family took."""
    _portal["row"] += 1
    market, row, seconds = _portal["market"], _portal["row"], {}
    now = administrator.evening(market.days[row])
    administrator.load(_arriving(row), now)
    for family in Family.objects.order_by("pk"):
        start = process_time()
        administrator.close(family, now)
        seconds[family.code] = process_time() - start
    return seconds


def _store_daily(kind, table):
    """Split one large batch into a batch a day, which is twenty times as fast as loading each day."""
    for whole in blocks_of(kind, table):
        rows = pq.read_table(pa.BufferReader(whole.parquet))
        days = rows["ex_date" if kind == "actions" else "date"].to_numpy().astype("datetime64[D]")
        for day, start, count in zip(*np.unique(days, return_index=True, return_counts=True), strict=True):
            pq.write_table(rows[start : start + count], sink := BytesIO(), compression="zstd")
            parquet, dates = sink.getvalue(), {"first_date": day.item(), "last_date": day.item()}
            facts, now = {"kind": kind, "sha256": sha256(parquet).hexdigest()}, administrator.evening(day.item())
            batch = Batch.objects.create(name="daily.csv", rows=count, loaded_at=now, **facts, **dates)
            Block.objects.create(batch=batch, parquet=parquet, **facts, **(dates if whole.first_date else {}))


def _add_past(family, days, constituent):
    closed, number = set(family.runs.values_list("day", flat=True)), Event.objects.count()
    runs, events, common = [], [], {"family": family}
    for count, day in enumerate(days):
        now = administrator.evening(day)
        if day not in closed:
            runs.append(Run(first_day=day, day=day, status="published", queued_at=now, **common))
        events += [Event(number + 3 * count + each, now, code="stand-in", **common) for each in (1, 2, 3)]
        if count % 5 == 0:
            told = {"status": "published", "drafted_at": now, "published_at": now, "topic": f"action/{day}"}
            Announcement.objects.create(kind="corporate_action", title="Stand-in", effective=day, **told, **common)
            order = actions_change("update", "shares", [Action(day + timedelta(days=1), constituent, "shares", 1e6)])
            Ruling.objects.create(enacted_at=now, **vars(order), **common)
            Alert.objects.create(topic=f"run/{family.code}/{day}", raised_at=now, resolved_at=now, **common)
        if count % administrator.DAYS_A_QUARTER == 0:
            proposal = Proposal.objects.create(kind="review", effective=day, created_at=now, **common)
            proposal.submission = Submission.objects.create(proposal=proposal, quorum=2, submitted_at=now, **common)
            proposal.status = "enacted"
            proposal.save()
    Run.objects.bulk_create(runs)
    Event.objects.bulk_create(events)
