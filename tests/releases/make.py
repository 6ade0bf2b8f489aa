"""Makes this release's database for test_releases.py: python -m tests.releases.make

Run it once, when a release is cut. The file must never be made again: it stands for what users have on disk.
"""

import lzma
import os
import sqlite3
import tomllib
from contextlib import closing
from datetime import date
from pathlib import Path

import django

RELEASE = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["version"]


def play():
    """A busy week of a family that was taken over, with a row of most kinds. A vote and a trial are left open."""
    from governance.clients import complaints
    from governance.clients.delivery.destinations import add_destination
    from governance.clients.delivery.vault import Secret
    from governance.models import Correction
    from governance.workflow import comments
    from tests.clients.counter import add_client
    from tests.clients.test_complaints import complain
    from tests.general.estates import APRIL_2, SELECTION, Estates
    from tests.governance.test_approvers import benchmark_statement
    from tests.governance.test_trials import tried

    class TakenOver(Estates):
        def adopt(self, rulebook):
            self.load("official", "date,index,level,source\n2025-02-25,INC,1000,Old\n2025-02-26,INC,1002.50,Old\n")
            return super().adopt(rulebook)

    office = TakenOver()
    fund = add_client(office, "client").organisation
    bucket = {"kind": "s3", "endpoint": "https://127.0.0.1", "region": "eu-west-1", "bucket": "fund", "account": "fund"}
    add_destination(organisation=fund, secret=Secret("Of no server"), format="csv", **bucket, **office.by("operator"))
    office.enact(benchmark_statement(office))
    office.run_through(APRIL_2)
    office.load("prices", f"date,id,close\n{APRIL_2},C,102\n")
    office.close()
    office.enact(Correction.objects.get().proposal)
    complaint = complain(office, first_day=SELECTION)
    complaints.take_up(complaint=complaint, declaration="I had no part in it.", **office.by("member-2"))
    complaints.conclude(complaint=complaint, finding="not_upheld", text="It is right.", **office.by("member-2"))
    vote = office.submit(office.draft_version(date(2025, 6, 2), "rate = 0.036", "rate = 0.04"))
    comments.comment(proposal=vote, text="Why now?", **office.by("chair"))
    tried(office)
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
    with Path(__file__).with_name(f"{RELEASE}.sqlite3.xz").open("xb") as file:
        file.write(lzma.compress(copy.read_bytes()))
