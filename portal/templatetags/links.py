from typing import Any
from urllib.parse import urlencode

from django import template
from django.urls import reverse

register = template.Library()


@register.inclusion_tag("site/parts/formats.html")
def formats(what: str, route: str, *codes: str, **parameters: Any) -> dict[str, Any]:
    """Link to one of the API's tables in each format. `first` and `last` stand for its `from` and `to`."""
    names = {"first": "from", "last": "to"}
    query = {names.get(name, name): value for name, value in parameters.items() if value}
    address = reverse(f"api:{route}", args=codes)
    links = {ending: f"{address}?{urlencode(query | {'format': ending})}" for ending in ("csv", "xlsx", "json")}
    return {"what": what, "links": links}
