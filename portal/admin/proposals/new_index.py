"""The part of a version's form that adds an index."""

from typing import Any

from django import forms
from django.forms.utils import pretty_name

from indices.engine.rules.rulebook import Rulebook
from indices.models import Index

# What each type of index takes, beyond what all do.
_TERMS = {
    "decrement": ("underlying", "rate"),
    "risk_control": ("underlying", "target", "windows", "lag", "cash_rate"),
    "hedged": ("underlying",),
}
_OF_A_BASKET = ("basket", "currency", "tax_table")
_COMMON = ("code", "name", "type", "base_date", "base_value", "decimals")


def new_index_fields(rules: Rulebook) -> dict[str, forms.Field]:
    model = rules.indices_on(rules.baskets[0].name)[0]
    begun = max(model.base_date, rules.calculated_from or model.base_date)
    on_basket, on_index, controlled = "For a price or return index.", "For the other types.", "For risk control."
    baskets = [(basket.name, basket.name) for basket in rules.baskets]
    fields: dict[str, forms.Field] = {
        "code": forms.CharField(label="Code of the new index", help_text="Leave it empty to add none."),
        "name": forms.CharField(label="Its name"),
        "type": forms.ChoiceField(label="Type", choices=Index.Type.choices, initial=Index.Type.PRICE),
        "base_date": forms.DateField(initial=begun, help_text="Levels before its launch are backtested."),
        "base_value": forms.FloatField(initial=1000),
        "decimals": forms.IntegerField(label="Decimals published", initial=2),
        "basket": forms.ChoiceField(choices=baskets, initial=baskets[0][0], help_text=on_basket),
        "currency": forms.CharField(initial=model.currency, help_text=on_basket),
        "tax_table": forms.CharField(label="Withholding tax table", initial=model.tax_table, help_text=on_basket),
        "underlying": forms.ChoiceField(
            label="Built on",
            choices=[("", "–"), *((each.code, each.code) for each in rules.indices)],
            help_text=on_index,
        ),
        "rate": forms.DecimalField(label="Yearly decrement, in %", max_digits=20, help_text="For a decrement index."),
        "target": forms.DecimalField(label="Volatility target, in %", max_digits=20, help_text=controlled),
        "windows": forms.RegexField(
            r"^\d{1,4}(, *\d{1,4})*$", label="Days over which volatility is measured", help_text="Such as 20, 60."
        ),
        "lag": forms.IntegerField(label="Days from measuring to acting", help_text=controlled),
        "cash_rate": forms.CharField(label="Interest rate on cash", help_text="Its name in the file of rates."),
    }
    for name, field in fields.items():
        field.required, field.label = False, field.label or pretty_name(name)
    return {f"new_{name}": field for name, field in fields.items()}


def new_index_table(cleaned: dict[str, Any]) -> dict[str, Any] | None:
    """Return the new index as a table of the rulebook file. The rulebook's own checks report anything missing."""
    if not (cleaned["new_code"] or cleaned["new_name"]):
        return None
    stated = {name: cleaned[f"new_{name}"] for name in (*_COMMON, *_TERMS.get(cleaned["new_type"], _OF_A_BASKET))}
    table = {name: value for name, value in stated.items() if value not in (None, "")}
    table |= {name: float(table[name] / 100) for name in ("rate", "target") if name in table}
    if "windows" in table:
        table["windows"] = [int(days) for days in table["windows"].split(",")]
    return table
