from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import transaction

from governance.models import Announcement, Decision, Submission
from governance.record.verification import faults_in_the_record
from governance.workflow import voting
from indices.engine.errors import Refusal
from indices.rulings import lock
from tests.office import LIVE_FROM, Office
from tests.servers.database import using
from tests.servers.machine import wait_for

pytestmark = pytest.mark.servers


def test_two_final_votes_at_once_make_one_decision_and_one_announcement(postgres, any_database):
    url = postgres.url(postgres.new_database())

    def vote(name):
        with using(url):
            voter, submission = User.objects.get(username=name), Submission.objects.get()
            voting.cast_vote(submission=submission, choice="for", comment="Agreed.", actor=voter, now=office.now)

    with using(url), postgres.connect() as observer, ThreadPoolExecutor() as threads:
        call_command("migrate", verbosity=0, skip_checks=True)
        office = Office().open_example()
        office.vote(office.submit(office.draft_version(LIVE_FROM.replace(month=4))), "chair")
        with transaction.atomic():  # both have read the open vote, and are let go together
            lock(office.family)
            votes = [threads.submit(vote, name) for name in ("member-1", "member-2")]
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND locktype = 'advisory'"
            wait_for(lambda: observer.execute(waiting).fetchone()[0] == 2, "both votes")

        (refused,) = [error for vote in votes if (error := vote.exception())]
        assert isinstance(refused, Refusal)
        assert "cannot be voted on" in str(refused)
        assert Decision.objects.get().approved
        assert Announcement.objects.get().enacts
        assert list(faults_in_the_record()) == []
