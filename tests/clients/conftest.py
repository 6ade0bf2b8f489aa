import pytest
import time_machine
from django.core.cache import caches

from tests.clients.counter import Counter


@pytest.fixture
def counter_of(db):
    caches["throttle"].clear()
    with time_machine.travel(0, tick=False) as clock:

        def open_counter(office):
            clock.move_to(office.now)
            return Counter(office, clock)

        yield open_counter


@pytest.fixture
def counter(office, counter_of):
    return counter_of(office)
