"""The Celery app. The database says what is due, so a lost message only delays the work."""

import gc
import logging
import os

from celery import Celery
from celery.signals import celeryd_init, setup_logging, worker_process_init

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

app = Celery(
    "index_portal",
    include=[f"tasks.{name}" for name in ("clients", "daily", "demo", "intake", "intraday", "record", "trials")],
)
app.config_from_object("django.conf:settings", namespace="CELERY")


@celeryd_init.connect  # a worker gives its first warnings before it sets up logging
@setup_logging.connect
def keep_the_portals_logging(**_: object) -> None:
    """Keep the portal's logging set-up. Celery installs no handlers of its own if this signal has a receiver."""
    logging.captureWarnings(True)
    logging.getLogger("governance.messages.alerts").setLevel(logging.INFO)  # mail may be what is down


@worker_process_init.connect
def spare_the_imports(**_: object) -> None:
    """Exempt the imported modules from garbage collection, which would otherwise scan them often during a close."""
    gc.freeze()
