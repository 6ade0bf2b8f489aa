"""Makes this release's database for test_releases.py: python -m tests.releases.make

Run it once, when a release is cut. The file must never be made again: it stands for what users have on disk.
"""

import lzma
import os
import sqlite3
from contextlib import closing
from datetime import date
from importlib.metadata import version
from pathlib import Path

import django


def play():
    """A rule change, a rebalance, a dividend, a split and a restatement, with a vote left open."""
    from governance.models import Correction
    from tests.governance.test_reviews import supplied
    from tests.office import Office

    office = Office().open_example()
    office.enact(office.draft_version(date(2025, 3, 24)))
    office.enact(supplied(office, "date,id,shares\n2025-03-14,A,5\n2025-03-14,C,5\n"))
    office.load("actions", "ex_date,id,type,amount,ratio\n2025-03-11,A,dividend,10,\n2025-03-18,C,split,,2\n")
    office.run_through(date(2025, 3, 10))
    office.run_through(date(2025, 3, 17), A=90)
    office.run_through(date(2025, 3, 24), C=50)
    office.load("prices", "date,id,close\n2025-03-24,A,99\n")
    office.close()
    office.enact(Correction.objects.get().proposal)
    office.submit(office.draft_version(date(2025, 6, 2), "rate = 0.073", "rate = 0.08", label="3"))
    for user in office.users.values():  # the repository holds no password
        user.set_unusable_password()
        user.save()


if __name__ == "__main__":
    os.environ |= {"DJANGO_SETTINGS_MODULE": "tests.settings", "TEST_DATABASE_URL": ""}
    django.setup()
    from django.conf import settings
    from django.core.management import call_command

    call_command("migrate", verbosity=0)
    play()
    with closing(sqlite3.connect(settings.DATABASES["default"]["NAME"])) as database:
        database.execute("VACUUM INTO ?", [str(copy := settings.HOME / "release.sqlite3")])
    with Path(__file__).with_name(f"{version('index-portal')}.sqlite3.xz").open("xb") as file:
        file.write(lzma.compress(copy.read_bytes()))
