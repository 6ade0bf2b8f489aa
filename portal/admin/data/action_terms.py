"""The terms of a corporate action as fields. A form shows only those of the type that is chosen."""

from typing import Any

from django import forms

from governance.errors import FaultyTerm, Invalid
from governance.wording.actions import type_in_words
from governance.wording.tables import named
from indices.engine.errors import Refusal
from indices.engine.market.action_types import ACTION_TYPES, FREE_FLOAT, SHARES
from indices.engine.market.actions import Action
from portal.admin.fields import PercentField, SecurityField, as_percent
from portal.admin.steps import Step
from portal.templatetags.portal import in_words, number

TYPES = {"": "Choose…", **{name: type_in_words(name) for name in sorted(ACTION_TYPES)}}
_IN_PARTS = ("reit_amount", "exempt_amount")
# The terms that may be left out, by the name of a type or else by that of its effect.
_OPTIONAL = {
    "merger": ("other_id", "ratio", "amount", "price", "unconditional", "offer_close", "remaining_float"),
    **dict.fromkeys(("delisting", "removal", "insolvency", "tender", "suspension"), ("price",)),
    **dict.fromkeys(("dividend", "special_dividend"), ("paid_on", *_IN_PARTS)),
    "dividend_change": _IN_PARTS,
    "capital_return": ("paid_on",),
    "optional_dividend": ("ratio", "paid_on", *_IN_PARTS),
    "scrip_dividend": ("dilutive", *_IN_PARTS),
    "stock_dividend": ("amount", "dilutive"),
    "spin_off": ("other_id", "price"),
    "rights": ("underwritten", "first_trading"),
    "conversion": ("other_id",),
    "redenomination": ("ratio",),
    "listing_change": ("currency",),
}
_NEW_CURRENCY = ("New quote currency", "Such as EUR or GBX.")
_LEAVES_AT = ("Price at which it leaves", "In its quote currency. Leave it empty for its last price.")
# What a term means, where the field's own label does not say: its label and its hint, by type or else by effect.
_WORDS = {
    "merger": {
        "other_id": ("Acquirer", ""),
        "ratio": ("Acquirer's shares for each share", ""),
        "amount": ("Cash for each share", ""),
        "price": ("Value of the offer", "Only if neither shares nor cash are given."),
    },
    **{name: {"price": _LEAVES_AT} for name in ("delisting", "removal", "insolvency")},
    "suspension": {"price": ("Price at which it would leave", "On a live day this counts only by a decision.")},
    "dividend_change": {"amount": ("Difference for each share", "−2 cancels a dividend of 2.")},
    "spin_off": {
        "other_id": ("Company spun off", ""),
        "ratio": ("Its shares for each one held", ""),
        "price": ("Its estimated price", "In its own quote currency."),
    },
    "rights": {"price": ("Subscription price", "In the quote currency.")},
    "other_rights": {"amount": ("Value of the right for each share", "")},
    "tender": {"percent": ("Shares bought, in percent", ""), "price": ("Price offered", "In the quote currency.")},
    "split": {
        "ratio": ("Shares that each share becomes", "2 for a two-for-one split, and 0.1 for one-for-ten."),
        "other_id": ("Line that takes its place", ""),
    },
    "inclusion": {"amount": ("Number of shares that the index takes", "")},
    "shares": {"amount": ("Number of shares in issue", "")},
    "redenomination": {
        "currency": _NEW_CURRENCY,
        "ratio": ("New units for one old", "Leave it empty for the market's rate."),
    },
    "listing_change": {"currency": _NEW_CURRENCY},
}


def _lookup(table: dict[str, Any], name: str) -> Any:
    return table.get(name) or table.get(ACTION_TYPES[name].effect.name)


def terms_of(name: str) -> list[str]:
    """Return the columns that a type of action has, those that it needs first."""
    kind = ACTION_TYPES[name]
    needed = [column for term in kind.needs for column in (term.column, term.alternative) if column]
    columns = list(dict.fromkeys([*needed, *(_lookup(_OPTIONAL, name) or ()), *(each.column for each in kind.takes)]))
    if "amount" in columns and SHARES not in (*kind.needs, *kind.takes):
        columns.insert(columns.index("amount") + 1, "currency")
    return columns


def _in_percent(name: str) -> dict[str, str]:
    """Return the field in which each fraction of a type of action is typed, by its column."""
    kind = ACTION_TYPES.get(name)
    is_a_share = kind and (kind.effect.name == "tender" or FREE_FLOAT in (*kind.needs, *kind.takes))
    return {"remaining_float": "remaining_percent"} | ({"ratio": "percent"} if is_a_share else {})


