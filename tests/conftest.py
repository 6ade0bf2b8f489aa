import gc

import pytest
from django.core.cache import cache
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """A file's content makes a poor name, and an archive's differs between the processes of a parallel run."""
    return argname if isinstance(val, bytes) or (isinstance(val, str) and len(val) > 80) else None


def pytest_addoption(parser):
    parser.addoption("--with-database", action="store_true", help="Only the tests that use the test database.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--with-database"):
        items[:] = [
            each
            for each in items
            if "django_db_setup" in each.fixturenames or any(map(each.get_closest_marker, ["django_db", "slow"]))
        ]


def pytest_collection_finish():
    gc.freeze()  # what has been imported stays, and searching it again and again is slow


@pytest.fixture(autouse=True)
def _fresh_cache():
    cache.clear()


@pytest.fixture
def committed_db(transactional_db):
    """A database whose transactions really commit. Emptying it afterwards takes its triggers off for a moment."""
    from indices.append_only import drop_triggers

    yield
    drop_triggers()  # the flush that follows sends post_migrate, which puts them back


@pytest.fixture
def office(db):
    """The example family on the morning of its first live day, with its history published."""
    from tests.example import example_office

    return example_office()
