import pytest
import time_machine

from tests.admin.desk import Desk


@pytest.fixture
def desk(office):
    with time_machine.travel(office.now, tick=False) as clock:
        yield Desk(office, clock)
