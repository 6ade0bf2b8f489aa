"""Hundreds of tests start from the same office, so it is set up once and its rows are copied after that."""

from copy import deepcopy

from django.apps import apps
from django.contrib.auth.models import Group
from django.db import transaction

from tests.office import Office

_copies = {}


def example_office():
    roles = tuple(Group.objects.order_by("pk").values_list("pk"))  # emptying the database numbers them anew
    if roles not in _copies:
        before = {model: list(model._base_manager.values_list("pk", flat=True)) for model in _tables()}
        office = Office().open_example()
        added = {model: list(model._base_manager.exclude(pk__in=known).values()) for model, known in before.items()}
        _copies[roles] = deepcopy((office, {model: rows for model, rows in added.items() if rows}))
        return office
    office, added = deepcopy(_copies[roles])
    with transaction.atomic():
        for model, rows in added.items():
            model._base_manager.bulk_create(model(**row) for row in rows)
    return office


def _tables():
    return [model for model in apps.get_models(include_auto_created=True) if not model._meta.proxy]
