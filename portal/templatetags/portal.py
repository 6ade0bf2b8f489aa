from collections.abc import Iterable, Sequence
from typing import Any

from django import template
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Model
from django.urls import NoReverseMatch, reverse
from django.utils.formats import localize
from django.utils.html import format_html
from django.utils.text import capfirst

from governance.models import Event
from governance.wording import people
from governance.wording.rules import parameter_in_words, value_in_words

register = template.Library()
register.filter(parameter_in_words)
register.filter(value_in_words)

_TONES = {
    "good": {"published", "official", "enacted", "in force", "sent", "for", "closed", "done", "live", "joins"},
    "wait": {"waiting", "queued", "running", "indicative", "restated", "open", "coming"}
    | {"voting", "approved", "announced", "pending", "embargoed"},
    "bad": {"failed", "held", "rejected", "lapsed", "withdrawn", "cancelled", "terminated", "leaves"}
    | {"against", "reject"},
}


@register.filter
def admin_url(row: Model) -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


@register.filter
def record_url(record: str) -> str:
    """Return the admin URL of a row that the audit trail names as "app.model:id", or "" if it has no page."""
    model, _, key = record.partition(":")
    try:
        return reverse(f"admin:{model.replace('.', '_')}_change", args=[key])
    except NoReverseMatch:
        return ""


@register.filter
def admin_link(row: Model | None, text: object = None) -> str:
    if row is None:
        return "–"
    if isinstance(row, User):
        return format_html("{}", text or person(row))
    if not admin.site.is_registered(type(row)) or getattr(row, "discarded_at", None):
        return format_html("{}", text or row)
    return format_html('<a href="{}">{}</a>', admin_url(row), text or row)


@register.filter
def person(user: User | None) -> str:
    return people.person(user) if user else ""


@register.filter
def by_name(usernames: Iterable[str]) -> list[str]:
    return list(people.people(usernames).values())


@register.filter
def with_actors(events: Iterable[Event]) -> list[tuple[Event, str]]:
    """Pair each event with the name of its actor."""
    events = list(events)
    names = people.people(event.actor for event in events)
    return [(event, names[event.actor]) for event in events]


@register.filter
def in_words(code: str) -> str:
    """Turn a code such as "vote.cast" or "spin_off" into words."""
    return capfirst(code.replace(".", " ").replace("_", " "))


@register.filter
def badge(status: str, label: object = None) -> str:
    tone = next((tone for tone, statuses in _TONES.items() if status in statuses), "")
    return format_html('<span class="badge {}">{}</span>', tone, label or in_words(status))


@register.filter
def percent(fraction: float | None, decimals: int = 2) -> str:
    return f"{fraction:.{decimals}%}".replace("-", "−") if isinstance(fraction, float | int) else "–"


@register.filter
def signed(value: float | None) -> str:
    return f"{value:+.2f}".replace("-", "−") if isinstance(value, float | int) else "–"


@register.filter
def bp(fraction: float) -> str:
    return f"{fraction * 10_000:+z,.3f}".replace("-", "−")


@register.filter
def number(value: float | None, digits: int = 8) -> str:
    """Format a number to at most `digits` significant digits, but never round its whole part."""
    if not isinstance(value, float | int):
        return "–"
    whole = len(f"{abs(value):.0f}") if abs(value) >= 1 else 0
    text = f"{value:,.{max(digits - whole, 0)}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


@register.inclusion_tag("admin/parts/facts.html")
def facts_of(row: Model, names: Sequence[str]) -> dict[str, Any]:
    facts = []
    for name in names:
        value = getattr(row, f"get_{name}_display", lambda name=name: getattr(row, name))()
        if isinstance(value, Model):
            value = admin_link(value)
        elif isinstance(value, bool):
            value = "Yes" if value else "No"
        elif isinstance(value, float):
            value = number(value, 15)
        elif name == "actor":
            value = by_name([str(value)])[0]
        elif name == "status":
            value = badge(getattr(row, name), value)
        if value not in (None, ""):
            facts.append((capfirst(row._meta.get_field(name).verbose_name), localize(value)))  # type: ignore[union-attr]
    return {"facts": facts}
