"""The sidebar. Each admin names its own place in it."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.text import capfirst

SECTIONS = ("Indices", "Governance", "Market data", "Clients", "Oversight")


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    sections: dict[str, list[tuple[int, dict[str, str]]]] = {section: [] for section in SECTIONS}
    for model, model_admin in admin.site._registry.items():
        if hasattr(model_admin, "menu") and model_admin.has_view_permission(request):
            section, position, icon = model_admin.menu
            link = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
            title = str(capfirst(model._meta.verbose_name_plural))
            sections[section].append((position, {"title": title, "icon": icon, "link": link}))
    today = {"items": [{"title": "Today", "icon": "today", "link": reverse("admin:index")}]}
    return [today] + [
        {"title": section, "items": [item for _, item in sorted(items, key=lambda placed: placed[0])]}
        for section, items in sections.items()
        if items
    ]
