import gc
from datetime import timedelta

import pytest
import time_machine
from django.db import transaction

from tests.office import at
from tests.rehearsal.incidents import INCIDENTS
from tests.rehearsal.vendor import FIRST_DAY, LAST_DAY
from tests.rehearsal.year import Year


@pytest.fixture(scope="module")
def year(django_db_setup, django_db_blocker):
    """The office on the morning after the year. It is lived once, and leaves nothing in the database."""
    with django_db_blocker.unblock(), transaction.atomic(), time_machine.travel(at(FIRST_DAY), tick=False) as clock:
        year = Year(clock)
        gc.freeze()  # what there is by now stays, and searching it again and again is slow
        for day in (FIRST_DAY + timedelta(days=count) for count in range((LAST_DAY - FIRST_DAY).days + 1)):
            year.live_through(day, **INCIDENTS.get(day, {}))
        year.fund.catch_up()
        yield year
        gc.unfreeze()
        transaction.set_rollback(True)
