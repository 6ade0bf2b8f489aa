"""The portal's settings, cut off from the environment: tests never reach a real database or broker by accident."""

import atexit
import os
import shutil
import tempfile

_home = tempfile.mkdtemp(prefix="index-portal-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ |= {"PORTAL_HOME": _home, "DATABASE_URL": os.environ.get("TEST_DATABASE_URL", ""), "REDIS_URL": ""}

from portal.settings import *  # noqa: E402, F403
from portal.settings import DATABASES  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # On disk, so that a live server's threads have connections of their own.
    DATABASES["default"]["TEST"] = {"NAME": f"{_home}/test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
DATABASES["default"]["CONN_MAX_AGE"] = 0
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_BROKER_URL = "memory://"
CELERY_TASK_ALWAYS_EAGER = CELERY_TASK_EAGER_PROPAGATES = True
WHITENOISE_AUTOREFRESH = True  # else every test client scans the static files first
SECOND_FACTOR_REQUIRED = False  # tests/security turns it on
