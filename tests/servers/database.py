"""Pointing this thread's ORM, and so the services, at any database."""

from contextlib import contextmanager

import environ
from django.apps import apps
from django.contrib.contenttypes.models import ContentType
from django.core.cache import cache
from django.db import connections
from django.db.utils import ConnectionHandler


@contextmanager
def using(url):
    config = environ.Env.db_url_config(url)
    if url.startswith("sqlite"):
        config["OPTIONS"] = {"init_command": "PRAGMA journal_mode=WAL", "transaction_mode": "IMMEDIATE", "timeout": 120}
    usual, other = connections["default"], ConnectionHandler({"default": config})["default"]
    _switch_to(other)
    try:
        yield url
    finally:
        other.close()
        _switch_to(usual)


def _switch_to(connection):
    connections["default"] = connection
    ContentType.objects.clear_cache()
    cache.clear()


def every_row():
    models = apps.get_models(include_auto_created=True)
    return {model._meta.label: list(model._base_manager.order_by("pk").values_list()) for model in models}
