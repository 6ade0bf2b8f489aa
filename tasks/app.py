"""The Celery app. It only carries the work: what is due is in the database, so a lost message loses nothing."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

app = Celery("index_portal", include=["tasks.daily", "tasks.demo"])
app.config_from_object("django.conf:settings", namespace="CELERY")
