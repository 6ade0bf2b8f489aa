"""A demo says on every page and in every download that its data is made up."""

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from indices.store.batches import is_synthetic

NOTICE = "Synthetic data: the companies and prices are fictional, and these are not the official levels."


def context(request: HttpRequest) -> dict[str, object]:
    return {"synthetic_notice": SimpleLazyObject(lambda: NOTICE if is_synthetic() else "")}
