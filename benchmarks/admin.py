"""How long each list of the admin, and its front page, takes on the demo.

python -m benchmarks.admin [HOME]

Without the HOME of a demo, it fills one in a temporary folder first.
"""

import os
import sys
import tempfile
from statistics import median
from time import perf_counter

import django

TARGET_MS = 300
REPEATS = 5


def measure() -> dict[str, tuple[float, int]]:
    """Return each page's median time in milliseconds, after one warm-up call, and its number of queries."""
    from django.conf import settings
    from django.contrib import admin
    from django.contrib.auth.models import User
    from django.core.management import call_command
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext
    from django.urls import reverse
    from django.utils import timezone

    from governance.demo.accounts import SUPERUSER
    from governance.demo.filling import fill

    call_command("migrate", verbosity=0)
    fill(home=settings.HOME, now=timezone.now())
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get(username=SUPERUSER))
    lists = (f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist" for model in admin.site._registry)

    def milliseconds(page: str) -> float:
        started = perf_counter()
        if (status := client.get(page).status_code) != 200:
            raise SystemExit(f"{page} answered with {status}.")
        return (perf_counter() - started) * 1000

    results = {}
    for page in sorted(map(reverse, ["admin:index", *lists])):
        with CaptureQueriesContext(connection) as queries:
            milliseconds(page)
        count = len(queries)
        results[page] = median(milliseconds(page) for _ in range(REPEATS)), count
    return results


def main(home: str | None = None) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(PORTAL_HOME=home or scratch, DATABASE_URL="", REDIS_URL="")
        os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
        django.setup()
        results = measure()
    for page, (time, queries) in results.items():
        print(f"{page:42}{time:6.0f} ms{queries:5} queries{'  MISSED' if time > TARGET_MS else ''}")
    slowest = max(time for time, _ in results.values())
    print(f"Slowest: {slowest:.0f} ms. Target: {TARGET_MS} ms.")
    return int(slowest > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
