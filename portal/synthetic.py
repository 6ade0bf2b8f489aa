"""A demo says on every page and in every download that its data is made up."""

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from indices.models import Batch

NOTICE = "Synthetic data: the companies and prices are fictional, and these are not the official levels."


def is_synthetic() -> bool:
    # The demo's own batches come first, so one look at the oldest settles it.
    return Batch.objects.order_by("pk").values_list("source", flat=True).first() == Batch.Source.DEMO


def context(request: HttpRequest) -> dict[str, object]:
    return {"synthetic_notice": SimpleLazyObject(lambda: NOTICE if is_synthetic() else "")}
