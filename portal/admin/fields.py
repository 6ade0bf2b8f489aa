"""Fields that several forms share: the picker of a security, and a percentage."""

from decimal import Decimal
from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminSelect2Widget

from indices.models import Security


def picker(**attrs: str) -> forms.Select:
    """Return a list that is searched by typing."""
    hint = {"data-placeholder": "Search by name, id, ISIN or ticker", "data-allow-clear": "true", "data-width": "100%"}
    return UnfoldAdminSelect2Widget(hint | attrs)


def option_for(security: Security) -> str:
    return " · ".join(filter(None, [str(security), security.isin, security.ticker, security.currency]))


class SecurityField(forms.ModelChoiceField):
    """A picker whose values are the ids of securities."""

    def __init__(self, label: str, **options: Any) -> None:
        securities = Security.objects.defer("facts").order_by("name")
        errors = {"invalid_choice": "%(value)s is not among the securities that can be chosen here."}
        options |= {"to_field_name": "code", "empty_label": "", "error_messages": errors}
        super().__init__(securities, label=label, widget=picker(), **options)

    def label_from_instance(self, obj: Any) -> str:
        return option_for(obj)


class PercentField(forms.DecimalField):
    """Is typed as a percentage, and cleans to a fraction."""

    def __init__(self, **options: Any) -> None:
        errors = dict.fromkeys(("invalid", "min_value", "max_value"), "Give a percentage from 0 to 100.")
        super().__init__(min_value=0, max_value=100, error_messages=errors, **options)

    def clean(self, value: Any) -> Any:
        percent = super().clean(value)
        return None if percent is None else float(percent / 100)


def as_percent(fraction: float) -> str:
    return f"{(Decimal(str(fraction)) * 100).normalize():f}"