class ActionTerms(Step):
    """The base of the forms that describe an action. A subclass has the field `type`, which these fields follow.

    Two fractions are typed as percentages, in fields of their own. Their columns still take a fraction that is posted.
    """

    amount = forms.FloatField(label="Amount for each share", required=False)
    currency = forms.CharField(
        label="Currency of the amount",
        required=False,
        max_length=20,
        help_text="Leave it empty for the quote currency.",
    )
    ratio = forms.FloatField(label="New shares for each one held", required=False)
    percent = PercentField(label="Free float, in percent", required=False)
    price = forms.FloatField(required=False)
    other_id = SecurityField("Other security", required=False)
    unconditional = forms.DateField(label="Offer unconditional on", required=False)
    offer_close = forms.DateField(label="Offer closes on", required=False)
    remaining_float = forms.FloatField(label="Free float that remains, as a fraction", required=False)
    remaining_percent = PercentField(
        label="Free float that remains, in percent", required=False, help_text="If the target stays listed."
    )
    first_trading = forms.DateField(label="New shares first trade on", required=False)
    underwritten = forms.NullBooleanField(required=False)
    dilutive = forms.NullBooleanField(required=False)
    original_date = forms.DateField(label="Ex-date of the dividend that changes", required=False)
    paid_on = forms.DateField(label="Pay date", required=False)
    mic = forms.CharField(label="New exchange", required=False, max_length=20, help_text="Its MIC, such as XPAR.")
    ticker = forms.CharField(label="New ticker", required=False, max_length=50)
    reit_amount = forms.FloatField(
        label="Part taxed at the REIT rate", required=False, help_text="The rest is then taxed at the usual rate."
    )
    exempt_amount = forms.FloatField(label="Part that is not taxed", required=False)

    def chosen_type(self) -> str:
        name = self["type"].value()
        return name if name in ACTION_TYPES else ""

    def prepare_terms(self) -> None:
        """Word the fields for the chosen type, and turn the fractions among the initial values into percentages."""
        self.fields["type"].widget.attrs |= {
            "hx-get": self.request.path,
            "hx-select": "#terms",
            "hx-target": "#terms",
            "hx-swap": "outerHTML",
        }
        for column, name in _in_percent(self.chosen_type()).items():
            if isinstance(self.initial.get(column), float | int):
                self.initial[name] = as_percent(self.initial.pop(column))
        words = self.chosen_type() and _lookup(_WORDS, self.chosen_type())
        for name, (label, hint) in (words or {}).items():
            self.fields[name].label, self.fields[name].help_text = label, hint

    def own_terms(self) -> list[str]:
        """Return the names of the chosen type's fields."""
        columns = terms_of(self.chosen_type()) if self.chosen_type() else []
        return [_in_percent(self.chosen_type()).get(column, column) for column in columns]

    def term_fields(self) -> list[forms.BoundField]:
        """Return the fields of the type's terms, and any other that has a value, so that none is lost unseen."""
        stated = (name for name in ActionTerms.base_fields if self[name].value() not in (None, ""))
        return [self[name] for name in dict.fromkeys([*self.own_terms(), *stated])]

    def unfolded_fields(self) -> list[forms.BoundField]:
        return [field for field in super().unfolded_fields() if field.name not in ActionTerms.base_fields]

    def terms(self) -> dict[str, Any]:
        """Return the terms that are stated, by their columns. Refuses a percentage that has no place."""
        data = {name: value for name in ActionTerms.base_fields if (value := self.cleaned_data[name]) not in (None, "")}
        for column, name in _in_percent(self.chosen_type()).items():
            if name in data:
                if column in data:
                    raise Invalid(name, "Give this either as a percentage or as a fraction.")
                data[column] = data.pop(name)
        if "percent" in data:
            raise Invalid("percent", "This type of action has no such percentage.")
        return data | ({"other_id": data["other_id"].code} if "other_id" in data else {})

    def refuse(self, refusal: Refusal) -> None:
        """Put a fault in a column beside the field that stands for it, in that field's terms."""
        if not isinstance(refusal, FaultyTerm) or refusal.field not in self.fields:
            return super().refuse(refusal)
        column, fault, shown = refusal.field, refusal.fault, _in_percent(self.chosen_type())
        name = column if self[column].value() else shown.get(column, column)
        needed = next((each for each in ACTION_TYPES[self.chosen_type()].needs if each.column == column), None)
        if needed and self[name].value() in (None, ""):
            other = f", or else “{self[needed.alternative].label}”" if needed.alternative else ""
            return self.add_error(name, f"This type of action needs it{other}.")
        fault = fault.replace("below 1 ", "below 100 ") if name != column else fault
        return self.add_error(name, f"This {fault.replace('_', ' ')}.")


def labelled_terms(action: Action) -> list[tuple[str, Any]]:
    """Return an action's stated terms, under the labels and in the units of the form."""
    words, percentages, terms = _lookup(_WORDS, action.type) or {}, _in_percent(action.type), []
    for column in dict.fromkeys([*terms_of(action.type), *ActionTerms.base_fields]):
        if (value := getattr(action, column, None)) is None:
            continue
        name = percentages.get(column, column)
        label = words[name][0] if name in words else ActionTerms.base_fields[name].label or in_words(name)
        if name != column:
            value = as_percent(value)
        elif isinstance(value, bool):
            value = "Yes" if value else "No"
        elif isinstance(value, float):
            value = number(value, 15)
        terms.append((str(label), named(value) if column == "other_id" else value))
    return terms
