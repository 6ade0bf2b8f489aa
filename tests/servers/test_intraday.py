"""A quote's way to a client: through the web server, Redis, the scheduler and the intraday worker."""

import json
import urllib.error
import urllib.request
from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import call_command

from governance.clients.keys import create_key
from tests.office import BASE_DATE, COMPOSITIONS, RULEBOOK, SECURITIES, Office
from tests.servers.database import using
from tests.servers.deployment import Deployment
from tests.servers.machine import wait_for

pytestmark = pytest.mark.servers


def open_office(now):
    """Whenever the test runs, it is about noon of a trading day at the family's place. The last close was 1000."""
    offset = 12 - now.hour
    today = (now + timedelta(hours=offset)).date()
    base, office = today - timedelta(days=1), Office(now)
    office.load("securities", SECURITIES)
    office.load("taxes", "country,percent\nFR,25\n")
    office.load("closures", f"date,mic,open\n{base},XPAR,true\n{today},XPAR,true\n")
    office.load_closes(base)
    hours = f'timezone = "Etc/GMT{-offset:+}"\nintraday = {{ start = 09:00:00, end = 17:00:00 }}'
    rulebook = RULEBOOK.replace('timezone = "UTC"', hours).replace('calendar = "weekdays"', 'calendar = "XPAR"')
    office.adopt(*(text.replace(str(BASE_DATE), str(base)) for text in (rulebook, COMPOSITIONS)))
    office.close()
    return office


def test_the_newest_quote_reaches_the_api_through_redis(tmp_path, postgres, redis, any_database):
    now = datetime.now(UTC)
    with using(postgres.url(postgres.new_database())) as url:
        call_command("migrate", verbosity=0, skip_checks=True)
        key = create_key(user=open_office(now)["operator"], name="Feed", actor=None, now=now)

    def ask(route, body=None):
        headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        address = f"http://127.0.0.1:{portal.port}/api/v1/{route}/"
        request = urllib.request.Request(address, body and json.dumps(body).encode(), headers)
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
                return json.load(answer)
        except urllib.error.HTTPError as error:
            error.close()
            if body or error.code != 404:  # which means that there is no level yet
                raise

    with Deployment(tmp_path, DATABASE_URL=url, REDIS_URL=redis.url) as portal:
        portal.start("web").wait_for(portal.readiness, "the web server")
        ask("quotes", {"quotes": [{"id": "A", "price": 104.5}]})
        ask("quotes", {"quotes": [{"id": "A", "price": 90, "time": (now - timedelta(minutes=1)).isoformat()}]})
        portal.start("intraday")
        portal.start("beat")
        level = wait_for(lambda: ask("indices/PR/intraday"), "an intraday level")

    assert level["level"] == "1022.50"  # 5 × 104.5 + 5 × 100
    assert datetime.fromisoformat(level["time"]).second % 15 == 0
    assert redis.client.hkeys("index-portal/price") == [b"A"]
